"""When a new asset's failures come, with repairs alone. Counts and replacement policies are written against it."""

import math
from abc import ABC, abstractmethod

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.law import Law, Quantity
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.numerics.statistics import variance_from

MOST_FAILURES = 4096
_NEGLIGIBLE = 1e-8


class TooManyFailuresError(InputError):
    def __init__(self, field: str) -> None:
        super().__init__(field, f"reaches past failure {MOST_FAILURES:,} of an asset, the last one followed; lower it")


class FailureTimes(ABC):
    """The laws of S_j, the time of the j-th failure of an asset drawn from the fleet, and of the count N(t)."""

    scale: float
    """Any time of about the size of S_1."""

    @abstractmethod
    def waiting(self, counts: Indices, times: Floats) -> Floats:
        """P(S_j > t), with a row for each j of the rising `counts` and a column for each t of `times`."""

    @abstractmethod
    def time_moments(self, counts: Indices, power: int) -> Floats:
        """E[S_j^power] for each j of the rising `counts`."""

    @abstractmethod
    def members(self) -> "tuple[FailureTimes, Floats, Floats] | None":
        """The fleet as one asset without frailty, run at several speeds with weights; `None` if it is not that."""

    def count_moments(self, time: float) -> tuple[float, float]:
        """The mean and variance of N(time), from P(N ≥ j) = P(S_j ≤ time)."""
        counts = np.arange(1, self._enough(time, MOST_FAILURES + 1) + 1)
        reached = 1 - self.waiting(counts, np.array([time]))[:, 0]
        mean = float(reached.sum())
        return mean, max(float((2 * counts - 1) @ reached) - mean**2, 0)

    def exceeding(self, at: Floats, time: float) -> Floats:
        """P(N(time) > x) for each x of `at`, which are whole numbers from 0 up."""
        last = self._enough(time, float(at.max(initial=0)) + 1)
        counts, place = np.unique(np.minimum(at + 1, last).astype(np.intp), return_inverse=True)
        return np.where(at < last, 1 - self.waiting(counts, np.array([time]))[place, 0], 0)

    def _enough(self, time: float, most: float) -> int:
        """A count that is all but never reached by `time`, or else is at least `most`."""
        count = 16
        while count < most and count * (1 - self.waiting(np.array([count]), np.array([time]))[0, 0]) > _NEGLIGIBLE:
            if (count := 2 * count) > MOST_FAILURES:
                raise TooManyFailuresError("time" if most == MOST_FAILURES + 1 else "at")
        return count

    def time_when(self, count: int, chance: float) -> float:
        """Roughly, the time t with P(S_count > t) = `chance`."""
        low, high = np.clip(math.log(self.scale) + np.array([-512, 512]), -650, 650)
        for _ in range(4):
            trials = np.linspace(low, high, 17)
            passed = int((self.waiting(np.array([count]), np.exp(trials[1:-1]))[0] > chance).sum())
            low, high = trials[passed : passed + 2]
        return math.exp(high if chance < 0.5 else low)

    def law(self, quantity: Quantity) -> Law:
        """Of `failure_count` or `failure_time`."""
        at = np.array(quantity.at, dtype=float)
        if quantity.time is not None:
            mean, variance = self.count_moments(quantity.time)
            survival = self.exceeding(np.floor(np.clip(at, 0, 1e15)), quantity.time) if at.size else at
        else:
            counts = np.array([quantity.index])
            mean, second = (float(self.time_moments(counts, power)[0]) for power in (1, 2))
            variance = variance_from(mean, second)
            survival = self.waiting(counts, np.maximum(at, 0))[0] if at.size else at
        return Law(mean, variance, tuple(np.where(at < 0, 1, np.clip(survival, 0, 1)).tolist()))
