"""The remaining life and the simulated assets of a Kaplan-Meier renewal model.

Intervals are ranked here by their survival S, so a long one has a small rank.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overhaul.core.failure.empirical.copulas import Copula
from overhaul.core.failure.empirical.curve import Curve, Interval, intervals_in
from overhaul.core.history import History, Kind
from overhaul.core.life import RemainingLife
from overhaul.core.numerics.arrays import TINY, Floats, Indices, log
from overhaul.core.numerics.panels import gauss_rule
from overhaul.core.simulated import SimulatedAssets

_CANDIDATES = 100_000


@dataclass(frozen=True)
class EmpiricalLife(RemainingLife):
    """`elapsed` is the time that the running interval is known to have lasted; with `hidden_start`, it is older."""

    curve: Curve
    copula: Copula
    previous: Interval | None
    elapsed: float
    hidden_start: bool

    @classmethod
    def of(cls, curve: Curve, copula: Copula, history: History) -> "EmpiricalLife":
        if not (intervals := intervals_in(history)):
            return cls(curve, copula, None, history.initial_age + history.end, history.start == "stationary")
        return cls(curve, copula, intervals[-2] if len(intervals) > 1 else None, intervals[-1][0], False)

    @cached_property
    def _previous_rank(self) -> float:
        return float(self.curve.survival(self.previous[0])) if self.previous else 1.0

    def _lasting(self, lengths: Floats) -> Floats:
        """In proportion to the chance that the running interval is longer than each length.

        With ranks x for the one before and y for the length, that is ∂C/∂x, or C(x, y) if the one before
        was cut short. From an arbitrary day it is ∫ S from the length on.
        """
        if self.hidden_start:
            return self.curve.area_beyond(lengths)
        x, y = np.array(self._previous_rank), self.curve.survival(lengths)
        return self.copula.conditional(x, y) if self._is_ranked else self.copula.joint(x, y)

    @property
    def _is_ranked(self) -> bool:
        return self.previous is not None and (self.previous[1] or self._previous_rank < 1e-6)

    @cached_property
    def _so_far(self) -> float:
        return float(self._lasting(np.array(self.elapsed)))

    @property
    def is_known(self) -> bool:  # type: ignore[override]
        return self.elapsed < self.curve.longest and self._so_far > 1e-200

    @cached_property
    def mean(self) -> float:
        if not self.is_known:
            return 0.0
        cuts = self.curve.time_at(np.linspace(0, 1, 41))
        lengths, widths = gauss_rule(self.elapsed, self.curve.longest, self.curve.times, cuts)
        return float(widths @ self._lasting(lengths)) / self._so_far

    @property
    def state(self) -> dict[str, float]:
        return {"virtual_age": self.elapsed + self.hidden_start * self.mean, "frailty": 1.0}

    def hazard(self, horizon: float) -> float:
        if not self.is_known:
            return np.inf if horizon else 0.0
        return max(-float(log(self._lasting(np.array(self.elapsed + horizon)) / self._so_far)), 0.0)

    def typical_time(self) -> float:
        return self.curve.longest

    def assets(self, count: int, random: np.random.Generator) -> "EmpiricalAssets":
        """Draw what is hidden, the age and the rank of the interval before, in proportion to having lasted."""
        ages = self.elapsed + self.hidden_start * random.random(_CANDIDATES) * max(self.curve.longest - self.elapsed, 0)
        ranks = self._previous_rank * (np.ones(_CANDIDATES) if self._is_ranked else random.random(_CANDIDATES))
        weights = self.copula.conditional(ranks, self.curve.survival(ages)) + TINY
        drawn = random.choice(_CANDIDATES, count, p=weights / weights.sum())
        return EmpiricalAssets(self.curve, self.copula, ages[drawn], ranks[drawn])


class EmpiricalAssets(SimulatedAssets):
    def __init__(self, curve: Curve, copula: Copula, ages: Floats, ranks: Floats) -> None:
        self._curve, self._copula, self.age, self._ranks = curve, copula, ages, ranks
        self._luck = np.zeros(ages.size)

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        ages, ranks = self.age[which], self._ranks[which]
        chance, self._luck[which] = random.random((2, which.size))
        lasted = self._copula.conditional(ranks, self._curve.survival(ages))
        return np.maximum(self._curve.time_at(self._copula.rank_at(ranks, chance * lasted)) - ages, 0)

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        self.age[which] += elapsed

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        """An interval that is cut short would have had any smaller rank."""
        if kind != "inspection":
            which = which[self.age[which] > 0]
            self._ranks[which] = self._curve.survival(self.age[which]) * (1 if kind == "failure" else self._luck[which])
            self.age[which] = 0
