"""What a fit and a plan say, as answers to a planner's questions."""

from dataclasses import dataclass

from overhaul.core.errors import counted
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import plans_work
from overhaul.core.registry import FAMILIES
from overhaul.store.database import Document
from overhaul.web.wording import amount, exponents, is_measured, money, percent, policy_sentence, singular

_SURE = 0.9  # a probability of saving money
_NOTHING = 0.005  # a saving
_VAGUE = 0.6  # the width of an interval for a share
_DOUBTS = {
    "not_converged": "The fit did not converge.",
    "models_disagree": "Models that fit as well advise otherwise.",
    "not_identified": "The data leave some parameters open.",
    "few_failures": "There are few failures on record.",
    "few_readings": "There are few readings on record.",
    "no_failures": "There is no failure on record.",
    "no_register": "Assets that never failed may be missing.",
}
_CHANGES = {
    "keep": "Keep what you do",
    "shorten": "Shorten the interval",
    "extend": "Extend the interval",
    "start": "Start planned work",
    "stop": "Stop planned work",
    "switch": "Change the policy",
}
_FIXED_REPAIRS = {"renewal": "All of it", "nhpp": "Nothing", "hpp": "It does not matter"}


@dataclass(frozen=True)
class Finding:
    question: str
    answer: str
    detail: str


def headline(plan: Document) -> Finding | None:
    """The advice and what it saves against today's practice, if that practice is known."""
    if not (decision := plan.get("decision")):
        return None
    answer, saving = _CHANGES[decision["change"]], plan["saving_against_today"]
    source = "the fleet's settings give" if plan["today"]["source"] == "settings" else "the records show"
    detail = [decision["reason"]]
    if saving and saving["rate"]:
        verb = "saves" if saving["rate"] > 0 else "adds"
        answer += " for most assets" * (decision["change"] == "keep")
        answer += f": the plan {verb} {percent(abs(saving['share']))} against today"
        amounts = money(abs(saving["over_horizon"]), plan["currency"])
        detail.append(f"The whole fleet's plan {verb} {amounts} per {amount(plan['horizon'])} {plan['time_unit']}.")
    detail += [f"Today's practice is as {source} it.", decision["next_step"] or ""]
    return Finding("What should change?", answer, " ".join(detail).strip())


def verdict(fit: Document, plan: Document) -> list[Finding]:
    return [
        Finding("Does it wear?", *(_drift if is_measured(fit["model"]) else _ageing)(fit)),
        Finding("How much does a repair restore?", *_repair(fit)),
        Finding("Does preventive work pay?", *_payoff(plan)),
        Finding("How sure is that?", *_certainty(fit, plan)),
    ]


def _codes(answer: Document) -> set[str]:
    return {warning["code"] for warning in answer["warnings"]}


def _interval(fit: Document, name: str) -> tuple[float, float] | None:
    """`None` for a parameter that was held."""
    if name not in fit["intervals"]:
        return None
    low, high = fit["intervals"][name]
    return -float("inf") if low is None else low, float("inf") if high is None else high


def _ageing(fit: Document) -> tuple[str, str]:
    model, interval = fit["model"], _interval(fit, "shape")
    shape = model["parameters"].get("shape")
    if shape is None and "scale" in model["parameters"]:
        hidden = " Preventive work can hide wear, and the plan allows for that." * bool(
            fit["data"]["preventive_events"]
        )
        return (
            "No sign of it",
            f"The model has a constant failure rate: an old asset is no riskier than a new one.{hidden}",
        )
    if not isinstance(shape, int | float) or model.get("baseline") == "lognormal" or "mixture" in model:
        return "No single answer", "In this model the risk need not move one way with age. See the assets' own curves."
    if interval is None:
        return "Assumed" if shape > 1 else "Assumed not", f"The shape was held at {amount(shape)}. Above 1 means wear."
    found = f"The shape is {amount(shape)} ({amount(interval[0])} to {amount(interval[1])}); above 1 means wear."
    if "no_failures" in _codes(fit):
        return "The data cannot tell", "No asset has failed yet, so the shape comes from its prior."
    if interval[1] < 1:
        return "No", f"Failures come most often soon after maintenance. {found}"
    if interval[0] <= 1 or "no_wear" in _codes(fit):
        return "The data cannot tell", f"Age may make no difference. {found}"
    return "Yes", f"The risk of a failure rises with age. {found}"


def _drift(fit: Document) -> tuple[str, str]:
    model, drift = fit["model"], _interval(fit, "drift")
    if drift and drift[0] <= 0:
        return "The data cannot tell", "The readings may only wander, with no drift towards failure."
    pace = _pace(fit)
    if "failure_level" not in model:
        return f"Yes, {pace}", "Give the reading at which an asset has failed, under Costs and settings."
    start, limit = amount(model.get("initial_level", 0)), amount(model["failure_level"])
    return f"Yes, {pace}", f"Readings move from {start} when new towards failure at {limit}."


