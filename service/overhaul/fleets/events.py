"""Taking events in, and giving them out again."""

from collections.abc import Sequence

from overhaul.fleets import assets as register
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import without_nulls
from overhaul.fleets.fleet import Fleet
from overhaul.intake.instants import format_instant, parse_instant
from overhaul.intake.records import Batch, Problem, Record, RefusedError
from overhaul.store import assets, events
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.paging import Page, Window


def add(database: Database, fleet_name: str, documents: Sequence[Document]) -> Document:
    """Store events, all or none. A problem's position is the event's index."""
    with database.writing() as transaction:
        fleet, batch = fleets.find(transaction, fleet_name, lock=True), Batch()
        for index, document in enumerate(documents):
            fields: Document = {"id": "", "time": None, "at": None} | without_nulls(document)
            try:
                fields["at"] = None if fields["at"] is None else parse_instant(fields["at"], fleet.zone)
            except ValueError as error:
                batch.problems.append(Problem(index, "at", str(error)))
            else:
                batch.add(index, Record(**fields))
        return store_batch(transaction, fleet, batch)


def page(database: Database, fleet_name: str, asset: str | None, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        fleet = fleets.find(transaction, fleet_name)
        owner = None if asset is None else register.find(transaction, fleet, asset)
        records = events.page(transaction, fleet.row, owner, window)
    documents = [
        without_nulls(record._asdict() | {"at": None if record.at is None else format_instant(record.at, fleet.zone)})
        for record in records.items
    ]
    return Page(documents, records.next_cursor)


def delete(database: Database, fleet_name: str, asset: str | None, ids: Sequence[str] | None) -> int:
    with database.writing() as transaction:
        fleet = fleets.find(transaction, fleet_name, lock=True)
        owner = None if asset is None else register.find(transaction, fleet, asset)
        return events.remove(transaction, fleet.row, owner, ids)


def store_batch(transaction: Transaction, fleet: Fleet, batch: Batch) -> Document:
    dated = events.is_dated(transaction, fleet.row)
    if dated is None:
        dated = bool(batch.records) and batch.records[0].at is not None
    if problems := batch.problems + _inconsistencies(batch, dated):
        raise RefusedError(problems)
    if dated:
        fleet.check_dates_allowed()

    distinct = {record.id: record for record in batch.records}
    stored = events.find(transaction, fleet.row, list(distinct))
    changed = [record for record in distinct.values() if stored.get(record.id) != record]
    owners = assets.find_or_create(transaction, fleet.row, list(dict.fromkeys(record.asset for record in changed)))
    events.save(transaction, fleet.row, changed, owners)
    overruns = events.overruns(transaction, list(owners.values()), dated=dated)
    ends = {name: overruns[owner.id] for name, owner in owners.items() if owner.id in overruns}
    if ends and (problems := _after_end(fleet, batch, ends)):
        raise RefusedError(problems)
    return {
        "accepted": len(changed),
        "corrected": sum(record.id in stored for record in changed),
        "duplicates": len(batch.records) - len(changed),
    }


def _inconsistencies(batch: Batch, dated: bool) -> list[Problem]:
    """Records on another clock than the fleet's, and ids that stand for two things."""
    problems = []
    first: dict[str, Record] = {}
    for position, record in zip(batch.positions, batch.records, strict=True):
        if (record.at is not None) != dated:
            mine, theirs = ("a number", "dates") if dated else ("a date", "numbers")
            problems.append(Problem(position, "time", f"is {mine}, but this fleet's other events have {theirs}"))
        elif first.setdefault(record.id, record) != record:
            problems.append(Problem(position, "id", f"{record.id!r} stands for another event earlier in this batch"))
    return problems


def _after_end(fleet: Fleet, batch: Batch, ends: dict[str, float]) -> list[Problem]:
    """The records to blame for assets with events after their end: those events, or else the `end` rows."""
    late, closing = [], []
    for position, record in zip(batch.positions, batch.records, strict=True):
        if (end := ends.get(record.asset)) is None:
            continue
        shown = f"{end:g}" if record.at is None else format_instant(int(end), fleet.zone)
        if (record.at or record.time or 0) > end:
            message = f"is after the end of asset {record.asset!r}, {shown}; send a later `end` with it"
            late.append(Problem(position, "time", message))
        elif record.kind == "end":
            message = f"ends asset {record.asset!r} at {shown}, before some of its stored events"
            closing.append(Problem(position, "time", message))
    return late or closing
