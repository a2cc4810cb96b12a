"""Every kind of policy, by name, and the way in for pricing one."""

from overhaul.core.errors import InputError
from overhaul.core.model import Model
from overhaul.core.policies.pm_interval import PmInterval
from overhaul.core.policies.policy import Costs, Policy, PolicyKind, Pricing
from overhaul.core.policies.run_to_failure import RunToFailure
from overhaul.core.policies.virtual_age_limit import VirtualAgeLimit

POLICIES: dict[str, PolicyKind] = {
    kind.name: kind
    for kind in (
        RunToFailure(),
        PmInterval(),
        VirtualAgeLimit(),
    )
}


def kind_of(policy: Policy) -> PolicyKind:
    """The kind of `policy`, once the policy has passed its checks."""
    if policy.kind not in POLICIES:
        raise InputError("policy.kind", f"{policy.kind!r} is not a policy; use one of {', '.join(POLICIES)}")
    kind = POLICIES[policy.kind]
    kind.check(policy)
    return kind


def price(model: Model, policy: Policy, costs: Costs) -> Pricing:
    """The long-run cost of `policy`, with the variables that it leaves out at their best."""
    kind = kind_of(policy)
    kind.check_costs(costs)
    return kind.price(model, policy, costs)


def complete(model: Model, policy: Policy, costs: Costs) -> tuple[Policy, Pricing | None]:
    """`policy` with every variable set. Only an incomplete one is priced, and so needs costs."""
    if kind_of(policy).is_complete(policy):
        return policy, None
    pricing = price(model, policy, costs)
    return pricing.policy, pricing
