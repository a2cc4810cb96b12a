"""Parts that are not repaired: each lives once, and its failure or removal ends its history."""

from collections.abc import Sequence

from overhaul.core.errors import Caution
from overhaul.core.history import History, Kind

_FEWEST_FAILURES = 3

INFERRED = Caution(
    "taken_as_not_repairable",
    "Every asset that failed did so once, and its records end there. So the assets are taken as parts that live once, "
    "and those that failed are in no plan or forecast. If they are repaired, set the fleet's `repairable` to true.",
)


def look_like_single_lives(histories: Sequence[History]) -> bool:
    """Whether each failure ends its asset's records, while other assets are known to have run on without one."""
    failed = [history for history in histories if history.count("failure")]
    if len(failed) < _FEWEST_FAILURES or not all(each.count("failure") == 1 and has_failed(each) for each in failed):
        return False
    return any(history.since_maintenance > 0 for history in histories)


def has_failed(history: History) -> bool:
    """Whether the records end with a failure."""
    return is_gone(history, ("failure",))


def last_events(histories: Sequence[History]) -> tuple[Kind, ...]:
    """The events that end a part's life. Preventive work is its removal, unless parts on record ran on after some."""
    runs_on = any(event.kind == "preventive" and event.time < each.end for each in histories for event in each.events)
    return ("failure", "replacement") if runs_on else ("failure", "replacement", "preventive")


def is_gone(history: History, kinds: Sequence[Kind]) -> bool:
    return any(event.kind in kinds and event.time == history.end for event in history.events[-3:])
