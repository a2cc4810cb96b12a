"""From stored events to the histories that a fit sees. The events themselves are never altered."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import cast

from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.history import Event, History, Kind, Start, check_time
from overhaul.fleets import assets as register
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import history_document, warning_documents
from overhaul.fleets.fleet import Fleet
from overhaul.intake.instants import format_instant
from overhaul.intake.records import Record
from overhaul.store import assets, events
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction

AsOf = str | float | None

_MESSAGES = {
    "events_before_window": "Left out {events} from before the asset's installation or `observed_from` ({assets}).",
    "events_after_window": "Left out {events} from after `observed_until`, `as_of` or the asset's end ({assets}).",
    "assets_outside_window": "Left out {count} not in service in the window of observation ({assets}).",
    "age_not_used": "{count} installed before the records begin take the fleet's `start` ({assets}).",
    "no_end": "For {count} with no `end` row, observation ends at the last event ({assets}). If they ran on "
    "after it, that time is missing: a fit understates life, and a prediction counts from that event.",
}


@dataclass(frozen=True)
class Calendar:
    """Turns the times of an answer, which count from the end of a history, into dates."""

    fleet: Fleet
    end: int
    closed: bool
    """Whether the asset was retired, or its records closed, before the date that was asked for."""

    def date(self, time: float) -> str | None:
        """To the second; `None` for a time that is infinite or past the year 9999."""
        try:
            return format_instant(round(self.end / 1e6 + time * self.fleet.microseconds / 1e6) * 10**6, self.fleet.zone)
        except (OverflowError, ValueError):
            return None


@dataclass
class Observed:
    """Histories in the order of their assets' names, with what was left out of them."""

    histories: list[History] = field(default_factory=list)
    calendars: dict[str, Calendar] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)


def observe(transaction: Transaction, fleet: Fleet, asset: str | None = None, as_of: AsOf = None) -> Observed:
    """The histories of a fleet, or of one of its assets, as they stood at `as_of`."""
    one = None if asset is None else register.find(transaction, fleet, asset)
    rows = {one.name: one} if one else assets.find(transaction, fleet.row)
    records = defaultdict(list)
    for record in events.records(transaction, fleet.row, one):
        records[record.asset].append(record)

    dated = events.is_dated(transaction, fleet.row)
    if dated is None:
        dated = isinstance(as_of, str) or fleet.setting("observed_until") is not None
    if as_of is not None and isinstance(as_of, str) != dated:
        raise InputError("as_of", f"must be {'a date' if dated else 'a number'}, like this fleet's events")
    builder = (
        _Dated(fleet, events.span(transaction, fleet.row), cast(str | None, as_of))
        if dated
        else _Numeric(fleet, cast(float | None, as_of), extend=one is not None)
    )
    for name in sorted(rows):
        builder.add(rows[name], records[name])
    return builder.finish()


def documents(database: Database, fleet_name: str, asset: str | None, as_of: AsOf) -> Document:
    with database.reading() as transaction:
        observed = observe(transaction, fleets.find(transaction, fleet_name), asset, as_of)
    return {
        "histories": list(map(history_document, observed.histories)),
        "warnings": warning_documents(observed.cautions),
    }


class _Builder:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._observed = fleet, Observed()
        self._noted: defaultdict[str, list[str]] = defaultdict(list)

    def _keep(
        self, asset: AssetRow, records: list[Record], start: Start, span: tuple[float, float], unit: float
    ) -> None:
        """Add the history of the records within `span`, on whose clock the fleet's unit of time is `unit`."""
        first, last = span
        kept = []
        for record in sorted(records):
            moment = record.at if record.at is not None else record.time or 0.0
            if record.kind == "end":
                continue
            if first <= moment <= last:
                kept.append(Event((moment - first) / unit, cast(Kind, record.kind), record.level, record.level_after))
            else:
                self._noted["events_before_window" if moment < first else "events_after_window"].append(asset.name)
        details = asset.details
        self._observed.histories.append(
            History(
                kept,
                end=(last - first) / unit,
                start=details.get("start", "new" if "initial_age" in details else start),
                initial_age=details.get("initial_age", 0.0),
                asset=asset.name,
                covariates=details.get("covariates"),
            )
        )

    def finish(self) -> Observed:
        for code, names in self._noted.items():
            words = {"events": counted(len(names), "event"), "count": counted(len(names), "asset")}
            self._observed.cautions.append(Caution(code, _MESSAGES[code].format(**words, assets=examples(names))))
        return self._observed


