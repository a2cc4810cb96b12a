"""The geometric process: each interval is a Weibull life, `ratio` times shorter than the one before."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from overhaul.core.failure import laws, weibull
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.frailty import variance_in
from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.known.course import Course, ages_in, count_before
from overhaul.core.failure.known.family import KnownAssets, KnownFamily
from overhaul.core.failure.laws.cycles import Cycles
from overhaul.core.failure.laws.frail import log_stretch
from overhaul.core.failure.laws.weibull_times import WeibullTimes
from overhaul.core.history import Kind
from overhaul.core.law import Law, Quantity
from overhaul.core.model import Model, Parameter, Values
from overhaul.core.numerics.arrays import Floats, Indices, exp

RATIO = Parameter(
    "ratio",
    "Each interval is this many times shorter than the one before: above 1 the asset gets worse.",
    valid=(0.01, 100),
    search=(0.1, 10),
    example=1.05,
    trials=(1,),
    special_cases=(("perfect_repair", 1.0),),
)


class Geometric(KnownFamily):
    name = "geometric"
    summary = "Each repair renews the asset, but its lives shrink by the factor `ratio` until it is replaced."
    parameters = (SCALE, SHAPE, RATIO)
    no_effect = {"ratio": 1.0}  # noqa: RUF012
    without_preventive_work = "a preventive event changes nothing in geometric"

    def course(self, pieces: Pieces, values: Values) -> Course:
        age = ages_in(pieces, failure_renews=True)
        log_factor = count_before(pieces, pieces.failed) * values["shape"] * math.log(values["ratio"])
        return Course(age, log_factor, np.zeros_like(age))

    def assets(self, values: Values, ages: Floats, frailties: Floats) -> KnownAssets:
        return _GeometricAssets(values, ages, frailties)

    def law(self, model: Model, quantity: Quantity) -> Law:
        values = model.parameters
        if values["ratio"] == 1 and not quantity.is_age:
            return laws.ageing_law(_renewal(values), quantity)
        if quantity.name == "interval" and quantity.index:
            log_scale = math.log(values["scale"]) - (quantity.index - 1) * math.log(values["ratio"])
            return Cycles(values["shape"]).law(quantity, log_scale, variance_in(values))
        return super().law(model, quantity)

    def failure_rate(self, model: Model) -> float:
        ratio = model.parameters["ratio"]
        return laws.failure_rate(_renewal(model.parameters)) if ratio == 1 else math.inf if ratio > 1 else 0.0

    def failure_times(self, model: Model) -> WeibullTimes:
        values = model.parameters

        def intervals(gains: Floats, _: Floats) -> Iterator[Floats]:
            for count, row in enumerate(gains):
                yield exp(np.log(row) / values["shape"] - count * math.log(values["ratio"]))

        return _GeometricTimes(values["scale"], values["shape"], variance_in(values), intervals, ratio=values["ratio"])

    def explodes(self, model: Model, span: float) -> bool:
        """The intervals have a finite sum, which may fall short of any span."""
        return model.parameters["ratio"] > 1 and span > 0


def _renewal(values: Values) -> Ageing:
    return Ageing(values["scale"], values["shape"], 1, 1, variance=variance_in(values))


@dataclass(frozen=True)
class _GeometricTimes(WeibullTimes):
    ratio: float = 1.0

    def count_moments(self, time: float) -> tuple[float, float]:
        return (math.inf, math.inf) if self.ratio > 1 and time else super().count_moments(time)

    def time_moments(self, counts: Indices, power: int) -> Floats:
        """The intervals are independent, so their means and variances add up."""
        shrink = -math.log(self.ratio) * np.arange(counts[-1])
        mean, second = gammaln(1 + np.array([1, 2]) / self.shape)
        logs = power * (mean + np.logaddexp.accumulate(shrink))
        if power == 2:
            logs = np.logaddexp(
                logs, second + math.log(-math.expm1(2 * mean - second)) + np.logaddexp.accumulate(2 * shrink)
            )
        return exp(logs[counts - 1] + power * math.log(self.scale) + log_stretch(power, self.shape, self.variance))


class _GeometricAssets(KnownAssets):
    def __init__(self, values: Values, ages: Floats, frailties: Floats) -> None:
        super().__init__(values, ages, frailties)
        self._speed = np.ones(ages.size)

    def spans(self, which: Indices, gains: Floats) -> Floats:
        speed = self._speed[which]
        spans = weibull.span_for(self.age[which] / self.values["scale"] * speed, gains, self.values["shape"])
        return np.asarray(np.minimum(spans, 1e200) / speed)

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind in ("failure", "replacement"):
            self.age[which] = 0
            self._speed[which] = (
                np.clip(self._speed[which] * self.values["ratio"], 1e-90, 1e90) if kind == "failure" else 1
            )
