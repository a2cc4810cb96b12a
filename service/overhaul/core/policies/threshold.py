"""Policies that call for preventive work when one clock reaches a threshold."""

import math
from dataclasses import replace

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure.ages import Ageing
from overhaul.core.family import Family
from overhaul.core.policies.policy import NextWork, Policy, PolicyKind, Pricing, Situation
from overhaul.core.policies.run_to_failure import ageing_in, needs_virtual_age, no_long_run
from overhaul.core.policies.threshold_rates import Clock, ThresholdRates

_CURVE = np.geomspace(1 / 8, 8, 25)


class ThresholdPolicy(PolicyKind, Clock):
    """Its one variable is the threshold."""

    costs = ("failure", "preventive")

    def threshold(self, policy: Policy) -> float:
        value = policy.variables[self.variables[0].name]
        return math.inf if value is None else value

    def unsuitable(self, family: Family) -> str | None:
        return needs_virtual_age(self.name, family)

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        ageing, name = ageing_in(situation), self.variables[0].name
        rates = ThresholdRates(self, replace(ageing, scale=1.0), situation.costs)
        given = name in policy.variables
        threshold = self.threshold(policy) / ageing.scale if given else rates.best()
        rate, unplanned = rates.fleet(threshold), rates.fleet(math.inf)

        cautions = situation.family.preventive_cautions(situation.model) if ageing.shape != 1 else []
        if self.runs_away(ageing) and rate == math.inf:
            cautions.append(self._runaway(ageing))
        else:
            cautions += no_long_run(ageing)
        if not given and threshold == math.inf and rate < math.inf:
            cautions.append(_does_not_pay(ageing))

        centre = threshold if threshold < math.inf else rates.typical
        curve = [] if self.runs_away(ageing) else [(x, rates.fleet(x)) for x in map(float, centre * _CURVE)]
        found = threshold * ageing.scale if threshold < math.inf else None
        return Pricing(
            policy if given else Policy(self.name, {name: found}),
            rate / ageing.scale,
            unplanned / ageing.scale,
            tuple({name: x * ageing.scale, "cost_rate": y / ageing.scale} for x, y in curve),
            tuple(cautions),
        )

    def _runaway(self, ageing: Ageing) -> Caution:
        mend = "fit a family that settles, such as ara_inf"
        if ageing.memory is None and ageing.rho_pm > 0:
            mend = "use virtual_age_limit, whose clock a failure does not reset"
        message = (
            f"Under {self.name} this model's age is not kept in check, so the cost grows without limit and has no "
            f"long-run rate. To price a policy, {mend}."
        )
        return Caution("no_long_run", message)


def preventive_in(time: float) -> NextWork:
    """Preventive work after `time`, which is negative if it is overdue."""
    return NextWork(time) if time > 0 else NextWork(0.0, "preventive")


def _does_not_pay(ageing: Ageing) -> Caution:
    reason = "at these costs it saves nothing at any setting"
    if ageing.shape <= 1:
        reason = "this model does not wear, so it prevents no failures"
    return Caution("no_preventive_benefit", f"Preventive work does not pay: {reason}. Run to failure.")
