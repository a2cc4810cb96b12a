"""The cost rate of a threshold policy for a fleet, and the threshold at which it is least."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from overhaul.core.failure import frailty, steady_state
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws import failure_rate
from overhaul.core.numerics.arrays import TINY, Floats
from overhaul.core.numerics.interpolation import adaptive_spline
from overhaul.core.numerics.minima import lowest_if_smooth
from overhaul.core.policies import age_replacement
from overhaul.core.policies.age_chain import AgeChains
from overhaul.core.policies.long_run import LEAST_SAVING
from overhaul.core.policies.policy import Costs

_RARE = 30.0  # a hazard that is all but never survived


class Clock(ABC):
    """What a threshold is set on. All of it is at scale 1 and frailty 1."""

    restarts_at_failure: ClassVar[bool] = True
    """Whether a failure that renews the asset also sets the clock back to 0."""

    @abstractmethod
    def never(self, ageing: Ageing) -> float:
        """A threshold that is all but never reached."""

    @abstractmethod
    def runs_away(self, ageing: Ageing) -> bool:
        """Whether the cost rate is infinite at every threshold."""

    @abstractmethod
    def cost_rates(self, ageing: Ageing, costs: Costs, thresholds: Floats, *, rough: bool) -> Floats:
        """The long-run cost rate at each of `thresholds`, to three digits if `rough`."""


class CycleClock(Clock):
    """A clock on which the age after each maintenance decides the time to the next preventive work."""

    @abstractmethod
    def due(self, thresholds: Floats, ages: Floats) -> Floats:
        """The time from maintenance that leaves these ages to the next preventive work."""

    @abstractmethod
    def oldest(self, ageing: Ageing, threshold: float) -> float:
        """A bound that the policy puts on the age just before maintenance."""

    def cost_rates(self, ageing: Ageing, costs: Costs, thresholds: Floats, *, rough: bool) -> Floats:
        oldest = np.minimum([self.oldest(ageing, each) for each in thresholds.tolist()], oldest_unplanned(ageing))
        return AgeChains(
            ageing,
            lambda ages, which: self.due(thresholds[which], ages),
            (1 - min(ageing.rho, ageing.rho_pm)) * oldest,
            costs["failure"],
            costs["preventive"],
        ).cost_rates(rough=rough)


def oldest_unplanned(ageing: Ageing) -> float:
    """An age that failures alone all but never let an asset reach. Preventive work only lowers it."""
    if ageing.rho == 0:
        return math.inf
    return float(steady_state.ceiling(steady_state.decay_of(ageing.rho, ageing.shape), _RARE) ** (1 / ageing.shape))


def never_survived(ageing: Ageing) -> float:
    """A time that an asset all but never runs without failing."""
    return float(_RARE ** (1 / ageing.shape)) if ageing.shape >= 1 else oldest_unplanned(ageing)


@dataclass(frozen=True)
class ThresholdRates:
    """Cost rates at scale 1, as functions of the threshold."""

    clock: Clock
    ageing: Ageing
    costs: Costs
    rough: bool = False
    """Whether three digits will do."""
    _splines: dict[float, Callable[[Floats], Floats]] = field(default_factory=dict, init=False)

    @cached_property
    def _unplanned(self) -> float:
        return self.costs["failure"] * failure_rate(replace(self.ageing, variance=0.0))

    @property
    def typical(self) -> float:
        """A threshold of about the size at which the policy begins to act."""
        steady = 0 < self._unplanned < math.inf
        return self.costs["failure"] / self._unplanned if steady else 1.0

    @property
    def _is_renewed(self) -> bool:
        return self.ageing.rho == self.ageing.rho_pm == 1 and self.clock.restarts_at_failure

    def _single(self, thresholds: Floats) -> Floats:
        """For an asset with frailty 1."""
        ageing, clock = replace(self.ageing, variance=0.0), self.clock
        rates = np.full(thresholds.size, self._unplanned)
        reached = thresholds < clock.never(ageing)
        if self._is_renewed:
            rates[reached] = age_replacement.cost_rates(ageing.shape, self.costs, thresholds[reached])
        else:
            rates[reached] = clock.cost_rates(ageing, self.costs, thresholds[reached], rough=self.rough)
        return rates

    @cached_property
    def unplanned(self) -> float:
        """The fleet's rate with no threshold."""
        return self.costs["failure"] * failure_rate(self.ageing) if self.ageing.variance else self._unplanned

    def fleet(self, thresholds: Floats) -> Floats:
        """The fleet's mean of each asset's rate, at finite thresholds."""
        if self.clock.runs_away(self.ageing):
            return np.full(thresholds.size, math.inf)
        if not self.ageing.variance:
            return self._single(thresholds)
        return np.array([self._over_frailty(threshold) for threshold in thresholds.tolist()])

    def _over_frailty(self, threshold: float) -> float:
        """Frailty Z runs the clock s = Z^(1/shape) times faster.

        So the rate is E[G(s·threshold)]/threshold, with G(x) = x·rate(x), which is flat below `_flat`.
        """
        order, shape = 1 / self.ageing.variance, self.ageing.shape
        low, high = self._log_frailties
        low = max(low, shape * (math.log(self._flat) - math.log(threshold)))
        floor = self._floor
        if low >= high:
            return floor / threshold
        x, step = np.linspace(low, high, 2000, retstep=True)
        excess = self._cycle_costs(math.log(threshold) + x / shape) - floor
        return float(floor + step * np.exp(frailty.log_kernel(x, order)) @ excess) / threshold

    @cached_property
    def _log_frailties(self) -> tuple[float, float]:
        order = 1 / self.ageing.variance
        low, high = gammaincinv(order, 1e-15), gammainccinv(order + 1 / self.ageing.shape, 1e-15)
        return math.log(max(float(low), TINY) / order), math.log(high / order)

    @cached_property
    def _flat(self) -> float:
        """A threshold so short that failures add nothing to the cost."""
        share = 1e-8 * min(self.costs["preventive"] / self.costs["failure"], 1)
        if self.ageing.rho_pm == 0 or self.ageing.memory is not None:
            return share * self.typical
        return max(float(self.ageing.rho_pm * share ** (1 / self.ageing.shape)), 1e-200)

    @cached_property
    def _floor(self) -> float:
        return self._flat * self._single(np.array([self._flat])).item()

    def _cycle_costs(self, log_x: Floats) -> Floats:
        """G at the rising points exp(`log_x`), from a spline that serves every threshold."""
        never, centre = self.clock.never(self.ageing), math.log(self.typical)
        top = math.log(never) if never < math.inf else max(math.ceil(log_x[-1] / 4) * 4, 8)
        # Evenly in asinh, the nodes gather where the policy begins to act and thin out along the flat part.
        ends = math.asinh(math.log(self._flat) - centre), math.asinh(top - centre)

        def log_cost(positions: Floats) -> Floats:
            log_thresholds = centre + np.sinh(positions)
            return np.asarray(log_thresholds + np.log(self._single(np.exp(log_thresholds))))

        if top not in self._splines:
            self._splines[top] = adaptive_spline(log_cost, *ends, tolerance=3e-3 if self.rough else 3e-6)
        inside = np.exp(self._splines[top](np.clip(np.arcsinh(log_x - centre), *ends)))
        return np.where(log_x > top, self._unplanned * np.exp(log_x), inside)

    def best(self) -> float:
        """The threshold of least cost, or `inf` if none beats running to failure."""
        if self.ageing.shape <= 1 or self.clock.runs_away(self.ageing):
            return math.inf
        if self._is_renewed and not self.ageing.variance:
            threshold, rate = age_replacement.optimum(self.ageing.shape, self.costs, self.clock.never(self.ageing))
        else:
            tolerance = 5e-3 if self.rough else 1e-6
            position, rate = lowest_if_smooth(lambda x: self.fleet(np.exp(x)), self._log_trials(), tolerance)
            threshold = math.exp(position)
        return threshold if rate < (1 - (1e-3 if self.rough else LEAST_SAVING)) * self.unplanned else math.inf

    def _log_trials(self) -> Floats:
        # Maintenance of some kind comes at least once a threshold, so shorter ones cannot be cheaper.
        rate = self.unplanned if self.unplanned < math.inf else self.fleet(np.array([self.typical])).item()
        low = min(self.costs[name] for name in ("failure", "preventive")) / rate
        high = self.clock.never(self.ageing) * (30 if self.ageing.variance else 1)
        if high == math.inf:
            high = 1.0
            while np.less(*self.fleet(np.array([2 * high, high]))) and high < 1e12:
                high *= 2
            high *= 2
        spacing = 0.3 if self.ageing.shape < 6 else 0.15
        return np.linspace(math.log(low), math.log(high), min(max(round(math.log(high / low) / spacing), 30), 120))
