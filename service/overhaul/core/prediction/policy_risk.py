"""How far a policy's price can be trusted, given equally likely models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from overhaul.core.errors import InputError
from overhaul.core.model import Model
from overhaul.core.policies.policy import Costs, Policy, Pricing
from overhaul.core.policies.registry import kind_of, price
from overhaul.core.registry import family_of, sees_failures

_FEWER_DRAWS = 8  # where each optimum is dear


@dataclass(frozen=True)
class PolicyRisk:
    """An interval is the range over n models, so it holds one more with the probability (n − 1)/(n + 1)."""

    intervals: dict[str, tuple[float, float]]
    confidence: float
    probability_beats_run_to_failure: float | None


def policy_risk(models: Sequence[Model], asked: Policy, pricing: Pricing, costs: Costs, **options: Any) -> PolicyRisk:
    """`pricing` answers `asked` at the estimate. Each of `models` prices that answer, and finds its own best setting.

    `options` are those of `price`.
    """
    chosen = pricing.policy
    free = [
        each.name
        for each in kind_of(chosen).variables
        if each.name not in asked.variables and each.type in (int, float)
    ]
    open_ended = Policy(chosen.kind, {name: value for name, value in chosen.variables.items() if name not in free})
    by_formula = sees_failures(family_of(models[0], complete=False)) and "standard_error" not in pricing.details
    options |= {"horizon": pricing.details.get("horizon"), "rough": True}

    found: dict[str, list[float]] = {}
    beats = []
    for model in models if by_formula else models[:_FEWER_DRAWS]:
        try:
            same = price(model, chosen, costs, **options)
            best = price(model, open_ended, costs, **options).policy.variables if free else {}
        except InputError:  # such as a draw whose reward has no mean
            continue
        values = {name: math.inf if best[name] is None else best[name] for name in free}
        values |= {"cost_rate": same.cost_rate, "saving": _saving(same), "profit_rate": same.details.get("profit_rate")}
        for name, value in values.items():
            if value is not None:
                found.setdefault(name, []).append(value)
        beats.append(values["saving"])

    known = [saving > 1e-3 for saving in beats if saving is not None]
    return PolicyRisk(
        {name: (min(values), max(values)) for name, values in found.items()},
        max(len(beats) - 1, 0) / (len(beats) + 1),
        sum(known) / len(known) if known else None,
    )


def _saving(pricing: Pricing) -> float | None:
    """As `Pricing.saving`, but all of it where only running to failure costs without limit."""
    finite = pricing.cost_rate is not None and pricing.cost_rate < math.inf
    return 1.0 if finite and pricing.run_to_failure_cost_rate == math.inf else pricing.saving
