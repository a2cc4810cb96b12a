"""The remaining life and the simulated assets of a series system."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.series.filter import Parts, filtered
from overhaul.core.history import Kind
from overhaul.core.life import RemainingLife, impossible_history
from overhaul.core.numerics.arrays import Floats, Indices, exp
from overhaul.core.numerics.quadrature import Grid, log_integrals
from overhaul.core.numerics.statistics import mixed_hazard
from overhaul.core.simulated import SimulatedAssets


@dataclass(frozen=True)
class SeriesLife(RemainingLife):
    """A mixture, over the states, of the time to the first failure of a component."""

    parts: Parts
    ages: Floats
    weights: Floats
    dropped: float

    @classmethod
    def of(cls, parts: Parts, pieces: Pieces) -> "SeriesLife":
        found = filtered(parts, pieces)
        if not abs(found.log_likelihoods[0]) < 1e9:
            raise impossible_history()
        weights = np.exp(found.states.log_weights)
        return cls(parts, found.states.ages, weights / weights.sum(), found.dropped)

    @cached_property
    def mean(self) -> float:
        def log_integrand(_: Indices, log_spans: Floats) -> Floats:
            return np.array([[x - self.hazard(math.exp(min(x, 600))) for x in log_spans[0]]])

        step = 0.3 / max(float(self.parts.shapes.max()), 0.5)
        reach = 40 / step, 5 / float(self.parts.shapes.min()) / step
        grid = Grid(np.array([math.log(max(self.quantile(0.5), 1e-300))]), np.array([step]), (40, 30), reach)
        return float(exp(log_integrals(log_integrand, grid))[0])

    @property
    def state(self) -> dict[str, float]:
        """The mean age of the components."""
        return {"virtual_age": float(self.weights @ self.ages.mean(axis=1)), "frailty": 1.0}

    def hazard(self, horizon: float) -> float:
        return mixed_hazard(self.weights, self.parts.hazards(self.ages, np.array([horizon]))[0])

    def typical_time(self) -> float:
        return float(self.parts.scales.min())


class SeriesAssets(SimulatedAssets):
    def __init__(self, parts: Parts, ages: Floats) -> None:
        self.parts, self.ages, self.age = parts, ages, ages.mean(axis=1)
        self._weakest = np.zeros(len(ages), dtype=np.intp)

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        lives = self.parts.spans(self.ages[which], random.standard_exponential((which.size, self.ages.shape[1])))
        self._weakest[which] = lives.argmin(axis=1)
        return np.asarray(lives.min(axis=1))

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        self.ages[which] += elapsed[:, None]

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind == "failure":
            self.ages[which, self._weakest[which]] *= self.parts.kept[self._weakest[which]]
        elif kind == "replacement":
            self.ages[which] = 0