def _pace(fit: Document) -> str:
    if interval := _interval(fit, "exponent"):
        return "ever faster" if interval[0] > 1 else "ever more slowly" if interval[1] < 1 else "steadily"
    powers = exponents(fit["model"])
    if max(powers) > 1:
        return "ever faster" if min(powers) >= 1 else "ever faster in the end"
    return "ever more slowly" if min(powers) < 1 else "steadily"


def _repair(fit: Document) -> tuple[str, str]:
    model = fit["model"]
    values, family = model["parameters"], FAMILIES[model["family"]]
    if "repair_alpha" in values:
        share = values["repair_beta"] / (values["repair_alpha"] + values["repair_beta"])
        return f"About {percent(share)}", "That is the mean share of the wear that it removes. Each repair differs."
    name = next((name for name in ("rho", "p") if name in values), None)
    if name is None and is_measured(model):
        return "Not known", "The model has no repairs, so the plan only inspects and replaces."
    if name is None:
        return _FIXED_REPAIRS.get(family.name, "No fixed share"), family.summary
    low, high = _interval(fit, name) or (values[name],) * 2
    spread = f"Between {percent(max(low, 0))} and {percent(min(high, 1))}" if high > low else "Assumed, not estimated"
    detail = f"{spread}, where 100% is as good as new."
    if f"{name}_pm" in fit["intervals"]:
        detail += f" Preventive work restores about {percent(values[f'{name}_pm'])}."
    return "The data cannot tell" if high - low > _VAGUE else f"About {percent(values[name])}", detail


def _pays(pricing: Document) -> bool:
    return (pricing.get("saving") or 0) > _NOTHING


def _has_planned_work_today(plan: Document) -> bool:
    return bool(plan.get("today")) and plans_work(Policy.from_document(plan["today"]["policy"]))


def _payoff(plan: Document) -> tuple[str, str]:
    pricing = plan["pricing"]
    if not pricing or "cost_rate" not in pricing:
        return "Not priced", "It takes the costs of a failure and of planned work. Give them under Costs and settings."
    rule = policy_sentence(pricing["policy"], plan["time_unit"])
    chance = pricing.get("probability_beats_run_to_failure") or 0
    if pricing["saving"] is None:
        if chance >= _SURE:
            return "Yes", f"With repairs alone the cost grows for ever. {rule}"
        if pricing["cost_rate"] is None:
            return "No comparison", rule
        cost = f"It costs {amount(pricing['cost_rate'])} per {singular(plan['time_unit'])}"
        return cost, f"That is for one asset. Running to failure has no price to set against it. {rule}"
    if _has_planned_work_today(plan):
        answer = (
            "Yes"
            if pricing.get("probability_beats_run_to_failure", _pays(pricing)) >= _SURE
            else "The data cannot tell"
        )
        if "intervals" not in pricing or (pricing["intervals"].get("saving") or [0, 1])[1] < 0:
            answer = "Yes" if _pays(pricing) else "No"
        cost = f"{percent(abs(pricing['saving']))} {'less' if pricing['saving'] > 0 else 'more'}"
        return (
            answer,
            f"The plan costs an expected {cost} than no planned work at all. {rule}",
        )
    if pricing["saving"] < -_NOTHING:
        return "No", f"The fleet's policy costs more than running to failure. {rule}"
    if not _pays(pricing):
        return "No", "At these costs it saves next to nothing over repairing each failure as it comes."
    return f"{'Yes' if chance >= _SURE else 'Perhaps'}, it saves {percent(pricing['saving'])}", rule


def _certainty(fit: Document, plan: Document) -> tuple[str, str]:
    pricing, data, codes = plan["pricing"] or {}, fit["data"], _codes(fit) | _codes(plan)
    doubts = [text for code, text in _DOUBTS.items() if code in codes]
    evidence = (
        counted(data["readings"], "reading") if is_measured(fit["model"]) else counted(data["failures"], "failure")
    )
    detail = f"It rests on {evidence} of {counted(data['assets'], 'asset')}."
    chance, saving = pricing.get("probability_beats_run_to_failure"), plan.get("saving_against_today")
    if saving and saving["rate"] and saving["interval"][0] != saving["interval"][1]:
        low, high = map(percent, saving["interval"])
        detail += f" The saving against today is {low} to {high}, with {percent(saving['confidence'])} probability."
        answer = (
            "Not sure" if saving["probability"] < _SURE else "Fairly sure" if doubts else "Sure, if the model holds"
        )
        return answer, " ".join([detail, *doubts])
    if chance is None or not _pays(pricing) or _has_planned_work_today(plan):
        if pricing.get("saving") is None and (cost := pricing.get("intervals", {}).get("cost_rate")):
            detail += f" Under the plausible parameters tried, the cost is {amount(cost[0])} to {amount(cost[1])}."
        return "Not sure" if doubts else "No warning signs", " ".join([detail, *doubts])
    detail += f" It pays under {'all' if chance == 1 else percent(chance)} of the plausible parameters tried"
    if saving := pricing["intervals"].get("saving"):
        detail += f", saving {percent(saving[0])} to {percent(saving[1])}"
    answer = "Not sure" if chance < _SURE else "Fairly sure" if doubts else "Sure, if the model holds"
    return answer, " ".join([f"{detail}.", *doubts])
