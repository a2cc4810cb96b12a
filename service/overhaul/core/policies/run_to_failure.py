"""No planned work at all."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from overhaul.core.history import History
from overhaul.core.policies.failure_policy import FailurePolicy
from overhaul.core.policies.long_run import failure_rate, no_long_run
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.simulated import Schedule, SimulatedAssets


class RunToFailure(FailurePolicy):
    name = "run_to_failure"
    summary = "Repair each failure, and do nothing else."
    variables: ClassVar[tuple[Variable, ...]] = ()
    costs: ClassVar[tuple[str, ...]] = ("failure",)
    joins: ClassVar[bool] = True

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        if (rate := failure_rate(situation)) is None:
            return self.simulated_long_run(situation, policy)
        cost = situation.costs["failure"] * rate
        return Pricing(policy, cost, cost, warnings=tuple(no_long_run(rate)))

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        return NextWork(math.inf)

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        return Schedule(assets, random)
