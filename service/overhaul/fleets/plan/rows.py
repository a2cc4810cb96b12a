"""One line of a plan for each asset."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.history import History
from overhaul.core.policies.policy import Costs, NextWork, Policy
from overhaul.core.policies.registry import situation_of
from overhaul.core.prediction.lives import affordable, lives_of
from overhaul.core.prediction.remaining import due_by_policy, due_by_risk
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets.documents import finite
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

    action = work.action if work.action != "none" else work.coming if work.due_in < math.inf else "none"
    due_in = (work.due_in if work.action == "none" else 0.0) - work.late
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
        "reason": _reason(action, due_in, outlook, horizon, subject.time_unit or ""),
    }
    return dict(finite(row))


def _reason(action: str, due_in: float, outlook: Outlook, horizon: float, unit: str) -> str:
    if outlook.risk is None:
        return f"No prediction: {outlook.refusal}."
    percent = (
        "under 0.1%" if outlook.risk < 0.001 else "over 99%" if outlook.risk > 0.99 else f"{100 * outlook.risk:.2g}%"
    )
    risk = f"its risk of failure within {_amount(horizon)} {unit} is {percent}"
    if action == "none":
        return f"No work is planned; {risk}."
    when = (
        "is due now" if due_in == 0 else f"is {'due in' if due_in > 0 else 'overdue by'} {_amount(abs(due_in))} {unit}"
    )
    return f"{_WORK[action]} {when}; {risk}."


def _amount(time: float) -> str:
    return f"{time:,.0f}" if time >= 10 else f"{time:.2g}"


def urgency(row: Document) -> tuple[bool, float, float]:
    """Assets that were found failed, and then by due date and by risk. Those with no planned work come last."""
    return (
        row["action"] != "corrective_replace",
        math.inf if row["due_in"] is None else row["due_in"],
        -(row["risk"] or 0),
    )
