"""Numbers, models and policies as a person reads them."""

import re

from markupsafe import Markup, escape

from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES, sees_failures
from overhaul.store.database import Document

UNKNOWN = "–"
ACTIONS = {
    "preventive": "Preventive work",
    "replace": "Replace",
    "repair": "Repair",
    "inspect": "Inspect",
    "corrective_replace": "Replace (failed)",
    "none": "None planned",
}
KINDS = {
    "failure": "Failure",
    "preventive": "Preventive work",
    "replacement": "Replacement",
    "inspection": "Inspection",
}
PRACTICES = {
    "calendar_pm": "Preventive work by the calendar",
    "pm_interval": "Preventive work some time after any maintenance",
    "block_replacement": "Replacement at a fixed age",
    "run_to_failure": "No planned work",
}
SCHEDULES = {"30 2 * * *": "Every night", "30 2 * * mon": "Every Monday", "30 2 1 * *": "On the first of each month"}

_FAMILIES = {
    "hpp": "Constant failure rate",
    "nhpp": "Repairs as bad as old",
    "renewal": "Repairs as good as new",
    "ara_inf": "Repairs undo part of all ageing",
    "ara1": "Repairs undo part of recent ageing",
    "brown_proschan": "Repairs perfect or minimal, by chance",
    "geometric": "Each life a multiple of the last",
    "polya": "Each failure raises the rate",
    "inverse_gaussian_process": "Inverse Gaussian process",
}
_POLICIES = {
    "pm_interval": "Do preventive work {interval} {unit} after the last maintenance of any kind.",
    "calendar_pm": "Do preventive work every {period} {unit}, whatever fails in between.",
    "virtual_age_limit": "Do preventive work when the virtual age reaches {limit} {unit}.",
    "block_replacement": "Repair each failure, and replace the asset every {period} {unit}.",
    "count_replacement": "Repair each failure, and replace the asset at failure number {failures}.",
    "count_or_age_replacement": "Replace the asset at failure number {failures} or at {period} {unit} of age.",
    "periodic_inspection": "Inspect every {period} {unit}, and replace from the reading {threshold} on.",
    "predictive_inspection": "Inspect when the risk of a failure reaches {risk}. Act from the reading {threshold} on; "
    "replace rather than repair from {replace_above} on.",
}


def amount(value: object) -> str:
    """Three significant digits, or all those before the point."""
    if isinstance(value, list):
        return ", ".join(map(amount, value))
    if not isinstance(value, int | float):
        return UNKNOWN
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def money(value: object, currency: str | None) -> str:
    return f"{amount(value)} {currency}" if currency and isinstance(value, int | float) else amount(value)


def duration(time: float | None) -> str:
    """With no more digits than a forecast deserves."""
    return UNKNOWN if time is None else amount(round(time) if time >= 10 else float(f"{time:.2g}"))


def percent(share: float | None) -> str:
    if share is None:
        return UNKNOWN
    if 0 < share < 0.001 or 0.99 < share < 1:
        return "<0.1%" if share < 0.5 else ">99%"
    return f"{share:.1%}" if 0 < abs(share) < 0.0995 else f"{share:.0%}"


def day(instant: str | None) -> str:
    return instant[:10] if instant else UNKNOWN


def label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def prose(message: str) -> Markup:
    """A message of the API's, with what it has in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def is_measured(model: Document) -> bool:
    return not sees_failures(FAMILIES[model["family"]])


def exponents(model: Document) -> set[float]:
    """The powers of age in a wear model. A gamma process may be a sum of several."""
    given = model["parameters"].get("exponent", 1)
    return set(given) if isinstance(given, list) else {given}


def model_name(model: Document) -> str:
    parts = [_FAMILIES.get(model["family"], label(model["family"]))]
    parts += ["assets differ"] * bool(model.get("frailty"))
    parts += [f"{model.get('repair')} repairs"] * bool(model.get("repair"))
    if is_measured(model):
        # A candidate that leaves the exponent out has it estimated.
        straight = "exponent" in model.get("parameters", {}) and exponents(model) == {1}
        parts.append("straight path" if straight else "curved path")
    return "; ".join(parts)


def policy_sentence(policy: Document, unit: str) -> str:
    kind = POLICIES[policy["kind"]]
    values = {each.name: policy.get(each.name) for each in kind.variables}
    texts = {
        name: (percent if "risk" in name else amount)(value) for name, value in values.items() if value is not None
    }
    sentence = _POLICIES.get(kind.name, "")
    if sentence and set(re.findall(r"{(\w+)}", sentence)) <= {"unit", *texts}:
        return sentence.format(unit=unit, **texts)
    return " ".join([kind.summary, *(f"`{name}`: {texts.get(name, 'never')}." for name in values)])


def singular(unit: str) -> str:
    return unit.removesuffix("s") if len(unit) > 3 else unit
