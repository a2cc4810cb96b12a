"""A fleet's histories, built from its events, its register and its settings. The events are never altered."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import sub
from typing import cast

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import Event, History, Start, check_time
from overhaul.fleets import assets as register
from overhaul.fleets import fleet as fleets
from overhaul.fleets.biases import Notes, is_reading, quiet_edges
from overhaul.fleets.documents import history_document, warning_documents
from overhaul.fleets.fleet import Fleet
from overhaul.intake.instants import DAY, SECOND, format_instant, moment_of, now
from overhaul.store import assets, events
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.events import Entry

AsOf = str | float | None

_ROUNDING = 1e-9  # relative; so that 0.1 + 0.2 is within 0.3 in any unit
_LONGEST_DAY = 2 * DAY
_STALE = 14 * DAY
_event = partial(tuple.__new__, Event)  # twice as quick as calling the class


@dataclass(frozen=True)
class Calendar:
    """Turns the times of an answer, which count from the end of a history, into dates."""

    fleet: Fleet
    end: float
    unit: float
    """The microseconds that the asset takes for one unit of the fleet's time."""
    closed: bool = False
    """Whether the asset was retired, or its records closed, before the date that was asked for."""

    @property
    def lags(self) -> bool:
        """Whether the records end so long before today that a time from their end is not one from now."""
        return self.end < now() - DAY

    def date(self, time: float) -> str | None:
        """To the second; `None` for a time that is infinite or past the year 9999."""
        try:
            return format_instant(round(self.end / SECOND + time * self.unit / SECOND) * SECOND, self.fleet.zone)
        except (OverflowError, ValueError):
            return None


def stale_records(calendars: Iterable[Calendar]) -> list[Caution]:
    """Warn if the records of assets that are still in service end long before today."""
    stale = [calendar for calendar in calendars if not calendar.closed and calendar.end < now() - _STALE]
    if not stale:
        return []
    end = (max(stale, key=lambda calendar: calendar.end).date(0) or "")[:10]
    message = (
        f"The records end on {end}, and times such as `due_in` count from then and not from today, so dates may have "
        'passed already. Import the newer records. If the log is complete up to today, set `observed_until` to "now".'
    )
    return [Caution("stale_records", message)]


@dataclass
class Observed:
    """Histories in the order of their assets' names, with what was left out of them."""

    histories: list[History] = field(default_factory=list)
    calendars: dict[str, Calendar] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    dated: bool = False
    late_events: dict[str, int] = field(default_factory=dict)


def observe(
    transaction: Transaction, fleet: Fleet, asset: str | AssetRow | None = None, as_of: AsOf = None
) -> Observed:
    """The histories of a fleet, or of one of its assets, as they stood at `as_of`."""
    one = register.find(transaction, fleet, asset) if isinstance(asset, str) else asset
    rows = [one] if one else sorted(assets.find(transaction, fleet.row).values(), key=lambda row: row.name)
    dated = fleet.recall("dated", lambda: events.is_dated(transaction, fleet.row))
    if dated is None:
        dated = fleet.allows_dates and (isinstance(as_of, str) or fleet.setting("observed_until") is not None)
    if as_of is not None and isinstance(as_of, str) != dated:
        raise InputError("as_of", f"must be {'a date' if dated else 'a number'}, like this fleet's events")
    span = partial(fleet.recall, "span", lambda: events.span(transaction, fleet.row))
    builder = (
        _Dated(fleet, span, cast(str | None, as_of), whole=one is None)
        if dated
        else _Numeric(fleet, cast(float | None, as_of), whole=one is None)
    )
    entries = events.entries(transaction, fleet.row, one, dated=dated)
    for row in rows:
        builder.add(row, entries.pop(row.id, []))
    return builder.finish(rows)


def documents(database: Database, fleet_name: str, asset: str | None, as_of: AsOf) -> Document:
    with database.reading() as transaction:
        observed = observe(transaction, fleets.find(transaction, fleet_name), asset, as_of)
    return {
        "histories": list(map(history_document, observed.histories)),
        "warnings": warning_documents(observed.cautions),
    }


