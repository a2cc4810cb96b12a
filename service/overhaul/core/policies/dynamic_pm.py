"""Preventive work after the time that suits the next cycle alone: the dynamic policy of Nguyen et al. (2017)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws.frail import mean_speed
from overhaul.core.family import Family
from overhaul.core.history import LONGEST_TIME, History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies import long_run, one_cycle
from overhaul.core.policies.age_chain import AgeChains
from overhaul.core.policies.failure_policy import FailurePolicy
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.policies.threshold import needs_preventive_effect
from overhaul.core.policies.threshold_rates import oldest_unplanned
from overhaul.core.simulated import Record, Schedule, SimulatedAssets

_SHORT_SIGHTED = Caution(
    "short_sighted_policy",
    "dynamic_pm looks only one cycle ahead, and can cost far more than the best fixed interval: up to 73% more in "
    "the settings of Nguyen et al. (2017). Price pm_interval before you adopt it.",
)
_NO_RULE = (
    "Under this model dynamic_pm gives the next interval only: following the rule further needs a known virtual "
    "age that settles. Use pm_interval for a cost."
)


class DynamicPm(FailurePolicy):
    name = "dynamic_pm"
    summary = "After each maintenance, the preventive interval that costs least over the next cycle alone."
    variables = (Variable("interval", "For the cycle that starts at the end of the history.", example=250),)
    costs = ("failure", "preventive")

    def unsuitable(self, family: Family) -> str | None:
        return super().unsuitable(family) or needs_preventive_effect(self.name, family)

    def cautions(self, situation: Situation) -> list[Caution]:
        return [_SHORT_SIGHTED, *situation.family.preventive_cautions(situation.model)]

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        """The interval is the asset's own. The cost is that of the rule for all later cycles too."""
        cautions = []
        if not self.is_complete(policy):
            life = situation.family.remaining_life(situation.model, situation.history or History())
            interval = max(one_cycle.best_for_life(life, situation.costs), self.variables[0].valid[0])
            policy = Policy(self.name, {"interval": interval if interval < math.inf else None})
            cautions += [long_run.does_not_pay("it saves nothing over the next cycle")] * (interval == math.inf)
        pricing = super().price(situation if situation.horizon else replace(situation, history=None), policy)
        return replace(pricing, warnings=(*pricing.warnings, *cautions))

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        """In the long run the age is known, and so is the frailty Z, which runs the clock Z^(1/shape) times faster."""
        costs, rate, ageing = situation.costs, long_run.failure_rate(situation), long_run.weibull_ageing(situation)
        if rate is None:
            return self.simulated_long_run(situation, policy)
        unplanned = costs["failure"] * rate
        if policy.variables["interval"] is None or rate in (0, math.inf) or (ageing and not _pays(ageing, situation)):
            return Pricing(policy, unplanned, unplanned, warnings=tuple(long_run.no_long_run(rate)))
        if not ageing:
            return Pricing(policy, None, unplanned, warnings=(Caution("no_cost_rate", _NO_RULE),))
        if ageing.keeps_wear:
            return Pricing(policy, math.inf, unplanned, warnings=tuple(long_run.no_long_run(math.inf)))
        top = (1 - min(ageing.rho, ageing.rho_pm)) * oldest_unplanned(ageing)

        def due(ages: Floats, _: Indices) -> Floats:
            return one_cycle.best_from_ages(ages, ageing.shape, costs)

        single = AgeChains(ageing, due, np.array([top]), costs["failure"], costs["preventive"]).cost_rates().item()
        return Pricing(policy, single * mean_speed(ageing.shape, ageing.variance) / ageing.scale, unplanned)

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        interval = policy.variables["interval"]
        return NextWork.after(math.inf if interval is None else interval, "preventive")

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        if policy.variables["interval"] is None:
            return Schedule(assets, random)
        if not (ageing := long_run.ageing_in(situation)):
            raise InputError("policy.kind", _NO_RULE)
        self.check_costs(situation)
        return _OneCycleAhead(assets, random, situation, ageing, policy.variables["interval"])


def _pays(ageing: Ageing, situation: Situation) -> bool:
    return ageing.shape > 1 and situation.costs["preventive"] < situation.costs["failure"]


def _rule(situation: Situation, ageing: Ageing, life: float) -> Callable[[Floats], Floats]:
    """The interval from each age, read from a table."""
    weibull_baseline, costs = ageing.baseline == "weibull", situation.costs
    if weibull_baseline and not _pays(ageing, situation):
        return lambda ages: np.full(ages.size, math.inf)
    positions = np.linspace(0, 9, 200 if weibull_baseline else 40)
    ages = 0.1 * life * np.sinh(positions)
    if weibull_baseline:
        intervals = ageing.scale * one_cycle.best_from_ages(ages / ageing.scale, ageing.shape, costs)
    else:
        lives = (
            situation.family.remaining_life(situation.model, History(initial_age=min(age, LONGEST_TIME)))
            for age in ages
        )
        intervals = np.array([one_cycle.best_for_life(each, costs) for each in lives])
    logs = np.log(np.clip(intervals, 1e-200, 1e200))
    return lambda ages: np.exp(np.interp(np.arcsinh(ages / (0.1 * life)), positions, logs))


class _OneCycleAhead(Schedule):
    """On a Weibull baseline it learns each asset's frailty as it goes, and plans with the posterior mean."""

    def __init__(
        self, assets: SimulatedAssets, random: np.random.Generator, situation: Situation, ageing: Ageing, first: float
    ) -> None:
        super().__init__(assets, random)
        self._ageing, self._first = ageing, first
        self._rule = _rule(situation, ageing, long_run.median_life(situation))
        self._learns = bool(ageing.variance) and ageing.baseline == "weibull"
        history = situation.history or History()
        self._order = np.full(assets.age.size, 1 / ageing.variance + history.count("failure") if self._learns else 1.0)
        frailty = situation.family.remaining_life(situation.model, history).state["frailty"] if self._learns else 1
        self._exposure = self._order / max(frailty, 1e-200)

    def due(self, which: Indices) -> Floats:
        if self._first:
            first, self._first = self._first, 0.0
            return np.full(which.size, first)
        speed = np.maximum((self._order[which] / self._exposure[which]) ** (1 / max(self._ageing.shape, 1)), 1e-100)
        return np.asarray(self._rule(self.assets.age[which] * speed) / speed)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        if self._learns:
            scale, started = self._ageing.scale, np.maximum(self.assets.age[which] - elapsed, 0)
            self._exposure[which] += weibull.hazard_gain(started / scale, elapsed / scale, self._ageing.shape)[0]
            self._order[which] += failed
        super().act(which, elapsed, failed, record)
