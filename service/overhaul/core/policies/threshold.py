"""Policies that call for preventive work when one clock reaches a threshold."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure.ages import Ageing
from overhaul.core.family import Family
from overhaul.core.policies import long_run
from overhaul.core.policies.failure_policy import FailurePolicy
from overhaul.core.policies.policy import Policy, Pricing, Situation
from overhaul.core.policies.threshold_rates import Clock, ThresholdRates

_CURVE = 2 ** (np.arange(-12, 13) / 4)


class ThresholdPolicy(FailurePolicy, Clock):
    """Its one variable is the threshold."""

    costs = ("failure", "preventive")
    joins = True

    def threshold(self, policy: Policy) -> float:
        value = policy.variables[self.variables[0].name]
        return math.inf if value is None else value

    def unsuitable(self, family: Family) -> str | None:
        return super().unsuitable(family) or needs_preventive_effect(self.name, family)

    def trials(self, situation: Situation, name: str, span: float, life: float) -> list[Any]:
        """Work that takes back no age, or the age of an asset that does not wear, needs no search."""
        ageing = long_run.weibull_ageing(situation)
        useless = ageing and (ageing.rho_pm == 0 or ageing.shape <= 1)
        return [None] if useless else super().trials(situation, name, span, life)

    def cautions(self, situation: Situation) -> list[Caution]:
        ageing = long_run.weibull_ageing(situation)
        return [] if ageing and ageing.shape == 1 else situation.family.preventive_cautions(situation.model)

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        if ageing := long_run.weibull_ageing(situation):
            return self._by_formula(situation, ageing, policy)
        ageing, rate = long_run.ageing_in(situation), long_run.failure_rate(situation)
        # Whether the age is kept in check does not depend on the baseline, so ask it of one that wears.
        settles = not self.runs_away(replace(ageing, shape=2.0)) if ageing else rate != math.inf
        if settles and rate != 0:
            return self.simulated_long_run(situation, policy)
        name = self.variables[0].name
        unplanned = None if rate is None else rate * situation.costs["failure"]
        chosen = Policy(self.name, {name: None, **policy.variables})
        known = unplanned == math.inf or self.threshold(chosen) == math.inf
        cautions = long_run.no_long_run(rate) or [self._runaway(ageing)]
        return Pricing(chosen, unplanned if known else None, unplanned, warnings=tuple(cautions))

    def _by_formula(self, situation: Situation, ageing: Ageing, policy: Policy) -> Pricing:
        name = self.variables[0].name
        rates = ThresholdRates(self, replace(ageing, scale=1.0), situation.costs, situation.rough)
        given = name in policy.variables
        threshold = self.threshold(policy) / ageing.scale if given else rates.best()
        has_curve = not (situation.rough or self.runs_away(ageing))
        along = (threshold if threshold < math.inf else rates.typical) * (_CURVE if has_curve else np.ones(1))
        curve, unplanned = rates.fleet(along) / ageing.scale, rates.unplanned / ageing.scale
        rate = float(curve[curve.size // 2]) if threshold < math.inf else unplanned

        runs_away = self.runs_away(ageing) and rate == math.inf
        cautions = [self._runaway(ageing)] if runs_away else long_run.no_long_run(unplanned)
        if not given and threshold == math.inf and rate < math.inf:
            cautions.append(_does_not_pay(ageing))

        points = zip((along * ageing.scale).tolist(), curve.tolist(), strict=True)
        found = threshold * ageing.scale if threshold < math.inf else None
        return Pricing(
            policy if given else Policy(self.name, {name: found}),
            rate,
            unplanned,
            tuple({name: x, "cost_rate": y} for x, y in points if has_curve),
            tuple(cautions),
        )

    def _runaway(self, ageing: Ageing | None) -> Caution:
        mend = "give `horizon`, or take a policy that replaces"
        if ageing and ageing.memory is None and ageing.rho_pm > 0:
            mend = "use calendar_pm or virtual_age_limit, whose clock a failure does not reset"
        message = (
            f"Under {self.name} this model's age is not kept in check, so the cost has no long-run rate. "
            f"To price a policy, {mend}."
        )
        return Caution("no_long_run", message)


def needs_preventive_effect(policy: str, family: Family) -> str | None:
    reason = family.without_preventive_work
    return reason and f"{policy} plans preventive work, and {reason}; use block_replacement or count_replacement"


def _does_not_pay(ageing: Ageing) -> Caution:
    if ageing.shape <= 1:
        return long_run.does_not_pay("this model does not wear, so it prevents no failures")
    return long_run.does_not_pay()
