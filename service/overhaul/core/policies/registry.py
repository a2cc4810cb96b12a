"""Every kind of policy, by name, and the ways in for pricing and applying one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History, check_time
from overhaul.core.model import Model
from overhaul.core.policies.auto import Auto
from overhaul.core.policies.calendar_pm import CalendarPm
from overhaul.core.policies.dynamic_pm import DynamicPm
from overhaul.core.policies.pm_interval import PmInterval
from overhaul.core.policies.policy import Costs, Policy, PolicyKind, Pricing, Situation
from overhaul.core.policies.repair_budget import RepairBudget
from overhaul.core.policies.repair_degree import RepairDegree
from overhaul.core.policies.replacement import BlockReplacement, CountOrAgeReplacement, CountReplacement
from overhaul.core.policies.run_to_failure import RunToFailure
from overhaul.core.policies.virtual_age_limit import VirtualAgeLimit
from overhaul.core.policies.wear import WEAR_POLICIES
from overhaul.core.registry import family_of, for_asset, sees_failures

_KINDS = (
    RunToFailure(),
    PmInterval(),
    CalendarPm(),
    VirtualAgeLimit(),
    DynamicPm(),
    BlockReplacement(),
    CountReplacement(),
    CountOrAgeReplacement(),
    RepairDegree(),
    RepairBudget(),
    *WEAR_POLICIES,
)
POLICIES: dict[str, PolicyKind] = {kind.name: kind for kind in (*_KINDS, Auto(_KINDS))}
RUN_TO_FAILURE = Policy(RunToFailure.name)


def is_complete(policy: Policy) -> bool:
    return POLICIES[policy.kind].is_complete(policy)


def plans_work(policy: Policy) -> bool:
    """Whether a complete policy is other than running to failure."""
    return any(policy.variables.get(variable.name) is not None for variable in POLICIES[policy.kind].variables)


def interval_of(policy: Policy) -> float:
    """The time between the planned jobs of a complete policy; `inf` if it sets none."""
    return policy.variables.get(POLICIES[policy.kind].interval or "") or math.inf


def with_interval(policy: Policy, interval: float) -> Policy:
    """`policy` with another time between its planned jobs, if it is of a kind that has one."""
    name = POLICIES[policy.kind].interval
    return (
        Policy(policy.kind, {**policy.variables, name: interval if interval < math.inf else None}) if name else policy
    )


def at_interval(kind: str, interval: float) -> Policy:
    return with_interval(Policy(kind), interval)


def kind_of(policy: Policy, situation: Situation | None = None) -> PolicyKind:
    """The kind of `policy`, once the policy has passed its checks and is known to suit any `situation`."""
    if policy.kind not in POLICIES:
        raise InputError("policy.kind", f"{policy.kind!r} is not a policy; use one of {', '.join(POLICIES)}")
    kind = POLICIES[policy.kind]
    kind.check(policy)
    if situation and (reason := kind.unsuitable(situation.family)):
        raise InputError("policy.kind", reason)
    return kind


def situation_of(
    model: Model, costs: Costs, history: History | None, reward: Mapping[str, Any] | None, policy: Policy | None = None
) -> tuple[Situation, list[Caution]]:
    """Given a `policy`, the model may leave out the parameters that it sets."""
    if policy:
        model = kind_of(policy).completed(model, family_of(model, complete=False))
    family, own_model, cautions = for_asset(model, history)
    return Situation(family, own_model, costs, history, reward), cautions


def price(
    model: Model,
    policy: Policy,
    costs: Costs,
    *,
    history: History | None = None,
    reward: Mapping[str, Any] | None = None,
    horizon: float | None = None,
    seed: int = 0,
    rough: bool = False,
) -> Pricing:
    """The cost of `policy` in the long run or over `horizon`, with the variables that it leaves out at their best."""
    situation, cautions = situation_of(model, costs, history, reward, policy)
    if horizon is not None:
        check_time("horizon", horizon)
        if horizon < 1e-60:
            raise InputError("horizon", "must be a positive time; leave it out for the long run")
        if not sees_failures(situation.family):
            raise InputError("horizon", "a wear policy is priced over its own cycle of replacement; leave it out")
    pricing = _priced(replace(situation, horizon=horizon, seed=seed, rough=rough), policy)
    return replace(pricing, warnings=(*pricing.warnings, *cautions))


def complete(situation: Situation, policy: Policy) -> tuple[Policy, tuple[Caution, ...]]:
    """`policy` with every variable set. Only an incomplete one is priced, and so needs costs."""
    kind = kind_of(policy, situation)
    if kind.is_complete(filled := kind.filled(situation, policy)):
        return filled, ()
    pricing = _priced(situation, policy)
    return pricing.policy, pricing.warnings


def _priced(situation: Situation, policy: Policy) -> Pricing:
    kind = kind_of(policy, situation)
    kind.check_costs(situation)
    pricing, doubts = kind.price(situation, policy), kind.doubts(situation)
    return replace(pricing, warnings=(*pricing.warnings, *doubts)) if doubts else pricing