class _Numeric(_Builder):
    """Times are ages or meter readings. `as_of` cuts a history short, and with `extend` it can lengthen one."""

    def __init__(self, fleet: Fleet, as_of: float | None, *, extend: bool) -> None:
        super().__init__(fleet)
        if as_of is not None:
            check_time("as_of", as_of)
        self._as_of, self._extend = as_of, extend

    def add(self, asset: AssetRow, records: list[Record]) -> None:
        ends = [record.time or 0.0 for record in records if record.kind == "end"]
        end = max(ends or [record.time or 0.0 for record in records], default=0.0)
        if self._as_of is not None and (self._extend or self._as_of < end):
            end = self._as_of
        elif not ends:
            self._noted["no_end"].append(asset.name)
        self._keep(asset, records, self._fleet.setting("start") or "new", (0.0, end), 1.0)


class _Dated(_Builder):
    """Times count from the installation or the start of the window, whichever is later."""

    def __init__(self, fleet: Fleet, span: tuple[int | None, int | None], as_of: str | None) -> None:
        super().__init__(fleet)
        self._span, self._as_of = span, fleet.instant("as_of", as_of)
        self._window = {name: fleet.instant(name, fleet.setting(name)) for name in ("observed_from", "observed_until")}
        self._assumed: dict[str, int] = {}

    def add(self, asset: AssetRow, records: list[Record]) -> None:
        installed, retired = (self._own(asset, name) for name in ("installed_at", "retired_at"))
        closed = max((record.at for record in records if record.kind == "end" and record.at is not None), default=None)
        opens = self._edge(asset, "observed_from", self._span[0] if self._span[0] is not None else installed)
        if self._as_of is not None:
            until = self._as_of
        elif closed is not None and self._window["observed_until"] is None and "observed_until" not in asset.details:
            until = closed
        else:
            until = self._edge(asset, "observed_until", self._span[1])
        first = max(opens, opens if installed is None else installed)
        last = min(moment for moment in (until, retired, closed) if moment is not None)
        if last < first:
            self._noted["assets_outside_window"].append(asset.name)
            return
        if installed is not None and installed < first and not {"start", "initial_age"} & asset.details.keys():
            self._noted["age_not_used"].append(asset.name)
        start: Start = "new" if installed == first else self._fleet.setting("start") or "stationary"
        self._keep(asset, records, start, (first, last), self._fleet.microseconds)
        self._observed.calendars[asset.name] = Calendar(self._fleet, last, closed=last < until)

    def _own(self, asset: AssetRow, name: str) -> int | None:
        return self._fleet.instant(name, asset.details.get(name))

    def _edge(self, asset: AssetRow, name: str, fallback: int | None) -> int:
        """One end of the asset's window: its own, the fleet's, or else one taken from the events."""
        for given in (self._own(asset, name), self._window[name]):
            if given is not None:
                return given
        if fallback is None:
            raise InputError(name, "the fleet has no events to tell when it was observed; set this on the fleet")
        self._assumed[name] = fallback
        return fallback

    def finish(self) -> Observed:
        if self._assumed:
            taken = " and ".join(
                f"{name} as {format_instant(at, self._fleet.zone)}" for name, at in self._assumed.items()
            )
            message = (
                f"The fleet does not say when it was observed, so the events set it: {taken}. Quiet time outside that "
                "window is missed, which understates life. Set it on the fleet."
            )
            self._observed.cautions.append(Caution("window_assumed", message))
        return super().finish()
