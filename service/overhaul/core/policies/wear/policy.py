"""What the wear policies have in common."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.policy import LARGEST_COST, Costs, NextWork, Policy, PolicyKind, Pricing, Situation
from overhaul.core.policies.wear.reward import INFINITE_LOSS, Reward, reward_from
from overhaul.core.wear.family import WearFamily
from overhaul.core.wear.life import Condition, WearLife
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.process import far_tails
from overhaul.core.wear.wearing import Wearing

THRESHOLDS = (-1e61, 1e61)
"""The range of a variable that is a reading. It holds, with room to spare, all that a gauge can show."""
CURVE = np.geomspace(1 / 4, 4, 9)
"""The multiples of the chosen setting at which the curve of an answer is priced."""


@dataclass(frozen=True)
class Plant:
    """A situation in the terms of wear. The failure level is the model's, or else where the reward reaches zero."""

    wearing: Wearing
    costs: Costs
    reward: Reward | None

    @property
    def limit(self) -> float:
        return self.wearing.gauge.needed_limit()

    def typical_life(self) -> float:
        """The median time that a new asset takes to fail or, with no failure level, to wear through the reward."""
        wearing, gauge = self.wearing, self.wearing.gauge
        if gauge.failure is None and self.reward:
            wearing = replace(wearing, gauge=replace(gauge, failure=gauge.reading(self.reward.span)))
        life = WearLife(wearing, Nodes.unworn(), 0.0, 0.0).quantile(0.5)
        if not 1e-30 < life < 1e30:
            raise InputError("model.parameters", f"give a new asset a median life of {life:.3g}, so no period is best")
        return life

    def wear_at(self, policy: Policy, name: str, lowest: float = 0.0) -> float:
        """A variable that is a reading, as wear. Never is the failure level."""
        gauge, reading = self.wearing.gauge, policy.variables[name]
        wear = gauge.limit if reading is None else gauge.wear(reading)
        if not (wear > 0 and lowest * (1 - 1e-9) <= wear <= gauge.limit * (1 + 1e-9)):
            ends = f"{gauge.reading(lowest):g} and the failure level, {gauge.reading(gauge.limit):g}"
            raise InputError(f"policy.{name}", f"must be a reading between {ends}; not {reading}")
        return min(max(wear, lowest), gauge.limit)


class WearPolicy(PolicyKind):
    """A subclass says which costs it needs, and may refuse a model in `plant`."""

    @abstractmethod
    def needed_costs(self, plant: Plant) -> Sequence[str]:
        """Those of `costs` that apply."""

    def unsuitable(self, family: Family) -> str | None:
        if isinstance(family, WearFamily):
            return None
        return f"{self.name} needs a model of measured wear, such as gamma_process, which {family.name} is not"

    def plant(self, situation: Situation) -> Plant:
        wearing = cast(WearFamily, situation.family).wearing(situation.model)
        if not situation.reward:
            return Plant(wearing, situation.costs, None)
        reward, gauge = reward_from(situation.reward, wearing.gauge)
        return Plant(replace(wearing, gauge=gauge), situation.costs, reward)

    def condition(self, situation: Situation, history: History) -> Condition:
        model, failure = situation.model, self.plant(situation).wearing.gauge.failure
        model = model if failure is None else replace(model, settings={**model.settings, "failure_level": failure})
        return cast(WearFamily, situation.family).condition(model, history)

    def first_due(self, situation: Situation, policy: Policy) -> float:
        """When a simulation first looks at an asset: at once, if the history calls for action."""
        work = self.next_work(situation, policy, situation.history or History())
        return work.due_in if work.action == "none" else 0.0

    def cost_of_delay(
        self,
        situation: Situation,
        history: History,
        work: NextWork,
        delay: float,
        loss_rate: float,
        mean_interval: float | None,
    ) -> float:
        """By marginal cost analysis: the failures, downtime and lost reward of the wait, less what it spares the plant.

        A late repair or replacement spares the policy's `loss_rate`, which is net of any reward. A late inspection
        spares a share of one inspection, and is taken to be what would have prevented the failures of the wait.
        """
        plant, condition, costs = self.plant(situation), self.condition(situation, history), situation.costs
        nodes, weights = unit_rule(8)
        start, life = max(work.next_due, 0.0), condition.life()
        times = start + delay * nodes
        first, last, *failed = map(life.failure_probability, (start, start + delay, *times.tolist()))
        job = costs.get("preventive" if work.next_action == "repair" else "replacement", 0.0)
        extra = max(costs.get("corrective_replacement", job) - job, 0) * (last - first)
        extra += costs.get("downtime", 0.0) * delay * float(weights @ failed)
        if work.next_action == "inspect":
            return extra - costs.get("inspection", 0.0) * delay / (mean_interval or math.inf)
        if plant.reward:
            at, wearing = condition.levels(0), plant.wearing
            with far_tails():
                clocks = wearing.clock.gain(at.age, at.idle + times[:, None])
                extra -= delay * float(weights @ plant.reward.mean(wearing.process, at.wear, clocks) @ at.weight)
        return extra - loss_rate * delay

    def check_costs(self, situation: Situation) -> None:
        """Any of them may be 0."""
        needed = self.needed_costs(self.plant(situation))
        for name in needed:
            if name not in situation.costs:
                raise InputError(f"costs.{name}", f"is missing; here {self.name} needs {', '.join(needed)}")
            if not 0 <= situation.costs[name] <= LARGEST_COST:
                raise InputError(f"costs.{name}", f"must be a finite amount, 0 or more, not {situation.costs[name]:g}")

    def unpriced(self, plant: Plant, policy: Policy, interval: str) -> Pricing | None:
        """The price where there is nothing to calculate: the reward has no mean, or `interval` is never."""
        completed = Policy(self.name, {variable.name: None for variable in self.variables} | dict(policy.variables))
        if plant.reward and not plant.reward.has_mean(plant.wearing.process):
            return Pricing(completed, None, None, warnings=(INFINITE_LOSS,), details={"profit_rate": -math.inf})
        if policy.variables.get(interval, 0) is not None:
            return None
        if plant.wearing.process.speed <= 0:
            raise InputError(f"policy.{interval}", "cannot be never for wear that does not grow, which has no long run")
        caution = Caution("never_maintained", "With no work ever planned, the asset wears out and stays so.")
        if plant.reward:
            return Pricing(completed, 0.0, None, warnings=(caution,), details={"profit_rate": plant.reward.worn_out})
        return Pricing(completed, plant.costs["downtime"], None, warnings=(caution,))


def called_for(wear: float, limit: float, replace_from: float) -> str | None:
    """The replacement that a known level calls for."""
    if wear >= replace_from:
        return "corrective_replace" if wear >= limit else "replace"
    return None


def at_edge(name: str, value: float) -> Caution:
    message = (
        f"No {name} is best: the rate goes on improving to the end of the range searched, {value:.4g}. Check the "
        "costs; one that is 0, or a failure that costs no more than planned work, has this effect."
    )
    return Caution("no_optimum", message)
