"""Times and policies as the sentences of a plan write them."""

import math

from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import interval_of, plans_work

_POLICIES = {
    "calendar_pm": "preventive work every {} by the calendar",
    "pm_interval": "preventive work {} after the last maintenance",
    "virtual_age_limit": "preventive work at a virtual age of {}",
    "block_replacement": "replacement every {}",
}


def rounded(time: float, digits: int = 3) -> str:
    """To so many significant digits, or to all those before the point."""
    return f"{time:,.0f}" if 10 ** (digits - 1) <= time < 1e12 else f"{time:.{digits}g}"


def in_words(policy: Policy, unit: str) -> str:
    """A complete policy, as a noun phrase."""
    if policy.kind in _POLICIES and interval_of(policy) < math.inf:
        return _POLICIES[policy.kind].format(f"{rounded(interval_of(policy))} {unit}")
    if not plans_work(policy):
        return "running to failure"
    values = (f"{name} {value:.3g}" for name, value in policy.variables.items() if isinstance(value, int | float))
    return f"`{policy.kind}` with {' and '.join(values) or 'the given settings'}"