class _Builder:
    """Entries are on a clock on which the fleet's unit of time is `_unit`."""

    _unit = 1.0

    def __init__(self, fleet: Fleet, *, whole: bool) -> None:
        self._fleet, self._whole, self._observed, self._notes = fleet, whole, Observed(), Notes()
        self._merge_within = fleet.setting("merge_within")

    def _own(self, asset: AssetRow, name: str) -> int | None:
        return self._fleet.instant(name, asset.details[name]) if name in asset.details else None

    def _same_day(self, earlier: float, later: float) -> bool:
        days = self._fleet.microseconds / DAY
        return math.floor(earlier * days * (1 + _ROUNDING)) == math.floor(later * days * (1 + _ROUNDING))

    def _within_span(self, earlier: float, later: float) -> bool:
        return bool(later - earlier <= self._merge_within * self._unit * (1 + _ROUNDING))

    def _end_of_life(
        self, asset: AssetRow, entries: list[Entry], first: float, last: float
    ) -> tuple[list[Entry], float]:
        """For a part that lives once, its events up to its failure, and that or else `last`."""
        if self._fleet.setting("repairable") is not False:
            return entries, last
        failed = min(
            [entry[0] for entry in entries if entry[1] == "failure" and first <= entry[0] <= last], default=None
        )
        if failed is None:
            return entries, last
        self._notes.add(
            "events_after_failure", asset.name, sum(each[0] > failed and each[1] != "end" for each in entries)
        )
        return [entry for entry in entries if entry[0] <= failed], failed

    def _within(self, asset: AssetRow, entries: list[Entry], first: float, last: float) -> list[Entry]:
        """The events from `first` to `last` in order, with nearby failures as one."""
        kept = [entry for entry in entries if first <= entry[0] <= last and entry[1] != "end"]
        try:
            kept.sort()  # so that readings of one instant have an order that does not depend on that of the rows
        except TypeError:  # some of them are missing
            kept.sort(key=lambda entry: (entry[0], entry[1], entry[2] or 0, entry[3] or 0))
        if late := [entry for entry in entries if entry[0] > last and entry[1] != "end"]:
            self._notes.add("events_after_window", asset.name, len(late))
        if self._merge_within is None:
            return kept
        merged = _merged(kept, self._same_day if self._merge_within == "day" else self._within_span)
        self._notes.add("failures_merged", asset.name, len(kept) - len(merged))
        return merged

    def _keep(
        self, asset: AssetRow, kept: list[Entry], span: tuple[float, float], start: Start, age: float = 0
    ) -> None:
        """Add a history. The asset was new `age` before its records, which have `start` unless it has its own."""
        (first, last), unit, details = span, self._unit, asset.details
        start = details.get("start", "new" if "initial_age" in details else start)
        start = "new" if start == "in_service" and not age else start
        self._observed.histories.append(
            History(
                [_event(((moment - first) / unit, kind, level, after)) for moment, kind, level, after in kept],
                end=(last - first) / unit,
                start=start,
                initial_age=details.get("initial_age", 0.0),
                calendar_age=age / unit if start == "in_service" else None,
                asset=asset.name,
                covariates=details.get("covariates"),
            )
        )

    def finish(self, rows: list[AssetRow]) -> Observed:
        if self._whole:
            self._notes.review(rows, self._observed.histories)
        self._observed.cautions += self._notes.cautions()
        return self._observed


def _merged(entries: list[Entry], together: Callable[[float, float], bool]) -> list[Entry]:
    """Without the failures that are `together` with the last one kept."""
    kept, first = [], None
    for entry in entries:
        if entry[1] == "failure":
            if first is not None and together(first, entry[0]):
                continue
            first = entry[0]
        kept.append(entry)
    return kept


class _Numeric(_Builder):
    """Times are ages or meter readings. `as_of` cuts a history short, and can lengthen that of a single asset."""

    def __init__(self, fleet: Fleet, as_of: float | None, *, whole: bool) -> None:
        super().__init__(fleet, whole=whole)
        if as_of is not None:
            check_time("as_of", as_of)
        self._as_of = as_of
        self._start: Start = fleet.setting("start") or "new"
        if whole and fleet.setting("observed_from"):
            message = (
                "The events have numbers, not dates, so `observed_from` was not used. If the numbers are dates, delete "
                "the events and import with `date_format`."
            )
            self._observed.cautions.append(Caution("window_not_used", message))

    def add(self, asset: AssetRow, entries: list[Entry]) -> None:
        if asset.details.get("start", self._start) == "in_service":
            message = f"'in_service' needs dated events, but asset {asset.name!r} has numbers; use another start"
            raise InputError("start", message)
        ends = [entry[0] for entry in entries if entry[1] == "end"]
        end = recorded = max(ends or [entry[0] for entry in entries] or [0.0])
        if self._as_of is not None and (not self._whole or self._as_of < end):
            end = self._as_of
        elif not entries:
            self._notes.add("no_records", asset.name)
        elif not ends and not any(entry[0] == end and self._needs_no_end(entry) for entry in entries):
            self._notes.add("no_end", asset.name)
        entries, end = self._end_of_life(asset, entries, 0.0, end)
        self._keep(asset, self._within(asset, entries, 0.0, end), (0.0, end), self._start)
        if usage := asset.details.get("usage_per_day"):
            unit = DAY / usage
            read_at = self._date_of_reading(asset, recorded * unit)
            self._observed.calendars[asset.name] = Calendar(self._fleet, read_at + (end - recorded) * unit, unit)

    def _needs_no_end(self, last: Entry) -> bool:
        return is_reading(last) or (last[1] == "failure" and self._fleet.setting("repairable") is False)

    def _date_of_reading(self, asset: AssetRow, running: float) -> float:
        """When the meter showed its last reading, which takes the time `running` to reach."""
        until = asset.details.get("observed_until", self._fleet.setting("observed_until"))
        if (read_at := self._fleet.instant("observed_until", until)) is not None:
            return read_at
        if (installed := self._own(asset, "installed_at")) is not None:
            return installed + running
        self._notes.add("calendar_assumed", asset.name)
        return self._fleet.now


