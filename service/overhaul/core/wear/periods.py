"""From a history to the periods between repairs, with readings turned into wear."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from overhaul.core.columns import Columns
from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.history import Event, History
from overhaul.core.wear.gauge import LEVELS, Gauge
from overhaul.core.wear.repairs import RepairKind

RENEWALS = ("failure", "replacement")
"""The kinds of event after which a wearing asset is new."""

_LARGEST_DIP = 3  # in steps of the gauge
_WAYS_OUT = (
    "Record the repair or replacement that is missing, or use the family wiener_process, whose readings may go both "
    "ways."
)


@dataclass
class Period:
    """A stretch of one life with no repair inside. Times count from when the asset was new."""

    start: float
    level: float = math.nan
    """The wear at the start; NaN if it was not read."""
    repaired: bool = False
    """Whether it begins with a repair of the period before it."""
    readings: list[tuple[float, float]] = field(default_factory=list)
    end: float = math.nan
    failed: bool = False
    """Whether it ends with the asset found failed, but not read."""

    @property
    def last(self) -> tuple[float, float]:
        """The time and wear of the last reading, or of the start."""
        return self.readings[-1] if self.readings else (self.start, self.level)

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def is_seen(self) -> bool:
        return self.failed or not math.isnan(self.last[1])

    @property
    def is_read_at_end(self) -> bool:
        return self.last[0] == self.end and not math.isnan(self.last[1])


@dataclass
class Records:
    """`periods` is empty where nothing is known of the level. Those of a life follow each other."""

    periods: list[Period] = field(default_factory=list)
    stalls: int = 0
    """How many readings show no gain."""
    dips: list[str] = field(default_factory=list)
    """In words, the readings that went back and were put down to a rounding that the model does not give."""
    base_assumed: bool = False
    """Whether a repair was taken to act from the first reading, since the repair before it is not on record."""


def dip_cautions(dips: Sequence[str]) -> list[Caution]:
    if not dips:
        return []
    message = (
        f"{counted(len(dips), 'reading')} went back with no repair on record, and counted as no gain: {min(dips)}. If "
        f"that is the gauge's noise, give its `resolution`. Otherwise: {_WAYS_OUT}"
    )
    return [Caution("reading_fell", message)]


def begins_unworn(history: History) -> bool:
    """Whether the wear is known to be 0 when the records begin."""
    return history.start == "new" and not history.initial_age


def last_life(history: History) -> int:
    """The index of the first event after the last renewal."""
    renewed = max((event.time for event in history.events if event.kind in RENEWALS), default=-1)
    return sum(event.time <= renewed for event in history.events)


def smallest_gap(histories: Sequence[History], gauge: Gauge) -> float:
    """The smallest difference between readings, beyond the rounding of floats; 0 if none shows any wear."""
    read = Columns(histories).level
    repaired = [history for history in histories if history.count("preventive")]
    after = [event.level_after for history in repaired for event in history.events if event.level_after is not None]
    levels = np.append(read[~np.isnan(read)], after)
    for candidates in (levels, np.append(levels, gauge.initial)):
        distinct = np.unique(np.clip(candidates, *LEVELS))
        gaps = np.diff(distinct)
        if (gaps := gaps[gaps > 1e-12 * np.abs(distinct).max(initial=0)]).size:
            return float(f"{gaps.min():.9g}")
    return 0.0


class Reader:
    """Reads one history. `dip_step` is the gauge's step for wear that only grows, and `None` for wear that may fall."""

    def __init__(self, history: History, gauge: Gauge, kind: RepairKind, dip_step: float | None) -> None:
        self._history, self._gauge, self._kind, self._dip_step = history, gauge, kind, dip_step
        self._records = Records()
        self._born = -history.initial_age - history.calendar_age
        self._open: Period | None = None
        self._base_known = history.start == "new"
        if history.start == "new":
            self._begin(Period(0.0, 0.0))

    def whole(self) -> Records:
        """For a fit. A repair whose effect depends on unrecorded work makes the records begin anew."""
        return self._read(0, assume_base=False)

    def present_life(self) -> Records:
        """For a prediction: the periods since the last renewal, of which the last ends with the history."""
        if first := last_life(self._history):
            self._records.periods.clear()
            self._renew(self._history.events[first - 1].time)
        return self._read(first, assume_base=True)

    def _read(self, first: int, *, assume_base: bool) -> Records:
        for time, rows in self._instants(first):
            kinds = {event.kind: index for index, event in rows}
            if before := self._worst(rows, "level"):
                self._note_reading(time, *before)
            if "failure" in kinds:
                self._note_failure(time, kinds["failure"])
            elif "preventive" in kinds:
                after = self._worst(rows, "level_after") or (math.nan, kinds["preventive"])
                self._note_repair(time, *after, assume_base=assume_base)
            if kinds.keys() & RENEWALS:
                self._renew(time)
        self._close(self._history.end)
        return self._records

    def _instants(self, first: int) -> Iterator[tuple[float, list[tuple[int, Event]]]]:
        rows = list(enumerate(self._history.events))[first:]
        return ((time, list(group)) for time, group in groupby(rows, key=lambda row: row[1].time))

    def _begin(self, period: Period) -> None:
        self._open = period
        self._records.periods.append(period)

    def _close(self, time: float) -> None:
        if self._open:
            self._open.end = time - self._born
        self._open = None

    def _renew(self, time: float) -> None:
        self._close(time)
        self._born, self._base_known = time, True
        self._begin(Period(0.0, 0.0))

    def _worst(self, rows: list[tuple[int, Event]], name: str) -> tuple[float, int] | None:
        """The events of one instant count as one, with the most wear that any of them read. With that event's index."""
        found = [(reading, index) for index, event in rows if (reading := getattr(event, name)) is not None]
        for reading, index in found:
            if not LEVELS[0] <= reading <= LEVELS[1]:
                raise InputError(
                    f"events.{index}.{name}", f"must be from {LEVELS[0]:g} to {LEVELS[1]:g}, not {reading:g}"
                )
        return max(((self._gauge.wear(reading), index) for reading, index in found), default=None)

    def _note_reading(self, time: float, wear: float, index: int) -> None:
        age = time - self._born
        if self._open is None:
            self._base_known = self._history.start == "stationary_after_repair" and time == 0
            self._begin(Period(age, wear))
        elif age == self._open.start:
            self._open.level = wear
        else:
            self._open.readings.append((age, self._undipped(wear, self._open.last[1], time, index)))

    def _undipped(self, wear: float, previous: float, time: float, index: int) -> float:
        """Wear that only grows is at least what it was, or after an unread repair at least 0."""
        least = 0.0 if math.isnan(previous) else previous
        if self._dip_step is None or wear > least:
            return wear
        reading = self._gauge.reading
        dip = f"the reading {reading(wear):g} at time {time:g} shows less wear than the {reading(least):g} before it"
        if least - wear > _LARGEST_DIP * self._dip_step * (1 + 1e-6):
            raise InputError(
                f"events.{index}.level",
                f"{dip}, with no repair between, and this family's wear only grows. {_WAYS_OUT} (If wear makes these "
                "readings fall, give `initial_level` and a `failure_level` below it.)",
            )
        if wear < least and not self._gauge.step:
            self._records.dips.append(f"asset {self._history.asset!r}, {dip}" if self._history.asset else dip)
        self._records.stalls += 1
        return least

    def _note_failure(self, time: float, index: int) -> None:
        if self._open is None or self._open.last[0] == time - self._born:
            return
        if self._gauge.failure is None:
            message = f"the failure at time {time:g} has no reading; give one, or give the model its `failure_level`"
            raise InputError(f"events.{index}.level", message)
        self._open.failed = True

    def _note_repair(self, time: float, after: float, index: int, *, assume_base: bool) -> None:
        before = self._open
        if math.isnan(after) and not self._kind.parameters:
            raise InputError(
                f"events.{index}.kind",
                f"the model does not say what the preventive event at time {time:g} did. Give the model a `repair`, "
                "give the event its `level_after`, or record it as a replacement or an inspection",
            )
        self._close(time)
        blind = self._kind.remembers and not self._base_known
        follows = before is not None and bool(self._kind.parameters) and (assume_base or not blind)
        if follows or not math.isnan(after):
            self._begin(Period(time - self._born, after, repaired=follows))
        self._records.base_assumed = blind and follows and math.isnan(after)
        self._base_known |= not math.isnan(after)
        if before and follows and not assume_base and not math.isnan(after) and not self._kind.is_proportional:
            self._check_effect(before, after, time, f"events.{index}.level_after")

    def _check_effect(self, before: Period, after: float, time: float, field: str) -> None:
        """A repair that rewinds, or leaves a share, ends strictly between the level before it and its base."""
        if self._kind.rewinds and self._dip_step is None:
            return
        base = before.level if self._kind.rewinds and not math.isnan(before.level) else 0.0
        top = before.last[1] if before.is_read_at_end else math.inf
        low, high = (base, top) if self._dip_step is not None else sorted((base, top))
        if low < after < high or (self._dip_step is None and top == math.inf and after):
            return
        if self._dip_step is None or max(low - after, after - high) > _LARGEST_DIP * self._dip_step * (1 + 1e-6):
            raise InputError(
                field,
                f"this kind of repair cannot leave the reading {self._gauge.reading(after):g} at time {time:g}: it "
                f"removes some wear, and never goes beyond {self._gauge.reading(base):g}. Correct the reading, record "
                "a replacement, or use the repair ard1 or ard_inf",
            )
        self._records.stalls += 1
        self._records.periods[-1].level = min(max(after, low), high)
