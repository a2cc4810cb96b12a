"""A virtual-age process on one of the other `baselines`: its likelihood, remaining life and simulated assets."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overhaul.core.failure import frailty
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.baselines import BASELINES, Baseline
from overhaul.core.failure.likelihood import AgeingLikelihood
from overhaul.core.failure.sampling import AgeingAssets
from overhaul.core.history import History
from overhaul.core.life import RemainingLife, impossible_history
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import Floats, Indices, exp, log
from overhaul.core.numerics.quadrature import Grid, log_integrals
from overhaul.core.simulated import replay


def _walk(ageing: Ageing, pieces: Pieces) -> tuple[Floats, Floats, Floats]:
    """Each asset's log P and H, and the age, over the scale, at which each piece ends."""
    baseline = BASELINES[ageing.baseline](ageing.shape)
    age = pieces.known_ages(ageing.rho, ageing.rho_pm, ageing.memory) / ageing.scale
    length = pieces.length / ageing.scale
    failed = np.flatnonzero(pieces.failed)
    log_product = pieces.by_asset(baseline.log_hazard((age + length)[failed]) - math.log(ageing.scale), failed)
    return log_product, pieces.by_asset(baseline.gain(age, length)), age + length


class BaselineLikelihood(AgeingLikelihood):
    """It keeps the Weibull likelihood's anchor, which is near enough."""

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        ageing = self._ageing(values)
        log_product, hazard, _ = _walk(ageing, self._pieces)
        return log_product + frailty.log_exposure_term(self._pieces.failures, log(hazard), ageing.variance)

    def anchor_is_best(self, held: Values) -> bool:
        return False


@dataclass(frozen=True)
class KnownAgeLife(RemainingLife):
    """Given its records, the frailty is gamma with the shape `order` and the mean `frailty`."""

    scale: float
    baseline: Baseline
    age: float
    order: float
    frailty: float

    @classmethod
    def of(cls, ageing: Ageing, history: History) -> "KnownAgeLife":
        pieces, variance = Pieces.of([history]), ageing.variance
        _, (hazard,), ends = _walk(ageing, pieces)
        if not hazard < 1e100:
            raise impossible_history()
        failures = int(pieces.failures[0])
        order = 1 / variance + failures if variance else math.inf
        baseline = BASELINES[ageing.baseline](ageing.shape)
        return cls(ageing.scale, baseline, float(ends[-1]), order, (1 + variance * failures) / (1 + variance * hazard))

    @cached_property
    def mean(self) -> float:
        """The area under the survival curve, in log time."""
        median = self.quantile(0.5) / self.scale
        if not self.baseline.has_mean(self.order) or not 0 < median < math.inf:
            return math.inf if median else 0.0

        def log_integrand(_: Indices, log_time: Floats) -> Floats:
            return np.asarray(np.minimum(log_time, 1200 - log_time) - self._hazards(exp(np.minimum(log_time, 600))))

        step = 0.1 / max(self.baseline.shape / 3, 1)
        grid = Grid(np.array([math.log(median)]), np.array([step]), core=(40, 40), reach=(30 / step, 30 / step))
        return self.scale * float(exp(log_integrals(log_integrand, grid)[0]))

    @property
    def state(self) -> dict[str, float]:
        return {"virtual_age": self.scale * self.age, "frailty": self.frailty}

    def _hazards(self, spans: Floats) -> Floats:
        """From P(no failure) = (1 + frailty·gain/order)^−order."""
        gain = self.frailty * np.minimum(self.baseline.gain(np.full(spans.shape, self.age), spans), 1e200)
        return np.asarray(gain if self.order == math.inf else self.order * np.log1p(gain / self.order))

    def hazard(self, horizon: float) -> float:
        return float(self._hazards(np.array([min(horizon / self.scale, 1e290)]))[0])

    def typical_time(self) -> float:
        return self.scale


class BaselineAssets(AgeingAssets):
    def _spans(self, ages: Floats, gains: Floats) -> Floats:
        return BASELINES[self._ageing.baseline](self._ageing.shape).span_for(ages, np.minimum(gains, 1e200))


def baseline_assets(ageing: Ageing, history: History, count: int, random: np.random.Generator) -> BaselineAssets:
    life = KnownAgeLife.of(ageing, history)
    frailties = frailty.draw(life.order, life.frailty, count, random)
    assets = BaselineAssets(ageing, np.full(count, history.initial_age), frailties)
    replay(assets, history, random)
    return assets