class _Dated(_Builder):
    """Times count from the installation or the start of the window, whichever is later."""

    def __init__(
        self, fleet: Fleet, span: Callable[[], tuple[int | None, int | None]], as_of: str | None, *, whole: bool
    ) -> None:
        super().__init__(fleet, whole=whole)
        self._observed.dated = True
        self._unit, self._find_span, self._as_of = fleet.microseconds, span, fleet.instant("as_of", as_of)
        self._start: Start = fleet.setting("start") or "stationary"
        self._window = {name: fleet.instant(name, fleet.setting(name)) for name in ("observed_from", "observed_until")}
        self._assumed: dict[str, int] = {}
        self._undated: list[str] = []
        self._failures: list[float] = []
        self._earliest, self._latest = math.inf, -math.inf

    def add(self, asset: AssetRow, entries: list[Entry]) -> None:
        installed, retired = (self._own(asset, name) for name in ("installed_at", "retired_at"))
        if installed is None and self._start == "in_service" and not {"start", "initial_age"} & asset.details.keys():
            self._undated.append(asset.name)
            self._notes.add("no_installation_date", asset.name)
            return
        closed = max([entry[0] for entry in entries if entry[1] == "end"], default=None)
        opens = self._edge(asset, "observed_from", installed)
        if self._as_of is not None:
            until: float = self._as_of
        elif closed is not None and self._window["observed_until"] is None and "observed_until" not in asset.details:
            until = closed
        else:
            until = self._edge(asset, "observed_until")
        first = max(opens, opens if installed is None else installed)
        last = min(moment for moment in (until, retired, closed) if moment is not None)
        entries, last = self._end_of_life(asset, entries, first, last)
        if last == until and self._as_of is None and (late := sum(e[0] > last and e[1] != "end" for e in entries)):
            self._observed.late_events[asset.name] = late
        for moment, kind, *_ in [entry for entry in entries if entry[0] < first]:
            code = "installation" if installed is not None and moment < installed else "window"
            self._notes.add(f"events_before_{code}", asset.name, kind != "end")
        kept = self._within(asset, entries, first, max(last, first - 1))
        if last < first or (last == installed and self._whole and not kept):
            self._notes.add("assets_outside_window", asset.name)
            return
        if installed is None:
            self._keep(asset, kept, (first, last), self._start)
        else:
            replaced = [entry[0] for entry in entries if entry[1] == "replacement" and entry[0] < first]
            self._keep(asset, kept, (first, last), "in_service", first - max([installed, *replaced]))
        self._observed.calendars[asset.name] = Calendar(self._fleet, last, self._unit, closed=last < until)
        failures = [entry[0] for entry in kept if entry[1] == "failure"]
        if self._merge_within is None and min(map(sub, failures[1:], failures), default=math.inf) < _LONGEST_DAY:
            self._notes.add("same_day_failures", asset.name, len(kept) - len(_merged(kept, self._same_day)))
        self._failures += failures
        self._earliest, self._latest = min(self._earliest, first), max(self._latest, last)

    def _same_day(self, earlier: float, later: float) -> bool:
        zone = self._fleet.zone
        return (
            later - earlier < _LONGEST_DAY
            and moment_of(int(earlier), zone).date() == moment_of(int(later), zone).date()
        )

    @cached_property
    def _span(self) -> dict[str, int | None]:
        return dict(zip(self._window, self._find_span(), strict=True))

    def _edge(self, asset: AssetRow, name: str, otherwise: int | None = None) -> int:
        """One end of the asset's window: its own, the fleet's, or else one taken from the events."""
        for given in (self._own(asset, name), self._window[name]):
            if given is not None:
                return given
        if (found := self._span[name]) is not None:
            self._assumed[name] = found
            return found
        if otherwise is None:
            raise InputError(name, "the fleet has no events to tell when it was observed; set this on the fleet")
        return otherwise

    def finish(self, rows: list[AssetRow]) -> Observed:
        if rows and len(self._undated) == len(rows):
            message = f"'in_service' needs an installation date, and asset {self._undated[0]!r} has none"
            raise InputError("start", f"{message}; give its `installed_at`, or the fleet another `start`")
        zone = self._fleet.zone
        if self._assumed:
            taken = " and ".join(f"{name} as {format_instant(at, zone)}" for name, at in self._assumed.items())
            harm = " Quiet time outside that window is missed, which understates life." if self._failures else ""
            message = f"The fleet does not say when it was observed, so the events set it: {taken}.{harm}"
            self._observed.cautions.append(Caution("window_assumed", f"{message} Set it on the fleet."))
        if self._whole and self._failures:
            self._observed.cautions += quiet_edges(self._failures, self._earliest, self._latest, zone)
        return super().finish(rows)
