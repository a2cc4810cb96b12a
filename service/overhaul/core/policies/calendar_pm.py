"""Preventive maintenance (PM) by the calendar, as most CMMSs schedule it: a failure does not move the next job."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws import failure_rate
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.interval_rates import SHAPES, IntervalRates
from overhaul.core.policies.long_run import weibull_ageing
from overhaul.core.policies.policy import (
    Costs,
    NextWork,
    Policy,
    Pricing,
    Situation,
    Variable,
    for_each_draw,
    unknown_clock,
)
from overhaul.core.policies.threshold import ThresholdPolicy
from overhaul.core.simulated import Record, Schedule, SimulatedAssets

_NEGLIGIBLE = 1e8  # mean times between failures; PM as rare as this adds nothing to the cost


class CalendarPm(ThresholdPolicy):
    name = "calendar_pm"
    summary = "Preventive work once `period` has passed since the last preventive work. A failure does not move it."
    variables = (Variable("period", "The time from one preventive job to the next.", example=250),)
    interval = "period"
    restarts_at_failure = False

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        ageing = weibull_ageing(situation)
        if ageing and not (ageing.keeps_wear or SHAPES[0] <= ageing.shape <= SHAPES[1]):
            return self.simulated_long_run(situation, policy)
        return super().long_run(situation, policy)

    def never(self, ageing: Ageing) -> float:
        rate = failure_rate(ageing)
        return _NEGLIGIBLE / rate if 0 < rate < math.inf else math.inf

    def runs_away(self, ageing: Ageing) -> bool:
        return ageing.shape > 1 and ageing.keeps_wear

    def cost_rates(self, ageing: Ageing, costs: Costs, thresholds: Floats, *, rough: bool) -> Floats:
        """C_f times the failure rate, plus C_p/period."""
        return np.asarray(
            costs["failure"] * _failure_rates(ageing, thresholds, rough) + costs["preventive"] / thresholds
        )

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        return NextWork.after(self.threshold(policy) - _since_preventive(history), "preventive")

    def assumptions(self, policy: Policy, history: History) -> list[Caution]:
        is_unknown = history.start != "new" and not history.count("preventive") and self.threshold(policy) < math.inf
        return [unknown_clock("its last preventive work")] if is_unknown else []

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        periods = for_each_draw(list(map(self.threshold, policies)), assets)
        return _ByCalendar(assets, random, periods, for_each_draw(list(map(_since_preventive, histories)), assets))


def _since_preventive(history: History) -> float:
    """With no preventive work on record, the calendar counts from the start of the records."""
    return history.end - next((event.time for event in reversed(history.events) if event.kind == "preventive"), 0.0)


def _failure_rates(ageing: Ageing, periods: Floats, rough: bool) -> Floats:
    """At scale 1 and frailty 1.

    Under minimal repair, the age after PM settles at a = period·(1 − rho_pm)/rho_pm, and a period then holds
    (a + period)^shape − a^shape failures.
    """
    shape, left = ageing.shape, 1 - ageing.rho_pm
    if shape == 1 or ageing.rho_pm == 0 or ageing.keeps_wear:
        return np.full(periods.size, failure_rate(ageing))
    if ageing.rho < 1e-6:
        with np.errstate(over="ignore"):
            return np.asarray((periods / ageing.rho_pm) ** (shape - 1) * (1 - left**shape) / ageing.rho_pm)
    return _rates(ageing, rough).rates(np.log(periods))[:, 0]


@lru_cache(maxsize=2)
def _rates(ageing: Ageing, rough: bool) -> IntervalRates:
    return IntervalRates(ageing, restarts=False, fine=not rough)


class _ByCalendar(Schedule):
    def __init__(self, assets: SimulatedAssets, random: np.random.Generator, periods: Floats, since: Floats) -> None:
        super().__init__(assets, random)
        self._periods, self._left = periods, periods - since

    def due(self, which: Indices) -> Floats:
        return np.maximum(self._left[which], 0)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        self._left[which] = np.where(failed, self._left[which] - elapsed, self._periods[which])
        super().act(which, elapsed, failed, record)
