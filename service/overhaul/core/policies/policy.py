"""A policy as plain data, its price, and what a kind of policy must provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.model import Model, Setting
from overhaul.core.numerics.arrays import Floats
from overhaul.core.simulated import Schedule, SimulatedAssets

Costs = Mapping[str, float]

COSTS = {
    "failure": "The whole cost of a failure: the repair, and what the stoppage loses.",
    "preventive": "The whole cost of one piece of preventive work.",
    "replacement": "A planned replacement.",
    "corrective_replacement": "Replacing an asset that is found failed.",
    "inspection": "One inspection.",
    "failed_repair_extra": "On top of `preventive`, when a repair does not take and the asset is replaced.",
    "downtime": "For each unit of time that an asset lies failed.",
    "minimal_repair": "A repair with rho 0.",
    "perfect_repair": "A repair with rho 1.",
    "exponent": "The power of rho by which a repair's cost rises from minimal to perfect.",
}
LARGEST_COST = 1e30


@dataclass(frozen=True)
class Policy:
    """A rule for maintenance. A variable that is left out is optimised, and `None` means never."""

    kind: str
    variables: Mapping[str, Any] = field(default_factory=dict)
    """Its settings too."""

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Policy":
        """From a policy as the HTTP API writes it."""
        return cls(document["kind"], {name: value for name, value in document.items() if name != "kind"})

    def document(self) -> dict[str, Any]:
        """The policy as the HTTP API writes it."""
        return {"kind": self.kind, **self.variables}


@dataclass(frozen=True)
class Variable:
    """A number, or with `type` a whole number or a list, that a policy can be tuned by."""

    name: str
    meaning: str
    example: Any
    valid: tuple[float, float] = (1e-60, 1e60)
    type: Any = float


@dataclass(frozen=True)
class Situation:
    """What a policy is applied to. The model is checked, and is that of the asset if there is a history."""

    family: Family
    model: Model
    costs: Costs = field(default_factory=dict)
    history: History | None = None
    reward: Mapping[str, Any] | None = None
    horizon: float | None = None
    """The span to price, from the end of the history or from new, in place of the long run."""
    seed: int = 0
    rough: bool = False
    """Whether a quick price will do: one with no curve, and few draws if it is simulated."""


@dataclass(frozen=True)
class Pricing:
    """A complete policy and its long-run cost for each unit of time: `inf` if it grows for ever, `None` if moot."""

    policy: Policy
    cost_rate: float | None
    run_to_failure_cost_rate: float | None
    curve: tuple[dict[str, float], ...] = ()
    warnings: tuple[Caution, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further fields of the answer, as JSON."""

    @property
    def saving(self) -> float | None:
        """The share of the cost of running to failure that the policy saves."""
        rate, unplanned = self.cost_rate, self.run_to_failure_cost_rate
        return 1 - rate / unplanned if rate is not None and unplanned and max(rate, unplanned) < math.inf else None


@dataclass(frozen=True)
class NextWork:
    """When work is next due, counted from the end of the history (`inf` for never), and what is due right then."""

    due_in: float
    action: str = "none"
    warnings: tuple[Caution, ...] = ()
    coming: str = "inspect"
    """What falls due after `due_in`."""
    late: float = 0.0
    """How long ago the work fell due."""

    @property
    def next_action(self) -> str:
        """The work that is due now, or else the next to come."""
        return self.action if self.action != "none" else self.coming if self.due_in < math.inf else "none"

    @property
    def next_due(self) -> float:
        """The time to `next_action`, which is negative if it is overdue."""
        return (self.due_in if self.action == "none" else 0.0) - self.late

    @classmethod
    def after(cls, time: float, work: str) -> "NextWork":
        """`work` after `time`, which is negative if it is overdue. An inspection is no action."""
        return cls(max(time, 0.0), "none" if time > 0 or work == "inspect" else work, coming=work, late=max(-time, 0.0))


