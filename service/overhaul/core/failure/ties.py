"""The tie rule. A failure after no time at all makes most likelihoods unbounded, so it is not counted."""

from collections.abc import Sequence
from dataclasses import replace

from overhaul.core.errors import Caution, counted, examples
from overhaul.core.history import History


def merge_ties(histories: Sequence[History], *, at_start: bool) -> tuple[list[History], list[Caution]]:
    """Count failures of one instant as one and, if `at_start`, drop those of `fails_at_start`."""
    merged: list[History] = []
    tied: list[str] = []
    instant: list[str] = []
    for index, history in enumerate(histories):
        if history.packed.is_spaced:
            merged.append(history)
            continue
        label = history.asset or f"history {index}"
        dropped = at_start and fails_at_start(history)
        last_failure = 0.0 if dropped else None
        kept = []
        for event in history.events:
            if event.kind != "failure":
                kept.append(event)
            elif event.time != last_failure:
                kept.append(event)
                last_failure = event.time
            else:
                (instant if dropped and event.time == 0 else tied).append(label)
        merged.append(history if len(kept) == len(history.events) else replace(history, events=tuple(kept)))

    cautions = []
    if tied:
        message = (
            f"Left out {counted(len(tied), 'failure')} at the same instant as another of the same asset "
            f"({examples(tied)}): such failures count as one."
        )
        cautions.append(Caution("ties_merged", message))
    if instant:
        message = (
            f"Left out {counted(len(instant), 'failure')} at time 0 of an asset that was new or just repaired "
            f"then ({examples(instant)}). If it had run before, give its `initial_age` or another `start`."
        )
        cautions.append(Caution("failure_at_start", message))
    return merged, cautions


def fails_at_start(history: History) -> bool:
    """Whether the asset failed at the very instant at which it was new, or at the repair that opens its records."""
    if (
        history.start == "stationary"
        or history.initial_age
        or history.calendar_age
        or not history.events
        or history.events[0].time
    ):
        return False
    return any(event.time == 0 and event.kind == "failure" for event in history.events)
