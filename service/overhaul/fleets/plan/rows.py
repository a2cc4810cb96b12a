"""One line of a plan for each asset."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from overhaul.core.errors import InputError, counted
from overhaul.core.history import History
from overhaul.core.policies.policy import Costs, NextWork, Policy
from overhaul.core.policies.registry import situation_of
from overhaul.core.prediction.lives import affordable, lives_of
from overhaul.core.prediction.remaining import due_by_policy, due_by_risk
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets.documents import finite
from overhaul.fleets.plan.phrases import rounded
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document

QUANTILES = (0.05, 0.5, 0.95)
INSPECTION_RISK = 0.05
"""With no policy, a measured asset is inspected by the time that its risk of having failed reaches this."""

_CHUNK = 2000  # assets whose lives are held at a time
_WORK = {
    "preventive": "Preventive work",
    "replace": "Replacement",
    "repair": "Repair",
    "inspect": "Inspection",
    "corrective_replace": "Found failed: replacement",
}


@dataclass(frozen=True)
class Outlook:
    """An asset's risk within the plan's horizon and its quantiles of life, or why it has none."""

    risk: float | None = None
    times: Sequence[float] = ()
    refusal: str | None = None


_OUTLIVED = Outlook(refusal="it has run longer than any interval that the model was fitted to")


def outlooks(subject: Subject, horizon: float) -> list[Outlook]:
    models = affordable(subject.drawn or [subject.model], len(subject.histories)) or [subject.model]

    def of(histories: Sequence[History]) -> Iterator[Outlook]:
        """Assets that the model cannot take are found by halving, so that they do not cost the others their line."""
        try:
            lives = lives_of(models, histories)
            times = np.transpose([lives.quantiles(p) for p in QUANTILES]).tolist()
            for index, risk in enumerate(lives.probabilities(horizon).tolist()):
                yield Outlook(risk, times[index]) if lives.is_known(index) else _OUTLIVED
        except InputError as refusal:
            if len(histories) == 1:
                yield Outlook(refusal=refusal.message)
            else:
                yield from of(histories[: len(histories) // 2])
                yield from of(histories[len(histories) // 2 :])

    size = max(_CHUNK // len(models), 100)
    return [
        each for first in range(0, len(subject.histories), size) for each in of(subject.histories[first : first + size])
    ]


def next_work(subject: Subject, history: History, policy: Policy | None, costs: Costs) -> NextWork:
    if policy:
        situation, _ = situation_of(subject.model, costs, history, subject.setting("reward") or None, policy)
        return due_by_policy(situation, policy, history)
    if sees_failures(family_of(subject.model)):
        return NextWork(math.inf)
    return due_by_risk(subject.model, history, INSPECTION_RISK)


def row_of(subject: Subject, history: History, outlook: Outlook, work: NextWork, horizon: float) -> Document:
    """`due_in` is negative for work that is overdue."""
    calendar = subject.calendars.get(history.asset or "")

    def date(time: float) -> str | None:
        return calendar.date(time) if calendar else None

    action, due_in, unit = work.next_action, work.next_due, subject.time_unit or ""
    due_on = (date(due_in) or "")[:10] if calendar and calendar.lags else ""
    reason = _reason(action, _when(due_in, due_on, unit), outlook, horizon, unit)
    if any(caution.code == "age_unknown" for caution in work.warnings):
        reason += " It may be due earlier, since the count began before its records."
    if late := subject.late_events.get(history.asset or ""):
        reason = f"Ignores {counted(late, 'event')} after `observed_until`. {reason}"
    row = {
        "asset": history.asset,
        "action": action,
        "due_in": due_in,
        "due_date": date(due_in),
        "risk": outlook.risk,
        "quantiles": [
            {"p": p, "time": time, "date": date(time)} for p, time in zip(QUANTILES, outlook.times, strict=False)
        ],
        "failures": history.count("failure"),
        "reason": reason,
    }
    return dict(finite(row))


def _reason(action: str, when: str, outlook: Outlook, horizon: float, unit: str) -> str:
    if outlook.risk is None:
        return ("" if action == "none" else f"{_WORK[action]} {when}. ") + f"No prediction: {outlook.refusal}."
    percent = (
        "under 0.1%" if outlook.risk < 0.001 else "over 99%" if outlook.risk > 0.99 else f"{100 * outlook.risk:.2g}%"
    )
    risk = f"its risk of failure within {rounded(horizon, 2)} {unit} is {percent}"
    if action == "none":
        return f"No work is planned; {risk}."
    return f"{_WORK[action]} {when}; {risk}."


def _when(due_in: float, due_on: str, unit: str) -> str:
    """With the date `due_on`, the records end before today, so that "in 7 days" would mislead."""
    time = f"{rounded(abs(due_in), 2)} {unit}"
    if due_in < 0:
        return f"is overdue by {time}"
    if due_in == 0:
        return "is due now"
    return f"has the due date {due_on}, {time} after the records end" if due_on else f"is due in {time}"


def urgency(row: Document) -> tuple[bool, float, float]:
    """Assets that were found failed, and then by due date and by risk. Those with no planned work come last."""
    return (
        row["action"] != "corrective_replace",
        math.inf if row["due_in"] is None else row["due_in"],
        -(row["risk"] or 0),
    )