def unknown_clock(since: str) -> Caution:
    """For a due date that counts from something which happened before an old asset's records began."""
    message = (
        f"The asset was in use before its records began, and the date of {since} is not known. The policy counts from "
        "the start of the records instead, so the work may be due earlier than stated."
    )
    return Caution("age_unknown", message)


def for_each_draw(values: Sequence[float], assets: SimulatedAssets) -> Floats:
    """One value for each history, repeated for `assets`, which hold equally many draws of each history in turn."""
    return np.repeat(np.array(values, dtype=float), assets.age.size // len(values))


class PolicyKind(ABC):
    """One kind of policy. A subclass and a line in the registry make it available everywhere."""

    name: ClassVar[str]
    summary: ClassVar[str]
    variables: ClassVar[tuple[Variable, ...]]
    settings: ClassVar[tuple[Setting, ...]] = ()
    costs: ClassVar[tuple[str, ...]]
    interval: ClassVar[str | None] = None
    """The variable that sets the time between planned jobs, in the unit of the times, if there is one."""
    joins: ClassVar[bool] = False
    """Whether it has a `joint_schedule`."""

    @abstractmethod
    def unsuitable(self, family: Family) -> str | None:
        """Why the policy has no meaning for `family` and what to use instead, or `None` if it has."""

    @abstractmethod
    def price(self, situation: Situation, policy: Policy) -> Pricing:
        """Find the variables that `policy` leaves out, and price the result."""

    @abstractmethod
    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        """The next planned work under a complete policy."""

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        """A complete policy at work on simulated assets, from the end of the situation's history."""
        return self.joint_schedule([policy], [situation.history or History()], assets, random)

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        """The same with a policy for each history. `assets` hold equally many draws of each history in turn."""
        raise NotImplementedError

    def assumptions(self, policy: Policy, history: History) -> list[Caution]:
        """What the due date under a complete policy assumes about the time before the records."""
        return []

    def doubts(self, situation: Situation) -> list[Caution]:
        """Why its price at these costs cannot be set against that of other policies."""
        return []

    def completed(self, model: Model, family: Family) -> Model:
        """`model` with stand-ins for the parameters that the policy sets, so that they may be left out."""
        return model

    def applied(self, situation: Situation, policy: Policy) -> Situation:
        """The situation with the parameters and costs that a complete policy sets."""
        return situation

    def filled(self, situation: Situation, policy: Policy) -> Policy:
        """`policy` with the variables that have only one value in this situation."""
        return policy

    def is_complete(self, policy: Policy) -> bool:
        return all(variable.name in policy.variables for variable in self.variables)

    def check(self, policy: Policy) -> None:
        """Refuse a variable or setting that is foreign or out of range."""
        known = {each.name for each in self.variables} | {each.name for each in self.settings}
        with within("policy"):
            for name in policy.variables.keys() - known:
                raise InputError(name, f"is not a variable of {self.name}")
            for setting in self.settings:
                setting.check(policy.variables.get(setting.name))
            for variable in self.variables:
                (low, high), value = variable.valid, policy.variables.get(variable.name)
                if value is not None and not np.all((low <= np.array(value)) & (np.array(value) <= high)):
                    raise InputError(variable.name, f"must be from {low:g} to {high:g}, or null for never; not {value}")
                if variable.type is int and value is not None and value % 1:
                    raise InputError(variable.name, f"must be a whole number, not {value}")

    def check_costs(self, situation: Situation) -> None:
        """Refuse costs that the policy cannot be priced with."""
        for name in self.costs:
            if name not in situation.costs:
                raise InputError(f"costs.{name}", f"is missing; {self.name} needs {', '.join(self.costs)}")
            if not 1 / LARGEST_COST <= situation.costs[name] <= LARGEST_COST:
                raise InputError(f"costs.{name}", f"must be a positive, finite amount, not {situation.costs[name]:g}")
