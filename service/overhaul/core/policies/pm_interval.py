"""Preventive work a fixed time after the last maintenance: the static policy of Nguyen et al. (2017)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws.sampled import law_under
from overhaul.core.history import History
from overhaul.core.law import Quantity
from overhaul.core.model import Setting
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies import long_run, one_cycle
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
from overhaul.core.policies.threshold_rates import CycleClock, never_survived
from overhaul.core.simulated import Schedule, SimulatedAssets


class PmInterval(ThresholdPolicy, CycleClock):
    name = "pm_interval"
    summary = "Preventive work once `interval` has passed since the last maintenance of any kind."
    variables = (Variable("interval", "The longest run between two maintenance events.", example=250),)
    interval = "interval"
    settings = (
        Setting(
            "method",
            "Pick the interval as if all cycles were alike and independent: the Variant of Nguyen et al. (2017).",
            Literal["renewal_approximation"],
        ),
    )

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        if self.is_complete(policy) or not policy.variables.get("method"):
            return super().price(situation, policy)
        interval = _as_if_renewed(situation)
        pricing = super().price(situation, Policy(self.name, {**policy.variables, "interval": interval}))
        unpaid = [long_run.does_not_pay("by the renewal approximation it saves nothing")] * (interval is None)
        return replace(pricing, warnings=(*pricing.warnings, *unpaid))

    def due(self, thresholds: Floats, ages: Floats) -> Floats:
        return thresholds

    def oldest(self, ageing: Ageing, threshold: float) -> float:
        if ageing.rho > 0:
            return threshold / min(ageing.rho, ageing.rho_pm) if ageing.rho_pm else math.inf
        # Minimal repair that improves with age: runs of failures are short, and preventive work ends each.
        return 40 * threshold * float(1 + threshold**ageing.shape) / ageing.rho_pm

    def never(self, ageing: Ageing) -> float:
        return math.inf if _improves_for_ever(ageing) else never_survived(ageing)

    def runs_away(self, ageing: Ageing) -> bool:
        """Without a repair effect, failures sooner or later come faster than the interval, and go on doing so."""
        return ageing.shape > 1 and (ageing.rho == 0 or ageing.keeps_wear)

    def cost_rates(self, ageing: Ageing, costs: Costs, thresholds: Floats, *, rough: bool) -> Floats:
        """At a constant rate, C_f + C_p/(e^interval − 1); where failures die out, C_p/interval."""
        if ageing.shape == 1:
            return costs["failure"] + costs["preventive"] / np.expm1(thresholds)
        if _improves_for_ever(ageing):
            return costs["preventive"] / thresholds
        return super().cost_rates(ageing, costs, thresholds, rough=rough)

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        return NextWork.after(self.threshold(policy) - history.since_maintenance, "preventive")

    def assumptions(self, policy: Policy, history: History) -> list[Caution]:
        is_old = history.start in ("stationary", "in_service") and not history.maintenance
        return [unknown_clock("its last maintenance")] if is_old and self.threshold(policy) < math.inf else []

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        intervals = for_each_draw(list(map(self.threshold, policies)), assets)
        idle = for_each_draw([history.since_maintenance for history in histories], assets)
        return _EveryInterval(assets, random, intervals, idle)


class _EveryInterval(Schedule):
    def __init__(self, assets: SimulatedAssets, random: np.random.Generator, intervals: Floats, idle: Floats) -> None:
        super().__init__(assets, random)
        self._intervals, self._idle = intervals, idle

    def due(self, which: Indices) -> Floats:
        idle, self._idle[which] = self._idle[which], 0
        return np.asarray(np.maximum(self._intervals[which] - idle, 0))


def _as_if_renewed(situation: Situation) -> float | None:
    """The one-cycle optimum for the steady interval between failures."""
    if long_run.failure_rate(situation) in (0, math.inf):
        raise InputError(
            "policy.method", "needs a steady state, which this model lacks; leave it out and give `horizon`"
        )

    def failed(times: Floats) -> Floats:
        quantity = Quantity("interval", tuple(times.tolist()))
        return np.asarray(1 - np.array(law_under(situation.family, situation.model, quantity).survival))

    rate = long_run.failure_rate(situation)
    interval = one_cycle.best_interval(failed, 1 / rate if rate else long_run.median_life(situation), situation.costs)
    return interval if interval < math.inf else None


def _improves_for_ever(ageing: Ageing) -> bool:
    return ageing.shape < 1 and ageing.keeps_wear
