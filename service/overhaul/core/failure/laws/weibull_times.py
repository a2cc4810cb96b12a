"""Failure times on a Weibull baseline, where doubling every hazard ξ_i stretches every time by 2^(1/shape).

G = ξ_1 + … + ξ_j is then Gamma(j) and independent of D = S_j^shape/G. So G and the frailty are integrated
exactly, and only D, which varies little, is averaged over fixed Sobol points.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betainc, expit, gammaincc, gammaln
from scipy.stats import qmc

from overhaul.core.counts import MOST_FAILURES, FailureTimes, TooManyFailuresError
from overhaul.core.failure.laws.frail import log_stretch, speed_rule
from overhaul.core.numerics.arrays import TINY, Floats, Indices, exp, log, log_sum
from overhaul.core.numerics.statistics import binned
from overhaul.core.simulated import SimulatedAssets, run_to_failure

Intervals = Callable[[Floats, Floats], Iterator[Floats]]
"""From a row of exponential hazards and one of uniform choices for each failure, the intervals at scale 1."""

_BINS = 32


@dataclass(frozen=True)
class WeibullTimes(FailureTimes):
    scale: float
    shape: float
    variance: float
    intervals: Intervals
    _table: list[Floats] = field(default_factory=list)

    def waiting(self, counts: Indices, times: Floats) -> Floats:
        """E Q(j, t^shape/D), or with frailty of order k, E I(k/(k + t^shape/D); k, j)."""
        rows, log_hazards = [], self.shape * (log(times) - math.log(self.scale))
        for count, nodes, weights in zip(counts, *self._nodes(counts), strict=True):
            x = log_hazards[:, None] - nodes[weights > 0]
            if self.variance > 1e-7:
                chances = betainc(1 / self.variance, count, expit(-x - math.log(self.variance)))
            else:
                chances = gammaincc(count, exp(x))
            rows.append(1 - (1 - chances) @ weights[weights > 0])
        return np.array(rows)

    def time_moments(self, counts: Indices, power: int) -> Floats:
        (nodes, weights), s = self._nodes(counts), power / self.shape
        logs = log_sum(s * nodes + log(weights)) + gammaln(counts + s) - gammaln(counts)
        return exp(logs + power * math.log(self.scale) + log_stretch(power, self.shape, self.variance))

    def members(self) -> tuple[FailureTimes, Floats, Floats]:
        return replace(self, variance=0.0), *speed_rule(self.shape, self.variance)

    def _nodes(self, counts: Indices) -> tuple[Floats, Floats]:
        """Nodes in log D and their weights, a row for each count."""
        if counts[-1] > MOST_FAILURES:
            raise TooManyFailuresError("index")
        if not self._table or counts[-1] > len(self._table[0]):
            self._table[:] = self._tabulated(table_length(int(counts[-1])))
        return self._table[0][counts - 1], self._table[1][counts - 1]

    def _tabulated(self, failures: int) -> list[Floats]:
        points = qmc.Sobol(2 * failures, rng=0).random(max(2**20 // failures, 512)).T
        gains = -np.log(np.maximum(points[::2], 2.0**-32))
        times = np.cumsum(np.clip(list(self.intervals(gains, points[1::2])), TINY, 1e290), axis=0)
        log_d = self.shape * np.log(times) - np.log(np.cumsum(gains, axis=0))
        return [np.array(column) for column in zip(*(binned(row, _BINS) for row in log_d), strict=True)]


def table_length(failures: int) -> int:
    """How many failures to tabulate when so many are asked for: a power of 4, so that a table is seldom made anew."""
    return int(max(4 ** math.ceil(math.log2(failures) / 2), 16))


def intervals_of(assets: SimulatedAssets, lives: Callable[[Floats], Floats], gains: Floats) -> Iterator[Floats]:
    """The intervals of `assets` whose repairs leave nothing to chance. `lives` turns hazards into times."""
    unused = np.random.default_rng(0)
    for row in gains:
        yield (interval := np.minimum(lives(row), 1e200))
        run_to_failure(assets, interval, unused)
