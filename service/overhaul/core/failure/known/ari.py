"""Arithmetic reduction of intensity: maintenance takes D off the intensity λ(t), while the age runs on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from overhaul.core.failure import laws, weibull
from overhaul.core.failure.ages import PREVENTIVE, REPLACEMENT, Ageing, Pieces, recurrence
from overhaul.core.failure.ara import RHO, RHO_PM
from overhaul.core.failure.frailty import variance_in
from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.known.course import Course, ages_in, log_gain
from overhaul.core.failure.known.family import KnownAssets, KnownFamily
from overhaul.core.failure.laws.weibull_times import WeibullTimes, intervals_of
from overhaul.core.history import Kind
from overhaul.core.model import Model, Values
from overhaul.core.numerics.arrays import TINY, Floats, Indices, exp, log, safe_log

_PARAMETERS = (
    SCALE,
    replace(SHAPE, meaning="At least 1, or the intensity could turn negative.", valid=(1, 100), search=(1, 20)),
    replace(
        RHO,
        meaning="The share of intensity that a repair takes off: 0 is as bad as old.",
        special_cases=(("minimal_repair", 0.0),),
    ),
    RHO_PM,
)


class _Ari(KnownFamily):
    parameters = _PARAMETERS
    no_effect = {"rho": 0.0, "rho_pm": 0.0}  # noqa: RUF012
    keeps_weibull_form = False
    remembers: ClassVar[bool]
    """Whether an event at T adds rho·(λ(T) − D) to D. If not, it adds rho·(λ(T) − λ(T′)), T′ being the one before."""

    def course(self, pieces: Pieces, values: Values) -> Course:
        age = ages_in(pieces)
        rate = (age / max(float(age.max()), TINY)) ** (values["shape"] - 1)
        opener = np.roll(pieces.closer, 1)
        same_life = (opener < REPLACEMENT).astype(float)
        rho = same_life * np.where(opener == PREVENTIVE, values.get("rho_pm", values["rho"]), values["rho"])
        if self.remembers:
            (taken,) = recurrence(same_life - rho, rho * rate)
        else:
            (taken,) = recurrence(same_life, rho * (rate - np.roll(rate * same_life, 1)))
        return Course(age, np.zeros_like(age), np.clip(taken / np.maximum(rate, TINY), 0, 1))

    def assets(self, values: Values, ages: Floats, frailties: Floats) -> KnownAssets:
        return _AriAssets(values, ages, frailties, remembers=self.remembers)

    def failure_rate(self, model: Model) -> float:
        """Where repairs reach all of the intensity, its slope λ′ decides, and that is steady only at shape 2."""
        scale, shape, rho = (model.parameters[name] for name in ("scale", "shape", "rho"))
        ageing = Ageing(scale, shape, rho, rho, None if self.remembers else 1, variance_in(model.parameters))
        if shape == 2 or rho == 0:
            return laws.failure_rate(ageing)
        if self.remembers or rho == 1:
            return math.inf if shape > 2 else 0.0
        return math.inf if shape > 1 else (1 - rho) / scale

    def failure_times(self, model: Model) -> WeibullTimes:
        values = model.parameters

        def intervals(gains: Floats, _: Floats) -> Iterator[Floats]:
            everyone = np.arange(gains.shape[1])
            assets = self.assets({**values, "scale": 1.0}, np.zeros(everyone.size), np.ones(everyone.size))
            return intervals_of(assets, lambda row: assets.spans(everyone, row), gains)

        return WeibullTimes(values["scale"], values["shape"], variance_in(values), intervals)


class Ari1(_Ari):
    name = "ari1"
    summary = "Maintenance takes off a share of the intensity gained since the last one."
    remembers = False


class AriInf(_Ari):
    name = "ari_inf"
    summary = "Maintenance takes off a share of the whole intensity, which then rises as fast as before."
    remembers = True


class _AriAssets(KnownAssets):
    """D is held as a share of λ at the last event, so that nothing overflows."""

    def __init__(self, values: Values, ages: Floats, frailties: Floats, *, remembers: bool) -> None:
        super().__init__(values, ages, frailties)
        self._remembers = remembers
        self._share, self._last_age = np.zeros(ages.size), np.full(ages.size, -1.0)

    def _fall(self, which: Indices) -> Floats:
        """λ at the last event, as a share of λ now; 0 before the first."""
        last = self._last_age[which]
        return np.asarray(
            (last >= 0) * (np.maximum(last, 0) / np.maximum(self.age[which], TINY)) ** (self.values["shape"] - 1)
        )

    def spans(self, which: Indices, gains: Floats) -> Floats:
        """Newton's method on the log hazard against the log span, which is nearly a straight line."""
        shape, age, relief = (
            self.values["shape"],
            self.age[which] / self.values["scale"],
            self._share[which] * self._fall(which),
        )
        if shape == 1:
            return exp(log(gains) - log(1 - relief))
        log_age, log_gains = safe_log(age), safe_log(gains)
        x = safe_log(weibull.span_for(age, gains, shape))
        for _ in range(40):
            logs, log_end = np.maximum(log_gain(log_age, x, shape, relief), log_gains - 40), np.logaddexp(log_age, x)
            log_rate = (shape - 1) * log_end + log(1 - relief * np.exp((shape - 1) * (log_age - log_end)))
            step = (log_gains - logs) / np.clip(shape * exp(log_rate + x - logs), 1, max(shape, 2))
            x = np.minimum(x + step, 600)
            if np.abs(step).max(initial=0) < 1e-4:
                break
        return np.asarray(np.exp(x))

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind == "replacement":
            self.age[which], self._share[which], self._last_age[which] = 0, 0, -1
        elif kind != "inspection":
            rho = self.values["rho"] if kind == "failure" else self.values.get("rho_pm", self.values["rho"])
            share = self._share[which] * (fall := self._fall(which))
            self._share[which] = np.minimum(share + rho * (1 - (share if self._remembers else fall)), 1)
            self._last_age[which] = self.age[which]
