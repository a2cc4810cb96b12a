"""A policy as plain data, its price, and what a kind of policy must provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from overhaul.core.errors import Caution, InputError
from overhaul.core.family import SimulatedAssets
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices

Costs = Mapping[str, float]

COSTS = {
    "failure": "The whole cost of a failure: the repair, and what the stoppage loses.",
    "preventive": "The whole cost of one piece of preventive work.",
}
COST_RANGE = (1e-30, 1e30)


@dataclass(frozen=True)
class Policy:
    """A rule for maintenance. A variable that is left out is optimised, and `None` means never."""

    kind: str
    variables: Mapping[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Variable:
    """A number that a policy can be tuned by."""

    name: str
    meaning: str
    example: float
    valid: tuple[float, float] = (1e-60, 1e60)


@dataclass(frozen=True)
class Pricing:
    """A complete policy and its long-run cost for each unit of time, which is `inf` if it grows for ever."""

    policy: Policy
    cost_rate: float
    run_to_failure_cost_rate: float
    curve: tuple[dict[str, float], ...] = ()
    warnings: tuple[Caution, ...] = ()

    @property
    def saving(self) -> float | None:
        """The share of the cost of running to failure that the policy saves."""
        comparable = 0 < self.run_to_failure_cost_rate < math.inf and self.cost_rate < math.inf
        return 1 - self.cost_rate / self.run_to_failure_cost_rate if comparable else None


class PolicyKind(ABC):
    """One kind of policy. A subclass and a line in the registry make it available everywhere."""

    name: ClassVar[str]
    summary: ClassVar[str]
    variables: ClassVar[tuple[Variable, ...]]
    costs: ClassVar[tuple[str, ...]]

    @abstractmethod
    def price(self, model: Model, policy: Policy, costs: Costs) -> Pricing:
        """Find the variables that `policy` leaves out, and price the result."""

    @abstractmethod
    def due_in(self, model: Model, policy: Policy, history: History) -> float:
        """The time from the end of `history` to the next planned work: 0 if overdue, `inf` if there is none."""

    @abstractmethod
    def simulated_due(self, policy: Policy, assets: SimulatedAssets, which: Indices, idle: Floats) -> Floats:
        """The same for simulated assets, whose last maintenance was `idle` ago."""

    def is_complete(self, policy: Policy) -> bool:
        return all(variable.name in policy.variables for variable in self.variables)

    def check(self, policy: Policy) -> None:
        """Refuse a variable that is foreign or out of range."""
        declared = {variable.name: variable for variable in self.variables}
        for name, value in policy.variables.items():
            if name not in declared:
                raise InputError(f"policy.{name}", f"is not a variable of {self.name}")
            low, high = declared[name].valid
            if value is not None and not low <= value <= high:
                raise InputError(
                    f"policy.{name}", f"must be from {low:g} to {high:g}, or null for never; not {value:g}"
                )

    def check_costs(self, costs: Costs) -> None:
        """Refuse costs that the policy cannot be priced with."""
        for name in self.costs:
            if name not in costs:
                raise InputError(f"costs.{name}", f"is missing; {self.name} needs {' and '.join(self.costs)}")
            if not COST_RANGE[0] <= costs[name] <= COST_RANGE[1]:
                raise InputError(f"costs.{name}", f"must be a positive, finite amount, not {costs[name]:g}")
