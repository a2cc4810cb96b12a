"""Taking events in, and giving them out again."""

import csv
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO

import numpy as np

from overhaul.core.errors import counted, examples
from overhaul.fleets import assets as register
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import warning_documents, without_nulls
from overhaul.fleets.fleet import Fleet
from overhaul.intake.account import Account
from overhaul.intake.batch import CANCELLED, Batch, events_of
from overhaul.intake.cells import as_text
from overhaul.intake.instants import format_instant, parse_instant
from overhaul.intake.records import Record, record_fault
from overhaul.store import assets, events
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.merging import Merging
from overhaul.store.paging import Page, Window


def add(database: Database, fleet_name: str, documents: Sequence[Document]) -> Document:
    """Store events, all or none. A problem's position is the event's index."""
    with database.writing() as transaction:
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
        counts = store_batch(transaction, fleet, Batch([events_of(records)]), account)
    warnings = {"warnings": warning_documents(account.cautions)} if account.cautions else {}
    return {name: counts[name] for name in ("accepted", "corrected", "duplicates")} | warnings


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


def store_batch(transaction: Transaction, fleet: Fleet, batch: Batch, account: Account) -> Document:
    """Merge a batch with the fleet's events. The account gets the rows that contradict them or each other."""
    live, rejected = int(batch.live.sum()), account.rejected
    if (dated := events.is_dated(transaction, fleet.row)) is None:
        dated = bool(batch.rows.dated[batch.live].sum() > live / 2)
    if dated:
        fleet.check_dates_allowed()
    _reject_contradictions(batch, account, dated)
    merging = Merging(transaction, fleet.row, batch, dated=dated)
    _reject_overruns(merging, fleet, account, dated)
    account.check()
    if alike := merging.lookalikes():
        message = (
            f"{counted(alike, 'new event')} came at the same time as a stored one of the same asset. If they are "
            "the same work, read with another `id` or other codes, delete the fleet's events and import again."
        )
        account.warn("possible_duplicates", message)
    if dated:
        _warn_of_late_events(transaction, fleet, batch, account)
    added, corrected, withdrawn = merging.merge()
    if corrected or withdrawn:
        assets.remove_unused(transaction, fleet.row)
    return {
        "accepted": added + corrected,
        "corrected": corrected,
        "duplicates": live - (account.rejected - rejected) - added - corrected,
        "withdrawn": withdrawn,
    }


def _warn_of_late_events(transaction: Transaction, fleet: Fleet, batch: Batch, account: Account) -> None:
    """Events after the end of their asset's window are stored, but nothing that is calculated sees them."""

    def end(text: str | None) -> float:
        return fleet.instant("observed_until", text) or np.inf

    ends = np.full(len(batch.names), end(fleet.setting("observed_until")), dtype=float)
    for name, text in assets.detail(transaction, fleet.row, "observed_until", batch.names.tolist()).items():
        if name in batch.assets:
            ends[batch.assets[name]] = end(text)
    rows = batch.rows
    if (
        np.isfinite(ends).any()
        and (late := batch.live & (rows.moment > ends[rows.asset]) & (rows.kind != batch.kinds["end"])).any()
    ):
        names, latest = batch.names[np.unique(rows.asset[late])].tolist(), int(rows.moment[late].max())
        message = (
            f"Stored {counted(int(late.sum()), 'event')} from after `observed_until` ({examples(names)}), the last at "
            f"{format_instant(latest, fleet.zone)}. No fit, prediction or plan allows for them until you move "
            '`observed_until`, or set it to "now".'
        )
        account.warn("events_after_window", message)


def _reject_contradictions(batch: Batch, account: Account, dated: bool) -> None:
    mine, theirs = ("a number", "dates") if dated else ("a date", "numbers")
    hint = "; `date_format` makes dates of numbers" if dated and account.columns else "; use a fleet for each kind"
    for position in batch.take_other_clock(dated=dated):
        account.reject(position, "time", f"is {mine}, but this fleet's other events have {theirs}{hint}")
    hint = ". If it is no id, join a second column to `id`, or give `id` empty" if account.columns else ""
    for position, key, standing in batch.take_conflicts():
        clash = "is cancelled elsewhere" if standing == CANCELLED else "stands for another event earlier"
        account.reject(position, "id", f"{key!r} {clash} in this batch{hint}")


def _reject_overruns(merging: Merging, fleet: Fleet, account: Account, dated: bool) -> None:
    for position, asset, is_end, end in merging.take_overruns():
        when = format_instant(end, fleet.zone) if dated else f"{end:g}"
        if is_end:
            message = f"ends asset {asset!r} at {when}, before some of its stored events"
        else:
            message = f"is after the end of asset {asset!r}, {when}; send a later `end` with it"
        account.reject(position, "time", message)
