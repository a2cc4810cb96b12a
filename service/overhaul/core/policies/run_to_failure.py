"""No planned work at all."""

import math

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import frailty, steady_state
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import SimulatedAssets
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices, exp
from overhaul.core.policies.policy import Costs, Policy, PolicyKind, Pricing
from overhaul.core.registry import family_of


class RunToFailure(PolicyKind):
    name = "run_to_failure"
    summary = "Repair each failure, and do nothing else."
    variables = ()
    costs = ("failure",)

    def price(self, model: Model, policy: Policy, costs: Costs) -> Pricing:
        ageing = virtual_age_family(model, self.name).ageing(model)
        rate = costs["failure"] * failure_rate(ageing)
        return Pricing(policy, rate, rate, warnings=tuple(no_long_run(ageing, "running to failure")))

    def due_in(self, model: Model, policy: Policy, history: History) -> float:
        return math.inf

    def simulated_due(self, policy: Policy, assets: SimulatedAssets, which: Indices, idle: Floats) -> Floats:
        return np.full(which.size, math.inf)


def virtual_age_family(model: Model, policy: str) -> VirtualAgeFamily:
    family = family_of(model)
    if not isinstance(family, VirtualAgeFamily):
        raise InputError("policy.kind", f"{policy} needs a virtual-age model, which {family.name} is not")
    return family


def settles(ageing: Ageing) -> bool:
    """Whether repairs alone keep the failure rate steady."""
    return ageing.shape == 1 or ageing.rho == 1 or (ageing.memory is None and ageing.rho > 0)


def failure_rate(ageing: Ageing) -> float:
    """The fleet's mean long-run failure rate with repairs alone: E[Z^(1/shape)] over the steady mean interval."""
    if not settles(ageing):
        return math.inf if ageing.shape > 1 else 0.0
    interval = 1.0 if ageing.shape == 1 else steady_state.mean_interval(ageing.rho, ageing.shape)
    speed = float(exp(frailty.log_moment(1 / ageing.variance, 1 / ageing.shape))) if ageing.variance else 1.0
    return speed / interval / ageing.scale


def no_long_run(ageing: Ageing, what: str) -> list[Caution]:
    """Explain a rate for `what` that is infinite or zero because the age grows without limit."""
    if settles(ageing):
        return []
    if ageing.shape < 1:
        message = "This model improves with age for ever, so its long-run failure rate is 0. Do not plan on that."
        return [Caution("no_long_run", message)]
    message = (
        f"Repairs never take back all the wear in this model, so the cost of {what} grows without limit and has no "
        "long-run rate. To price a policy, fit a family that settles, such as ara_inf."
    )
    return [Caution("no_long_run", message)]
