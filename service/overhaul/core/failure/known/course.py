"""The intensity along each piece of a history, and the likelihood and remaining life that follow from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from overhaul.core.failure import frailty, weibull
from overhaul.core.failure.ages import END, REPLACEMENT, Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.history import History
from overhaul.core.life import RemainingLife, impossible_history
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Flags, Floats, exp, log, safe_log, softplus
from overhaul.core.numerics.quadrature import Grid, log_integrals


@dataclass(frozen=True)
class Course:
    """At t into a piece the intensity is e^log_factor·(λ(age + t) − relief·λ(age)), with λ the Weibull hazard."""

    age: Floats
    log_factor: Floats
    relief: Floats


def ages_in(pieces: Pieces, *, failure_renews: bool = False) -> Floats:
    """The age at the start of each piece, if preventive work changes nothing."""
    share, rest = pieces.ages(float(failure_renews), 0, None)
    return np.asarray(rest + share * pieces.initial_age[pieces.asset])


def count_before(pieces: Pieces, counted: Flags) -> Floats:
    """For each piece, how many of those `counted` came before it since the asset was last new."""
    before: Floats = np.cumsum(counted, dtype=float) - counted
    fresh = np.roll(pieces.closer >= REPLACEMENT, 1)
    return np.asarray(before - np.maximum.accumulate(before * fresh))


def log_gain(log_age: Floats, log_span: Floats, shape: float, relief: Floats) -> Floats:
    """log(Λ(age + span) − Λ(age) − relief·λ(age)·span) at scale 1."""
    whole = weibull.log_hazard_gain(log_age, log_span, shape)
    if not relief.any():
        return whole
    linear = np.minimum(math.log(shape) + (shape - 1) * log_age + log_span - whole, 0) * (shape > 1)
    return whole + log(1 - relief * np.exp(linear))


def _terms(pieces: Pieces, course: Course, shape: float) -> tuple[Floats, Floats]:
    """At scale 1, each asset's log product of the intensities at its failures, and its log summed hazard."""
    log_age, log_end = safe_log(course.age), safe_log(course.age + pieces.length)
    relieved = course.relief * np.exp(np.minimum((shape - 1) * (log_age - log_end), 0))
    log_rates = course.log_factor + math.log(shape) + (shape - 1) * log_end + log(1 - relieved)
    gains = course.log_factor + log_gain(log_age, safe_log(pieces.length), shape, course.relief)
    peak = np.maximum(np.maximum.reduceat(gains, np.flatnonzero(np.roll(pieces.closer == END, 1))), -1e300)
    log_hazard = peak + log(pieces.by_asset(np.exp(gains - peak[pieces.asset]) * (pieces.length > 0)))
    return pieces.by_asset(np.where(pieces.failed, log_rates, 0)), log_hazard


def frailties_after(pieces: Pieces, course: Course, values: Values, log_scales: Floats) -> tuple[Floats, Floats]:
    """The log mean and the order of each asset's frailty, which is Gamma(1/v + n, rate 1/v + H) given its records."""
    if not (variance := frailty.variance_in(values)):
        return np.zeros(log_scales.size), np.full(log_scales.size, math.inf)
    log_hazards = _terms(pieces, course, values["shape"])[1] - values["shape"] * log_scales
    return frailty.log_posterior_mean(pieces.failures, log_hazards, variance), 1 / variance + pieces.failures.astype(
        float
    )


class KnownLikelihood(FleetLikelihood):
    """Σ log intensity + log E[Z^n·exp(−Z·H)], for each asset with n failures in the hazard H."""

    def __init__(
        self,
        histories: Sequence[History],
        parameters: Sequence[Parameter],
        design: Design,
        course: Callable[[Pieces, Values], Course],
    ) -> None:
        super().__init__(histories, parameters, design)
        self._course, self._pieces = course, Pieces.of(self.histories)

    def on(self, histories: Sequence[History]) -> Self:
        return type(self)(histories, [self.searched(each) for each in self.declared], self.design, self._course)

    def _terms(self, values: Values) -> tuple[Floats, Floats]:
        return _terms(self._pieces, self._course(self._pieces, values), values["shape"])

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        log_product, log_hazard = self._terms(values)
        shift, failures = log_risks - values["shape"] * math.log(values["scale"]), self._pieces.failures
        exposure = frailty.log_exposure_term(failures, log_hazard + shift, frailty.variance_in(values))
        return np.asarray(log_product + failures * shift + exposure)

    def anchor(self, values: Values) -> float:
        """The best scale without frailty: scale^shape = ΣH/failures."""
        log_hazard = np.logaddexp.reduce(self._terms(values)[1] + self.log_risks(values))
        return float(exp(np.clip((log_hazard - math.log(self.observations)) / values["shape"], -600, 600)))

    def anchor_is_best(self, held: Values) -> bool:
        return frailty.VARIANCE not in self.declared or held.get(frailty.VARIANCE.name) == 0

    def guesses(self, held: Values) -> list[Values]:
        return [{"shape": shape, frailty.VARIANCE.name: 0.3} for shape in (0.8, 1.5, 3.0, 6.0)]


@dataclass(frozen=True)
class KnownLife(RemainingLife):
    """P(no failure within t) = E exp(−Z·G(t)), with G the hazard to come and Z gamma with shape `order`."""

    scale: float
    shape: float
    age: float
    log_factor: float
    relief: float
    order: float
    frailty: float

    @classmethod
    def of(cls, pieces: Pieces, course: Course, values: Values) -> Self:
        """At the end of the one history in `pieces`."""
        scale, shape = values["scale"], values["shape"]
        (log_mean,), (order,) = frailties_after(pieces, course, values, np.array([math.log(scale)]))
        if not (mean := float(exp(log_mean))):
            raise impossible_history()
        start, age = float(course.age[-1]), float(course.age[-1] + pieces.length[-1])
        relief = float(course.relief[-1])
        relief *= (start / age) ** (shape - 1) if relief and age else 1
        return cls(scale, shape, age, float(course.log_factor[-1]), relief, float(order), mean)

    @cached_property
    def mean(self) -> float:
        thinning, median = self.order * self.shape - 1, self.quantile(0.5)
        if thinning < 1e-9 or median in (0, math.inf):
            return math.inf if median else 0.0
        step = 0.25 / max(self.shape, 0.5)
        reach = 40 / step, (5 / self.shape + 40 / thinning) / step
        grid = Grid(np.array([math.log(median)]), np.array([step]), (60, 60), reach)
        return float(exp(log_integrals(lambda _, x: x - self._hazards(x), grid))[0])

    @property
    def state(self) -> dict[str, float]:
        return {"virtual_age": self.age, "frailty": self.frailty}

    def _hazards(self, log_spans: Floats) -> Floats:
        log_scale = math.log(self.scale)
        logs = log_gain(
            safe_log(np.array(self.age)) - log_scale, log_spans - log_scale, self.shape, np.array(self.relief)
        )
        logs = logs + self.log_factor + math.log(self.frailty)
        return exp(logs) if self.order == math.inf else self.order * softplus(logs - math.log(self.order))

    def hazard(self, horizon: float) -> float:
        return float(self._hazards(np.array(math.log(horizon)))) if horizon else 0.0

    def typical_time(self) -> float:
        return self.scale
