"""The work that is done on a fleet's simulated assets: that of a policy, or that of its own past."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.dynamic_pm import DynamicPm
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import POLICIES, kind_of, situation_of
from overhaul.core.registry import for_asset
from overhaul.core.simulated import Record, Schedule, SimulatedAssets


class Plan(ABC):
    """Makes the schedule for simulated assets."""

    def group_of(self, history: History) -> str | None:
        """`together` serves assets of one group. An asset with none must be simulated alone."""
        return ""

    @abstractmethod
    def alone(self, model: Model, history: History, count: int, random: np.random.Generator) -> Schedule:
        """At work on `count` draws of one asset."""

    @abstractmethod
    def together(
        self, model: Model, histories: Sequence[History], assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        """At work on `assets`, which hold equally many draws of each history in turn."""


@dataclass(frozen=True)
class ByPolicy(Plan):
    """`policy` is complete, but `dynamic_pm` may leave each asset's first interval to its own rule."""

    policy: Policy
    costs: Costs
    reward: Mapping[str, Any] | None = None
    own: Mapping[str | None, Policy] = field(default_factory=dict)
    """By asset, the policies that differ from `policy`."""

    def _of(self, history: History) -> Policy:
        return self.own.get(history.asset, self.policy)

    def group_of(self, history: History) -> str | None:
        name = self._of(history).kind
        return name if POLICIES[name].joins else None

    def alone(self, model: Model, history: History, count: int, random: np.random.Generator) -> Schedule:
        kind = kind_of(policy := self._of(history))
        situation = kind.applied(situation_of(model, self.costs, history, self.reward, policy)[0], policy)
        if isinstance(kind, DynamicPm):
            policy = replace(policy, variables={"interval": 0.0, **policy.variables})
        assets = situation.family.simulated_assets(situation.model, history, count, random)
        return kind.schedule(situation, policy, assets, random)

    def together(
        self, model: Model, histories: Sequence[History], assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        policies = list(map(self._of, histories))
        return kind_of(policies[0]).joint_schedule(policies, histories, assets, random)


@dataclass(frozen=True)
class Routine(Plan):
    """Planned work at fixed periods, each asset at a random point of them; and some failures met by replacement."""

    preventive_period: float = np.inf
    replacement_period: float = np.inf
    replaced_share: float = 0.0

    @classmethod
    def seen_in(cls, histories: Sequence[History]) -> "Routine":
        """At the fleet's pace so far."""
        observed = sum(history.end for history in histories)
        failures, preventive, replacements = (
            sum(history.count(kind) for history in histories) for kind in ("failure", "preventive", "replacement")
        )
        forced = sum(
            len({time for time, kind, _, _ in each.events if kind == "failure"} & _replaced_at(each))
            for each in histories
        )

        def period(count: int) -> float:
            return observed / count if count and observed else np.inf

        return cls(period(preventive), period(replacements - forced), forced / max(failures, 1))

    @property
    def plans_work(self) -> bool:
        return min(self.preventive_period, self.replacement_period) < np.inf

    def alone(self, model: Model, history: History, count: int, random: np.random.Generator) -> Schedule:
        family, own, _ = for_asset(model, history)
        return _AsBefore(family.simulated_assets(own, history, count, random), random, self)

    def together(
        self, model: Model, histories: Sequence[History], assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        return _AsBefore(assets, random, self)


def _replaced_at(history: History) -> set[float]:
    return {event.time for event in history.events if event.kind == "replacement"}


class _AsBefore(Schedule):
    def __init__(self, assets: SimulatedAssets, random: np.random.Generator, routine: Routine) -> None:
        super().__init__(assets, random)
        self._periods, self._share = (routine.preventive_period, routine.replacement_period), routine.replaced_share
        self._left = [period * (1 - random.random(assets.age.size)) for period in self._periods]

    def due(self, which: Indices) -> Floats:
        return np.minimum(self._left[0][which], self._left[1][which])

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        self.apply(which[failed], "failure", record)
        if self._share:
            self.apply(which[failed & (self.random.random(which.size) < self._share)], "replacement", record)
        for kind, period, left in zip(("preventive", "replacement"), self._periods, self._left, strict=True):
            left[which] -= elapsed
            due = which[left[which] <= 0]
            self.apply(due, kind, record)  # type: ignore[arg-type]
            left[due] = period
