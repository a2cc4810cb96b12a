"""The long-run cost of replacing an asset at its k-th failure or at the age T, whichever comes first.

A cycle lasts E min(S_k, T) and costs C_r + C_f·Σ_{j<k} P(S_j ≤ T). Either of k and T may be `inf`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from overhaul.core.counts import MOST_FAILURES, FailureTimes, TooManyFailuresError
from overhaul.core.numerics.arrays import TINY, Floats
from overhaul.core.numerics.minima import lowest_on_line
from overhaul.core.policies.long_run import LEAST_SAVING
from overhaul.core.policies.policy import Costs

_STRIDE = 1.2
_MOST_SEARCHED = 1024  # failures in a cycle
_MOST_WITH_AGE = 256
_GRID = 300


@dataclass(frozen=True)
class ReplacementRates:
    """`unplanned` is the cost rate of running to failure. `limits` gathers the searches that hit their limit."""

    times: FailureTimes
    costs: Costs
    unplanned: float
    limits: set[str] = field(default_factory=set)
    _tables: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    def rate(self, failures: float, period: float) -> float:
        if failures == math.inf:
            return self.unplanned if period == math.inf else self._by_age(period)
        if period == math.inf:
            return float(self._by_count(int(failures))[-1])
        return float(self._by_both(int(failures))(np.array([period]))[0])

    def best(self, failures: float | None, period: float | None) -> tuple[float, float]:
        """With those that are `None` at their best. Of settings that tie, the simplest and then the least k."""
        options: list[tuple[float, float]] = [(failures or math.inf, period or math.inf)]
        if failures is None and period in (None, math.inf):
            options.append((self._best_count(), math.inf))
        if period is None and failures in (None, math.inf):
            options.append((math.inf, self._best_age()))
        if math.inf not in (failures, period):
            counts = [int(failures)] if failures else self._counts_near(options)
            self._table(counts[-1])
            options += [(count, period or self._best_age_with(count)) for count in counts]
        best = options[0]
        for option in options[1:]:
            best = option if self.rate(*option) < (1 - LEAST_SAVING) * self.rate(*best) else best
        return best

    def along_counts(self, failures: float) -> list[tuple[int, float]]:
        """The rate with no period at some counts, from 1 to beyond `failures`."""
        rates = self._by_count(16 if failures == math.inf else min(int(failures) * 3 // 2 + 5, MOST_FAILURES))
        counts = np.unique(np.append(np.linspace(1, rates.size, 25).round(), min(failures, rates.size))).astype(int)
        return [(int(count), float(rates[count - 1])) for count in counts]

    @cached_property
    def _members(self) -> tuple[FailureTimes, Floats, Floats]:
        members = self.times.members()
        assert members
        single, speeds, weights = members
        return single, np.maximum(speeds, TINY), weights

    def _by_age(self, period: float) -> float:
        return (self.costs["replacement"] + self.costs["failure"] * self.times.count_moments(period)[0]) / period

    def _by_count(self, most: int) -> Floats:
        single, speeds, weights = self._members
        counts = np.arange(1, most + 1)
        cost = self.costs["replacement"] + self.costs["failure"] * (counts - 1)
        return np.asarray(cost / np.maximum(single.time_moments(counts, 1), 1e-200) * (weights @ speeds))

    def _best_count(self) -> float:
        most = 16
        while True:
            rates = self._by_count(most)
            best = int(np.argmax(rates <= rates.min() * (1 + 1e-7))) + 1
            costs = self.costs["replacement"] + self.costs["failure"] * np.array([most // 2 - 1, most - 1])
            if best <= 0.75 * most or self._has_settled(costs, costs / rates[[most // 2 - 1, -1]]):
                return best
            if (most := 4 * most) > _MOST_SEARCHED:
                self.limits.add("failures")
                return best

    def _has_settled(self, costs: Floats, lengths: Floats) -> bool:
        """Whether the longer of two cycles adds cost as fast as running to failure does, so no longer one can pay."""
        if costs[1] == math.inf:
            return True
        return float(costs[1] - costs[0]) >= 0.998 * self.unplanned * float(lengths[1] - lengths[0])

    def _best_age(self) -> float:
        """Walk up from a period so short that replacements alone cost more than some other period does in all."""
        period = self.times.time_when(1, 0.9)
        while self._by_age(period) == math.inf and period > 1e-60:
            period /= 16
        period = max(self.costs["replacement"] / self._by_age(period), 1e-60)
        periods, rates = [period / _STRIDE], [math.inf]
        while period < 1e60:
            try:
                rates.append(self._by_age(period))
            except TooManyFailuresError:
                self.limits.add("period")
                break
            periods.append(period)
            repairs = rates[-1] - self.costs["replacement"] / period
            many = repairs * period > 20 * self.costs["failure"] and len(rates) > 5
            lengths = np.array([periods[-5 if many else -1], period])
            if repairs > min(rates) or (many and self._has_settled(lengths * [rates[-5], rates[-1]], lengths)):
                break
            period *= _STRIDE if repairs * period > 1e-3 * min(self.costs["failure"], self.costs["replacement"]) else 2
        return _refined(self._by_age, np.array(periods), np.array(rates)) if min(rates) < math.inf else math.inf

    def _counts_near(self, options: list[tuple[float, float]]) -> list[int]:
        """Up to well beyond the best count alone, and the failures within the best or given period."""
        most = 8.0
        for failures, period in options:
            if failures < math.inf:
                most = max(most, 1.5 * failures + 4)
            elif period < math.inf and self.rate(failures, period) < self.unplanned:
                most = max(most, 3 * self.times.count_moments(period)[0] + 8)
        if options[0][1] < math.inf:
            most = max(most, 1.5 * self._best_count() + 4)
        if most > _MOST_WITH_AGE:
            self.limits.add("failures")
        return list(range(1, int(min(most, _MOST_WITH_AGE)) + 1))

    def _table(self, failures: int) -> tuple[Floats, Floats]:
        """Log periods, and for each k up to at least `failures` the log of rate × period at frailty 1."""
        for size, table in self._tables.items():
            if size >= failures:
                return table
        if failures > MOST_FAILURES:
            raise TooManyFailuresError("policy.failures")
        single, costs = self._members[0], self.costs
        rare = max(1e-4 * min(costs["replacement"] / costs["failure"], 1), 1e-12)
        low, high = math.log(single.time_when(1, 1 - rare)), math.log(single.time_when(failures, 1e-10))
        x = np.linspace(low, max(high, low + 1), _GRID if failures <= _MOST_WITH_AGE else _GRID // 3)
        waiting, periods = single.waiting(np.arange(1, failures + 1), np.exp(x)), np.exp(x - x[-1])
        lengths = periods[0] + np.maximum(CubicSpline(x, waiting * periods, axis=1).antiderivative()(x), 0)
        repairs = np.maximum(np.cumsum(1 - waiting, axis=0) - (1 - waiting), 0)
        with np.errstate(divide="ignore"):
            logs = (
                np.log(costs["replacement"] + costs["failure"] * repairs)
                + x
                - x[-1]
                - np.log(np.maximum(lengths, TINY))
            )
        self._tables[failures] = x, logs
        return x, logs

    def _by_both(self, failures: int) -> Callable[[Floats], Floats]:
        """The fleet's mean rate as a function of the period. Beyond the table, the count alone decides."""
        (x, logs), (_, speeds, weights) = self._table(failures), self._members
        spline = CubicSpline(x, logs[failures - 1])
        # Tie the far end to the exact rate of the count alone, so that no period wins by rounding.
        alone = float(self._by_count(failures)[-1] / (weights @ speeds))
        error = float(np.clip(math.log(max(alone, TINY)) + x[-1] - logs[failures - 1, -1], -1e-3, 1e-3))

        def rates(periods: Floats) -> Floats:
            own = np.log(periods)[:, None] + np.log(speeds)
            found = spline(np.clip(own, x[0], x[-1])) + np.maximum(own - x[-1], 0) + error
            return np.asarray(np.exp(np.minimum(found - np.log(periods)[:, None], 600)) @ weights)

        return rates

    def _best_age_with(self, failures: int) -> float:
        rates, x = self._by_both(failures), self._table(failures)[0]
        periods = np.exp(np.clip(np.linspace(x[0], x[-1] + 2, _GRID), -138, 138))
        return _refined(lambda period: float(rates(np.array([period]))[0]), periods, rates(periods))


def _refined(rate: Callable[[float], float], periods: Floats, rates: Floats) -> float:
    return math.exp(lowest_on_line(lambda x: rate(math.exp(x)), np.log(periods), rates)[0])
