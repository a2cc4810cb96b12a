"""The policy that each asset of a plan follows. Assets with like costs share one pricing."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.policies.policy import Costs, Policy, Pricing
from overhaul.core.policies.registry import POLICIES, price
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.registry import for_asset
from overhaul.fleets.documents import finite, policy_from, warning_documents
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document

_AS_GOOD = 0.01  # a simpler policy is taken if it costs at most this much more
_MOST_PRICINGS = 12
_TIMES = ("interval", "limit", "period")


def cost_groups(costs: Sequence[Costs]) -> tuple[list[Costs], list[Caution]]:
    """Each asset's costs, rounded as little as leaves few different ones. Only their ratios decide a policy."""

    def rounded(own: Costs, step: float) -> tuple[tuple[str, float], ...]:
        unit = own.get("preventive") or own.get("replacement") or 1.0
        ratios = {name: value if name == "exponent" else value / unit for name, value in sorted(own.items())}
        return tuple((name, float(f"{_stepped(ratio, step):.9g}")) for name, ratio in ratios.items())

    for step in (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2):
        groups = [rounded(own, step) for own in costs]
        if len(set(groups)) <= _MOST_PRICINGS:
            break
    message = (
        f"The assets have so many different costs that their ratios were rounded, by up to {math.expm1(step / 2):.0%}."
    )
    return list(map(dict, groups)), [Caution("costs_rounded", message)] * bool(step)


def _stepped(ratio: float, step: float) -> float:
    return math.exp(step * round(math.log(ratio) / step)) if step and ratio else ratio


def advice_for(subject: Subject, costs: Costs, *, with_risk: bool) -> Document:
    """The policy for a typical asset with these costs, as JSON so that the next plan can use it again."""
    asked, reward = policy_from(subject.setting("policy") or {"kind": "auto"}), subject.setting("reward") or None
    if asked.kind == "dynamic_pm":  # its interval holds for one cycle of one asset, so it fixes no due date
        asked = Policy("pm_interval")
    try:
        pricing = price(subject.model, asked, costs, reward=reward)
    except InputError as refusal:
        complete = (
            asked.kind != "auto" and POLICIES[asked.kind].is_complete(asked) and refusal.field.startswith("costs")
        )
        message = f"No policy was priced: {refusal.field} {refusal.message}."
        if not costs:
            message = "No policy was priced, because the fleet has no costs. Give them in its settings."
        return {
            "policy": asked.document() if complete else None,
            "warnings": warning_documents([Caution("not_priced", message)]),
        }
    if "candidates" in pricing.details and (simpler := simplest(pricing)) != pricing.policy:
        again = price(subject.model, simpler, costs, reward=reward, horizon=pricing.details.get("horizon"))
        pricing = replace(again, warnings=pricing.warnings)
    advice = {
        "policy": pricing.policy.document(),
        "cost_rate": pricing.cost_rate,
        "run_to_failure_cost_rate": pricing.run_to_failure_cost_rate,
        "saving": pricing.saving,
        "curve": pricing.curve,
        "warnings": warning_documents(pricing.warnings),
    }
    if with_risk and subject.drawn:
        advice |= asdict(policy_risk(subject.drawn, asked, pricing, costs, reward=reward))
    return dict(finite(advice))


def simplest(pricing: Pricing) -> Policy:
    """The first in the registry of the candidates that fix a due date and cost all but as little as their best."""
    rates = [
        (policy_from(each["policy"]), each["cost_rate"])
        for each in pricing.details["candidates"]
        if each["cost_rate"] is not None and each["policy"]["kind"] != "dynamic_pm"
    ]
    if not pricing.cost_rate or pricing.details.get("profit_rate") is not None or not rates:
        return Policy("pm_interval") if pricing.policy.kind == "dynamic_pm" else pricing.policy
    least = min(rate for _, rate in rates)
    good = [policy for policy, rate in rates if rate <= least * (1 + _AS_GOOD)]
    return min(good, key=lambda policy: list(POLICIES).index(policy.kind))


def slowness(subject: Subject, history: History) -> float:
    """How many times longer than for a typical asset all times are for this one, by its covariates."""
    if not subject.model.settings.get("covariates"):
        return 1.0
    own, typical = (for_asset(subject.model, each)[1].parameters["scale"] for each in (history, None))
    return own / typical


def stretched(policy: Policy, factor: float) -> Policy:
    """The best policy of an asset whose times are all `factor` times longer."""
    times = {name: policy.variables[name] * factor for name in _TIMES if policy.variables.get(name)}
    return Policy(policy.kind, {**policy.variables, **times})
