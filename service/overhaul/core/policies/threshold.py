"""Policies that call for preventive work when one clock reaches a threshold."""

import math
from dataclasses import replace

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure.ages import Ageing
from overhaul.core.model import Model
from overhaul.core.policies.policy import Costs, Policy, PolicyKind, Pricing
from overhaul.core.policies.run_to_failure import no_long_run, virtual_age_family
from overhaul.core.policies.threshold_rates import Clock, ThresholdRates

_CURVE = np.geomspace(1 / 8, 8, 25)


class ThresholdPolicy(PolicyKind, Clock):
    """Its one variable is the threshold."""

    costs = ("failure", "preventive")

    def threshold(self, policy: Policy) -> float:
        value = policy.variables[self.variables[0].name]
        return math.inf if value is None else value

    def price(self, model: Model, policy: Policy, costs: Costs) -> Pricing:
        family = virtual_age_family(model, self.name)
        ageing, name = family.ageing(model), self.variables[0].name
        rates = ThresholdRates(self, replace(ageing, scale=1.0), costs)
        given = name in policy.variables
        threshold = self.threshold(policy) / ageing.scale if given else rates.best()
        rate, unplanned = rates.fleet(threshold), rates.fleet(math.inf)

        cautions = family.preventive_cautions(model) if ageing.shape != 1 else []
        if self.runs_away(ageing) and rate == math.inf:
            cautions.append(self._runaway(ageing))
        else:
            cautions += no_long_run(ageing, "running to failure")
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


def _does_not_pay(ageing: Ageing) -> Caution:
    reason = "at these costs it saves nothing at any setting"
    if ageing.shape <= 1:
        reason = "this model does not wear, so it prevents no failures"
    return Caution("no_preventive_benefit", f"Preventive work does not pay: {reason}. Run to failure.")
