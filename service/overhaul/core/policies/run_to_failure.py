"""No planned work at all."""

import math
from typing import cast

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure import frailty, steady_state
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.numerics.arrays import exp
from overhaul.core.policies.policy import NextWork, Policy, PolicyKind, Pricing, Situation
from overhaul.core.simulated import Schedule, SimulatedAssets


class RunToFailure(PolicyKind):
    name = "run_to_failure"
    summary = "Repair each failure, and do nothing else."
    variables = ()
    costs = ("failure",)

    def unsuitable(self, family: Family) -> str | None:
        return needs_virtual_age(self.name, family)

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        ageing = ageing_in(situation)
        rate = situation.costs["failure"] * failure_rate(ageing)
        return Pricing(policy, rate, rate, warnings=tuple(no_long_run(ageing)))

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        return NextWork(math.inf)

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        return Schedule(assets, random)


def needs_virtual_age(policy: str, family: Family) -> str | None:
    return (
        None
        if isinstance(family, VirtualAgeFamily)
        else f"{policy} needs a virtual-age model, which {family.name} is not"
    )


def ageing_in(situation: Situation) -> Ageing:
    return cast(VirtualAgeFamily, situation.family).ageing(situation.model)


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


def no_long_run(ageing: Ageing) -> list[Caution]:
    """Explain a rate that is infinite or zero because the age grows without limit."""
    if settles(ageing):
        return []
    if ageing.shape < 1:
        message = "This model improves with age for ever, so its long-run failure rate is 0. Do not plan on that."
        return [Caution("no_long_run", message)]
    message = (
        "Repairs never take back all the wear in this model, so the cost of running to failure grows without limit "
        "and has no long-run rate. To price a policy, fit a family that settles, such as ara_inf."
    )
    return [Caution("no_long_run", message)]
