"""What is known of one asset: how its records begin, what happened, and when they end."""

import math
import struct
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import lt
from typing import Any, Literal, NamedTuple, get_args

from overhaul.core.errors import InputError

# In the order in which events of one instant take effect.
Kind = Literal["inspection", "failure", "preventive", "replacement"]
Start = Literal["new", "stationary", "stationary_after_repair", "in_service"]

KINDS: tuple[Kind, ...] = get_args(Kind)
STARTS: tuple[Start, ...] = get_args(Start)
STEADY_STARTS: tuple[Start, ...] = ("new", "stationary", "stationary_after_repair")
LONGEST_TIME = 1e30

_RANK = {kind: rank for rank, kind in enumerate(KINDS)}
_HEAD, _END, _UNREAD = struct.Struct(">6d"), bytes([len(KINDS)]), array("d", [math.nan]).tobytes()


class Event(NamedTuple):
    """Something that happened `time` after the records began, with any readings taken then."""

    time: float
    kind: Kind = "failure"
    level: float | None = None
    level_after: float | None = None


class Packed(NamedTuple):
    """A history's numbers as bytes, from which `Columns` makes a fleet's arrays with no Python step for each event.

    `head` holds the fields of an asset in `Columns`, big-endian so that bytes sort as numbers do. The next three have
    an entry for each event and one for the end.
    """

    head: bytes
    times: bytes
    kinds: bytes
    levels: bytes
    is_spaced: bool
    """Whether each event has an instant of its own, after time 0."""


def check_time(name: str, value: float) -> None:
    """Refuse a time that is negative, not a number, or too large to calculate with."""
    if not 0 <= value <= LONGEST_TIME:
        raise InputError(name, f"must be a finite time from 0 to {LONGEST_TIME:g}, not {value:g}")


@dataclass(frozen=True, init=False)
class History:
    """One asset's records. Events may come in any order; `end` defaults to the last of them."""

    events: tuple[Event, ...]
    end: float
    start: Start
    initial_age: float
    calendar_age: float
    earlier_preventive_period: float | None
    asset: str | None
    covariates: Mapping[str, float | str] = field(hash=False)
    packed: Packed = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        events: Sequence[Event] = (),
        *,
        end: float | None = None,
        start: Start = "new",
        initial_age: float = 0.0,
        calendar_age: float | None = None,
        earlier_preventive_period: float | None = None,
        asset: str | None = None,
        covariates: Mapping[str, float | str] | None = None,
    ) -> None:
        check_start(start, initial_age)
        _check_earlier_life(start, calendar_age, earlier_preventive_period)
        if end is not None:
            check_time("end", end)
        ordered, (times, kinds, levels, _), is_spaced = _in_order(tuple(events), LONGEST_TIME if end is None else end)
        end, ranks = float(end if end is not None else times[-1] if times else 0), bytes(map(_RANK.__getitem__, kinds))
        origin = STARTS.index(start), initial_age, calendar_age or 0, earlier_preventive_period or 0
        head = _HEAD.pack(ranks.count(_RANK["failure"]), end, *origin)
        vars(self).update(
            events=ordered,
            end=end,
            start=start,
            initial_age=float(initial_age),
            calendar_age=float(calendar_age or 0),
            earlier_preventive_period=earlier_preventive_period,
            asset=asset,
            covariates=dict(covariates or {}),
            packed=Packed(head, array("d", (*times, end)).tobytes(), ranks + _END, _packed_levels(levels), is_spaced),
        )

    def count(self, kind: Kind) -> int:
        """The number of events of one kind."""
        return self.packed.kinds.count(_RANK[kind])

    @property
    def maintenance(self) -> list[Event]:
        """All events but the inspections."""
        return [event for event in self.events if event.kind != "inspection"]

    @property
    def since_maintenance(self) -> float:
        """The time from the last maintenance of any kind, or else from the start, to `end`."""
        last = next((event.time for event in reversed(self.events) if event.kind != "inspection"), 0.0)
        return self.end - last


def check_start(start: Start, initial_age: float) -> None:
    """Refuse an unknown start, or a known age for records that begin at an unknown one."""
    if start not in STARTS:
        raise InputError("start", f"{start!r} is not a start; use one of {', '.join(STARTS)}")
    check_time("initial_age", initial_age)
    if initial_age and start != "new":
        raise InputError(
            "initial_age", f"the start {start!r} means that the age is unknown; use the start 'new' with it"
        )


def _check_earlier_life(start: Start, calendar_age: float | None, period: float | None) -> None:
    check_time("calendar_age", calendar_age or 0)
    if start == "in_service" and calendar_age is None:
        raise InputError("calendar_age", "is missing; the start 'in_service' needs the time since the asset was new")
    if start != "in_service" and calendar_age:
        raise InputError("calendar_age", "goes with the start 'in_service' only")
    if period is not None and not 0 < period <= LONGEST_TIME:
        raise InputError("earlier_preventive_period", f"must be a positive, finite time, not {period:g}")
    if period is not None and start not in ("in_service", "stationary"):
        raise InputError("earlier_preventive_period", "goes with the starts 'in_service' and 'stationary' only")


def _in_order(events: tuple[Event, ...], end: float) -> tuple[tuple[Event, ...], tuple[Any, ...], bool]:
    """The checked events in order of time, the same by field, and whether they are spaced."""
    times, kinds, _, levels_after = by_field = tuple(zip(*events, strict=True)) or ((), (), (), ())
    is_spaced = all(map(lt, (0, *times), times))
    if not events or (is_spaced and times[-1] <= end and _is_blank(levels_after) and _RANK.keys() >= set(kinds)):
        return events, by_field, is_spaced
    _check_events(events, end)
    events = tuple(sorted(events, key=lambda event: (event.time, _RANK[event.kind])))
    by_field = tuple(zip(*events, strict=True))
    return events, by_field, all(map(lt, (0, *by_field[0]), by_field[0]))


def _is_blank(levels: tuple[float | None, ...]) -> bool:
    return levels.count(None) == len(levels)


def _packed_levels(levels: tuple[float | None, ...]) -> bytes:
    if _is_blank(levels):
        return _UNREAD * (len(levels) + 1)
    return array("d", [math.nan if level is None else level for level in levels]).tobytes() + _UNREAD


def _check_events(events: Sequence[Event], end: float) -> None:
    for index, (time, kind, _, level_after) in enumerate(events):
        if not 0 <= time <= end:
            check_time(f"events.{index}.time", time)
            raise InputError(
                f"events.{index}.time", f"{time:g} is after the end, {end:g}; move `end` or drop the event"
            )
        if kind not in _RANK:
            raise InputError(f"events.{index}.kind", f"{kind!r} is not one of {', '.join(KINDS)}")
        if level_after is not None and kind != "preventive":
            raise InputError(f"events.{index}.level_after", "only a preventive event has a reading after it")
