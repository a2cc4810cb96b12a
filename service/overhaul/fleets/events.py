"""Taking events in, and giving them out again."""

import csv
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO

from overhaul.core.errors import counted
from overhaul.fleets import assets as register
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import without_nulls
from overhaul.fleets.fleet import Fleet
from overhaul.intake.account import Account
from overhaul.intake.batch import CANCELLED, chunk_of
from overhaul.intake.cells import as_text
from overhaul.intake.instants import format_instant, parse_instant
from overhaul.intake.records import Record, record_fault
from overhaul.intake.spool import Spool
from overhaul.store import assets, events
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.paging import Page, Window
from overhaul.store.staging import Staging, staged


def add(database: Database, fleet_name: str, documents: Sequence[Document]) -> Document:
    """Store events, all or none. A problem's position is the event's index."""
    with database.writing() as transaction, Spool() as batch:
        fleet, account, records = fleets.find(transaction, fleet_name, lock=True), Account(), []
        for index, document in enumerate(documents):
            fields: Document = {"id": "", "time": None, "at": None} | without_nulls(document)
            try:
                fields["at"] = None if fields["at"] is None else parse_instant(fields["at"], fleet.zone)
            except ValueError as error:
                account.reject(index, "at", str(error))
                continue
            records.append(Record(**fields))
            if fault := record_fault(records[-1]):
                account.reject(index, *fault)
        account.check()
        batch.add(chunk_of(records))
        counts = store_batch(transaction, fleet, batch, account)
    return {name: counts[name] for name in ("accepted", "corrected", "duplicates")}


def page(database: Database, fleet_name: str, asset: str | None, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        fleet, owner = _find(transaction, fleet_name, asset)
        records = events.page(transaction, fleet.row, owner, window)
    documents = [
        without_nulls(record._asdict() | {"at": None if record.at is None else format_instant(record.at, fleet.zone)})
        for record in records.items
    ]
    return Page(documents, records.next_cursor)


def export(database: Database, fleet_name: str, asset: str | None) -> Iterator[str]:
    """Every event, as a CSV file that imports to the same events. It is spooled, so no transaction waits."""
    file = tempfile.TemporaryFile("w+", encoding="utf-8", newline="")  # noqa: SIM115
    writer = csv.writer(file)
    writer.writerow(["id", "asset", "time", "kind", "level", "level_after"])
    with database.reading() as transaction:
        fleet, owner = _find(transaction, fleet_name, asset)
        for key, name, kind, time, at, *levels in events.records(transaction, fleet.row, owner):
            when = _written(time) if at is None else format_instant(at, fleet.zone)
            writer.writerow([as_text(key), as_text(name), when, kind, *map(_written, levels)])
    return _blocks(file)


def _written(number: float | None) -> str:
    return "" if number is None else repr(number).removesuffix(".0")


def _blocks(file: IO[str]) -> Iterator[str]:
    with file:
        file.seek(0)
        yield from iter(partial(file.read, 2**18), "")


def delete(database: Database, fleet_name: str, asset: str | None, ids: Sequence[str] | None) -> int:
    with database.writing() as transaction:
        fleet, owner = _find(transaction, fleet_name, asset, lock=True)
        deleted = events.remove(transaction, fleet.row, owner, ids)
        assets.remove_unused(transaction, fleet.row)
    return deleted


def _find(
    transaction: Transaction, name: str, asset: str | None, *, lock: bool = False
) -> tuple[Fleet, AssetRow | None]:
    fleet = fleets.find(transaction, name, lock=lock)
    return fleet, None if asset is None else register.find(transaction, fleet, asset)


def store_batch(transaction: Transaction, fleet: Fleet, batch: Spool, account: Account) -> Document:
    """Merge a batch with the fleet's events. The account gets the rows that contradict them or each other."""
    stored_dated, rejected = events.is_dated(transaction, fleet.row), account.rejected
    with staged(transaction, fleet.row, batch) as staging:
        live, with_dates = staging.census()
        dated = with_dates > live / 2 if stored_dated is None else stored_dated
        if dated:
            fleet.check_dates_allowed()
        if with_dates != (live if dated else 0):
            _reject_other_clock(staging, account, dated)
        _reject_contradictions(staging, fleet, account, dated)
        account.check()
        if stored_dated is not None and (alike := staging.lookalikes(dated=dated)):
            message = (
                f"{counted(alike, 'new event')} came at the same time as a stored one of the same asset. If they are "
                "the same work, read with another `id` or other codes, delete the fleet's events and import again."
            )
            account.warn("possible_duplicates", message)
        added, corrected, withdrawn = staging.merge(into_empty=stored_dated is None)
    if corrected or withdrawn:
        assets.remove_unused(transaction, fleet.row)
    return {
        "accepted": added + corrected,
        "corrected": corrected,
        "duplicates": live - (account.rejected - rejected) - added - corrected,
        "withdrawn": withdrawn,
    }


def _reject_other_clock(staging: Staging, account: Account, dated: bool) -> None:
    mine, theirs = ("a number", "dates") if dated else ("a date", "numbers")
    hint = "; `date_format` makes dates of numbers" if account.columns else ""
    for (position,) in staging.take_other_clock(dated=dated):
        account.reject(position, "time", f"is {mine}, but this fleet's other events have {theirs}{hint}")


def _reject_contradictions(staging: Staging, fleet: Fleet, account: Account, dated: bool) -> None:
    hint = ". If it is no id, join a second column to `id`, or give `id` empty" if account.columns else ""
    for position, key, standing in staging.take_conflicts():
        clash = "is cancelled elsewhere" if standing == CANCELLED else "stands for another event earlier"
        account.reject(position, "id", f"{key!r} {clash} in this batch{hint}")
    for position, asset, kind, end in staging.take_overruns(dated=dated):
        when = format_instant(end, fleet.zone) if dated else f"{end:g}"
        if kind == "end":
            message = f"ends asset {asset!r} at {when}, before some of its stored events"
        else:
            message = f"is after the end of asset {asset!r}, {when}; send a later `end` with it"
        account.reject(position, "time", message)
