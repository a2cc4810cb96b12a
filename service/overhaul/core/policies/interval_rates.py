"""Long-run rates and relative values of preventive maintenance (PM) at a fixed interval, for all intervals at once.

The model is a Weibull virtual-age process with unlimited memory, at scale 1 and frailty 1. Between two PM jobs the
virtual age a is a Markov process with the hazard rate λ(a). If a failure does not move the next job (`calendar_pm`),

    (A u)(a) = u′(a) + λ(a)·(u((1 − rho)·a) − u(a)),    B = 0.

If a failure restarts the clock (`pm_interval`), it ends the cycle, and

    (A u)(a) = u′(a) − λ(a)·u(a),    (B u)(a) = λ(a)·u((1 − rho)·a).

With (R u)(a) = u((1 − rho_pm)·a), the cost rate g and the relative values h of the interval T solve the average-cost
equation

    h = ∫₀ᵀ e^(tA)·(C_f·λ − g + B h) dt + e^(TA)·(C_p + R h).

The operators are discretised by finite differences on a grid of ages. The intervals form a geometric grid, on which
each e^(TA) is the square of an earlier one. The equation is linear in the costs, so it is solved once for failures
and once for PM jobs, and then serves any costs.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.ndimage import map_coordinates

from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.intensity import SHAPE
from overhaul.core.failure.laws import failure_rate
from overhaul.core.numerics.arrays import TINY, Floats
from overhaul.core.numerics.interpolation import lagrange_weights
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.threshold_rates import oldest_unplanned

WEAKEST_EFFECT = 1e-3
"""A weaker repair counts as this one where ages must stay on a grid."""

SHAPES = SHAPE.search
"""The shapes for which the grid of ages is fine enough: all that a fit can return."""

_STENCIL = 6
_MOST_AGES = (100, 160)  # usual and fine
_DISCOUNT = 1e-5  # for each cycle; it keeps ages from which PM is never reached again from making the system singular


@dataclass(frozen=True)
class IntervalRates:
    """`restarts` says whether a failure restarts the clock. The rates have about three digits, or five if `fine`."""

    ageing: Ageing
    restarts: bool
    fine: bool = False

    @cached_property
    def unplanned(self) -> float:
        """The failure rate with no PM."""
        return failure_rate(replace(self.ageing, scale=1.0, variance=0.0))

    def rates(self, log_intervals: Floats) -> Floats:
        """The failures and the PM jobs for each unit of time, along a new last axis."""
        low, high = self._log_intervals[0], self._log_intervals[-1]
        inside, log_intervals = np.clip(log_intervals, low, high), np.clip(log_intervals, -300, 300)
        log_failures, jobs = np.moveaxis(self._spline(inside), -1, 0)
        # Below the grid failures are rare, and their rate is a power of the interval.
        power = self.ageing.shape - 1 if self.ageing.rho_pm >= WEAKEST_EFFECT else 0.0
        failures = np.exp(np.minimum(log_failures + power * np.minimum(log_intervals - low, 0), 300))
        # Above it, each job prevents a fixed number of failures, if it is ever reached.
        left = (log_intervals <= high) if self.restarts else np.exp(np.minimum(high - log_intervals, 0))
        failures = failures * left + self.unplanned * (1 - left)
        jobs = np.clip(jobs, 0, 1) * left if self.restarts else 1.0
        return np.stack([failures, jobs * np.exp(-log_intervals)], axis=-1)

    def delay_costs(self, log_intervals: Floats, ages: Floats, due: Floats, delay: Floats) -> Floats:
        """The extra failures and PM jobs, along a new last axis, if the job that is `due` comes `delay` later.

        They are the integral from `due` to `due` + `delay` of e^(tA)·(C_f·λ − g + B h + A (C_p + R h)), at the present
        age. Where all maintenance renews, that is the integral of S(t)·((C_f − C_p)·λ − g).
        """
        times, changes = self._changes(shortest=self._log_intervals[0] - 6)
        exponentials = changes + np.eye(self._ages.size)
        after_job = self._after_preventive @ self._solved[1] + [0, 1]
        marginal = self._generator @ after_job + self._restart @ self._solved[1] + np.outer(self._hazard_rates, [1, 0])
        nodes, weights = unit_rule(6)
        step, moments = times[1] - times[0], np.log(due[..., None] + delay[..., None] * nodes + TINY)
        places = np.broadcast_arrays(
            (moments - times[0]) / step,
            self._positions(ages)[..., None],
            (log_intervals[..., None] - self._log_intervals[0]) / step,
        )

        def integral(table: Floats) -> Floats:
            inside = [np.clip(place, 0, size - 1) for place, size in zip(places, table.shape, strict=False)]
            return np.asarray(map_coordinates(table, inside, mode="nearest") @ weights * delay)

        failures = integral(exponentials @ marginal[..., 0].T)
        jobs, time = 0 * failures, delay + 0 * failures  # by the calendar, no failure cancels a job or ends the wait
        if self.restarts:
            jobs, time = integral(exponentials @ marginal[..., 1].T), integral(exponentials.sum(axis=2))
        return np.asarray(np.stack([failures, jobs], axis=-1) - self.rates(log_intervals) * time[..., None])

    @cached_property
    def _grid(self) -> tuple[float, float, int]:
        """The offset, step and size of a grid that is even in log(age + offset)."""
        shape = self.ageing.shape
        offset = max((1e-6 if self.fine else 1e-4) ** (1 / shape), 1e-12 if self.fine else 1e-8) / (
            1 if shape < 2 else 2
        )
        span = math.log1p(1.1 * oldest_unplanned(self.ageing) / offset)
        size = min(math.ceil(span * max(shape, 1) / (0.18 if self.fine else 0.36)), _MOST_AGES[self.fine])
        return offset, span / size, size + 1

    def _positions(self, ages: Floats) -> Floats:
        return np.log1p(ages / self._grid[0]) / self._grid[1]

    @cached_property
    def _ages(self) -> Floats:
        offset, step, size = self._grid
        return np.asarray(offset * np.expm1(step * np.arange(size)))

    @cached_property
    def _hazard_rates(self) -> Floats:
        """At age 0, where the rate may be infinite, its mean over the first cell stands in."""
        shape, ages = self.ageing.shape, self._ages
        return np.asarray(np.append(ages[1] ** (shape - 1) * (shape < 1.5), shape * ages[1:] ** (shape - 1)))

    def _after(self, effect: float) -> Floats:
        """The matrix that reads a function at the ages that maintenance with this `effect` leaves."""
        size = self._ages.size
        columns, weights = lagrange_weights(self._positions((1 - effect) * self._ages), size, _STENCIL)
        matrix = np.zeros((size, size))
        np.put_along_axis(matrix, columns, weights, axis=1)
        return matrix

    @cached_property
    def _after_preventive(self) -> Floats:
        return self._after(self.ageing.rho_pm)

    @cached_property
    def _failing(self) -> Floats:
        return self._hazard_rates[:, None] * self._after(self.ageing.rho)

    @cached_property
    def _restart(self) -> Floats:
        return self._failing * self.restarts

    @cached_property
    def _generator(self) -> Floats:
        """The differences lean towards older ages, for stability, and lose order at the oldest, which none reach."""
        offset, step, size = self._grid
        slopes = np.zeros((size, size))
        rows = np.arange(2, size - 3)[:, None]
        slopes[rows, rows + np.arange(-2, 4)] = np.array([3, -30, -20, 60, -15, 2]) / 60
        slopes[0, :4], slopes[1, :4] = np.array([-11, 18, -9, 2]) / 6, np.array([-2, -3, 6, -1]) / 6
        slopes[-3, -4:], slopes[-2, -2:] = slopes[1, :4], (-1, 1)
        drift = slopes / (step * (self._ages + offset))[:, None]
        return np.asarray(drift - np.diag(self._hazard_rates) + self._failing - self._restart)

    @property
    def _per_octave(self) -> int:
        return min(math.ceil(self.ageing.shape), 6) * 2 + 2 if self.fine else min(math.ceil(self.ageing.shape) + 1, 6)

    @cached_property
    def _log_intervals(self) -> Floats:
        shortest = self._grid[0] * 2 * max(self.ageing.rho_pm, WEAKEST_EFFECT)
        step = math.log(2) / self._per_octave
        return np.arange(math.log(shortest), math.log(self._ages[-1] * (1 if self.restarts else 4)) + step, step)

    def _changes(self, shortest: float, counting: bool = False) -> tuple[Floats, Floats]:
        """Log times from about `shortest` to the longest interval, and e^(tA) − I at each.

        Without the identity, the slow changes of old ages keep their digits. With `counting`, one more column holds
        the expected number of failures.
        """
        generator, count = self._generator, self._per_octave
        if counting:
            generator = np.pad(np.column_stack([generator, self._hazard_rates]), ((0, 1), (0, 0)))
        first, step = self._log_intervals[0], math.log(2) / count
        times = first + step * np.arange(round((shortest - first) / step), self._log_intervals.size)
        found = np.empty((times.size, *generator.shape))
        for index, time in enumerate(times):
            found[index] = _expm1(generator * math.exp(time)) if index < count else _doubled(found[index - count])
            found[index][np.abs(found[index]) < 1e-100] = 0  # subnormal numbers are slow
        return times, found

    @cached_property
    def _solved(self) -> tuple[Floats, Floats]:
        """By interval, the rates g and, by age, the relative values h. The last axis is failures and PM jobs."""
        times, whole = self._changes(self._log_intervals[0], counting=True)
        size, intervals = self._ages.size, np.exp(times)[:, None]
        changes, failures, identity = whole[:, :size, :size], whole[:, :size, size], np.eye(size)
        systems = identity - self._after_preventive - changes @ self._after_preventive
        lengths = intervals + np.zeros(size)
        if self.restarts:  # ∫₀ᵀ e^(tA) dt = (e^(TA) − I)·A⁻¹
            integrals = changes @ np.linalg.solve(self._generator, np.column_stack([self._restart, np.ones(size)]))
            systems, lengths = systems - integrals[..., :size] + _DISCOUNT * identity, integrals[..., size]
        systems[:, :, 0] = lengths / intervals  # h is 0 at age 0, so g takes its column
        values = np.linalg.solve(systems, np.stack([failures, 1 + changes.sum(axis=2)], axis=-1))
        rates = values[:, 0] / intervals
        values[:, 0] = 0
        return rates, np.asarray(values, dtype=float)

    @cached_property
    def _spline(self) -> "BSpline[np.float64]":
        """Through the log failure rate and the PM jobs for each interval's length. PM moves the rate only one way."""
        failures, jobs = self._solved[0].T
        wears = self.ageing.shape >= 1
        failures = np.clip(failures, 1e-30, self.unplanned) if wears else np.maximum(failures, self.unplanned)
        values = np.column_stack([np.log(failures), jobs * np.exp(self._log_intervals)])
        return make_interp_spline(self._log_intervals, values, k=5 if self.fine else 3)


def _doubled(change: Floats) -> Floats:
    """e^(2X) − I from e^X − I."""
    return np.asarray(2 * change + change @ change)


def _expm1(matrix: Floats) -> Floats:
    """e^X − I, by scaling, Taylor's series and squaring."""
    halvings = max(math.ceil(math.log2(np.abs(matrix).sum(axis=1).max() * 8)), 0)
    scaled, change = matrix / 2.0**halvings, np.zeros_like(matrix)
    for order in range(6, 0, -1):
        change = (scaled + scaled @ change) / order
    for _ in range(halvings):
        change = _doubled(change)
    return change
