"""The remaining lives of many assets at once, each mixed over several equally likely models."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from overhaul.core.history import check_time
from overhaul.core.life import RemainingLife, hazard_for
from overhaul.core.numerics.arrays import Flags, Floats, Indices, log
from overhaul.core.numerics.statistics import mixed_hazard

_LOG_TIMES = (-300.0, 300.0)


class Lives(ABC):
    """The last axis of every array has an entry for each asset, in the order of the histories."""

    typical: Floats
    """Times of about the right size, from which to search for a quantile."""

    @abstractmethod
    def hazards(self, horizons: Floats) -> Floats:
        """−log P(no failure within each asset's own horizon). There may be several rows of horizons."""

    @abstractmethod
    def states(self) -> dict[str, Floats]:
        """Posterior means of what is hidden at the ends of the histories."""

    def means(self) -> Floats | None:
        """The mean remaining lives, where they have a closed form."""
        return None

    def is_known(self, index: int) -> bool:
        """False for an asset that has outlived all that the model covers."""
        return True

    def probabilities(self, horizons: Floats | float) -> Floats:
        """The probability of a failure within `horizons`: one time for all assets, or one for each."""
        horizons = np.asarray(horizons, dtype=float)
        check_time("horizons", float(horizons.min(initial=0)))
        return -np.expm1(-self.hazards(np.broadcast_to(horizons, self.typical.shape)))

    def quantiles(self, p: float) -> Floats:
        """The times by which a failure has the probability `p`: 0 if it has already, `inf` if it never will."""
        return np.asarray(self.times_at(np.array([[hazard_for(p)]]))[0])

    def times_at(self, wanted: Floats) -> Floats:
        """A row of times for each hazard in the column `wanted`."""
        start = np.log(self.typical) + np.minimum(np.log(wanted), 0)
        searching = self.hazards(0 * self.typical) < wanted
        return np.where(searching, self._searched(wanted, start, np.full(start.shape, 1.5), searching), 0)

    def _searched(self, wanted: Floats, x: Floats, slope: Floats, searching: Flags | bool = True) -> Floats:
        """The log hazard is nearly straight in the log time x, so secant steps get there in a few, within a bracket."""
        low, high, before = np.full(x.shape, -np.inf), np.full(x.shape, np.inf), None
        for attempt in range(80):
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                excess = _between(np.log(self.hazards(np.exp(x)) / wanted), -700, 700)
                is_early = excess < 0
                low, high = np.where(is_early, x, low), np.where(is_early, high, x)
                if before is not None:
                    slope = np.fmax((excess - before[1]) / (x - before[0]), 1e-3)
                longest = 2.0 ** (attempt + 1)
                guess, middle = x - _between(excess / slope, -longest, longest), (low + high) / 2
            stray = np.isfinite(middle) & ((guess < low) | (guess > high) | (attempt > 10 and attempt % 2 == 1))
            guess = _between(np.where(stray, middle, guess), *_LOG_TIMES)
            before, x = (x, excess), np.where(searching, guess, x)
            if not (searching := searching & (np.abs(x - before[0]) > 1e-7)).any():
                break
        return np.where(x < _LOG_TIMES[1], np.exp(x), np.inf)


def _between(values: Floats, low: float, high: float) -> Floats:
    return np.minimum(np.maximum(values, low), high)


class ListedLives(Lives):
    """For any family: a list, for each asset, of its remaining lives under the models."""

    def __init__(self, members: list[list[RemainingLife]]) -> None:
        self._members = members
        self.typical = np.array([lives[0].typical_time() for lives in members])
        self._last = np.empty(0), np.empty(0)

    def hazards(self, horizons: Floats) -> Floats:
        """A search asks again about the assets that it has settled, so the last answers are kept."""
        asked, answers = self._last if self._last[0].shape == horizons.shape else np.full((2, *horizons.shape), np.nan)
        for index in zip(*np.nonzero(horizons != asked), strict=True):
            hazards = np.array([life.hazard(float(horizons[index])) for life in self._members[index[-1]]])
            answers[index] = mixed_hazard(np.full(hazards.size, 1 / hazards.size), hazards)
        self._last = horizons.copy(), answers
        return answers.copy()

    def is_known(self, index: int) -> bool:
        return self._members[index][0].is_known

    def states(self) -> dict[str, Floats]:
        states = [[life.state for life in lives] for lives in self._members]
        return {name: np.array([np.mean([each[name] for each in own]) for own in states]) for name in states[0][0]}


class Mixing:
    """Means by asset over weighted states, of which each asset has at least one."""

    def __init__(self, assets: Indices, weights: Floats) -> None:
        self.assets, self._order = assets, np.argsort(assets, kind="stable")
        totals, counts = np.bincount(assets, weights), np.bincount(assets)
        self._weights, self._firsts = (weights / totals[assets])[self._order], np.cumsum(counts) - counts
        self.is_certain = assets.size == counts.size

    def mean(self, values: Floats) -> Floats:
        values = values.take(self._order, axis=-1)
        return values if self.is_certain else np.add.reduceat(values * self._weights, self._firsts, axis=-1)

    def hazards(self, failed: Floats, lasted: Callable[[], Floats]) -> Floats:
        """From each state's chance to have failed or, where that loses its digits, to have `lasted`."""
        failed = self.mean(failed)
        early = -np.log1p(-np.minimum(failed, 0.999))
        return early if (failed < 0.999).all() else np.where(failed < 0.999, early, -log(self.mean(lasted())))
