"""Queries on events."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, case, delete, func, select

from overhaul.intake.records import Record
from overhaul.store.assets import AssetRow
from overhaul.store.database import Transaction, upsert
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, in_batches, page_of
from overhaul.store.tables import assets, events

_CONTENT = ("kind", "time", "at", "level", "level_after")
_RECORDS = select(events.c.key, assets.c.name, *(events.c[name] for name in _CONTENT)).join_from(events, assets)


def _of(fleet: FleetRow, asset: AssetRow | None) -> ColumnElement[bool]:
    return events.c.asset_id == asset.id if asset else events.c.fleet_id == fleet.id


def records(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None = None) -> list[Record]:
    """All events of a fleet, or of one of its assets."""
    return list(map(Record._make, transaction.execute(_RECORDS.where(_of(fleet, asset)))))


def page(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None, window: Window) -> Page[Record]:
    return page_of(transaction, events, _RECORDS.where(_of(fleet, asset)), window, Record._make)


def find(transaction: Transaction, fleet: FleetRow, keys: Sequence[str]) -> dict[str, Record]:
    """Those of the events `keys` that exist."""
    query = _RECORDS.where(events.c.fleet_id == fleet.id)
    queries = (query.where(events.c.key.in_(batch)) for batch in in_batches(keys))
    return {row.key: Record._make(row) for query in queries for row in transaction.execute(query)}


def save(transaction: Transaction, fleet: FleetRow, batch: Sequence[Record], owners: Mapping[str, AssetRow]) -> None:
    """Add the events, or overwrite those with the same id."""
    insert = upsert(transaction, events)
    statement = insert.on_conflict_do_update(
        index_elements=["fleet_id", "key"], set_={name: insert.excluded[name] for name in ("asset_id", *_CONTENT)}
    )
    for part in in_batches(batch):
        rows: list[dict[str, Any]] = [
            {
                "fleet_id": fleet.id,
                "asset_id": owners[asset].id,
                "key": key,
                **dict(zip(_CONTENT, content, strict=True)),
            }
            for key, asset, *content in part
        ]
        transaction.execute(statement, rows)


def remove(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None, keys: Sequence[str] | None) -> int:
    """Delete the events of a fleet or an asset: all of them, or those of `keys`."""
    statement = delete(events).where(_of(fleet, asset))
    parts = [statement] if keys is None else [statement.where(events.c.key.in_(batch)) for batch in in_batches(keys)]
    return sum(transaction.execute(part).rowcount for part in parts)


def is_dated(transaction: Transaction, fleet: FleetRow) -> bool | None:
    """Whether the fleet's events have dates or numbers; `None` if it has none."""
    row = transaction.execute(select(events.c.at).where(events.c.fleet_id == fleet.id).limit(1)).first()
    return None if row is None else row.at is not None


def span(transaction: Transaction, fleet: FleetRow) -> tuple[int | None, int | None]:
    """The instants of a dated fleet's first and last events."""
    first, last = (
        transaction.execute(select(end(events.c.at)).where(events.c.fleet_id == fleet.id)).scalar()
        for end in (func.min, func.max)
    )
    return first, last


def overruns(transaction: Transaction, owners: Sequence[AssetRow], *, dated: bool) -> dict[int, float]:
    """For each of `owners` that has an event after its last `end` row, that end."""
    clock = events.c.at if dated else events.c.time
    end = func.max(case((events.c.kind == "end", clock)))
    query = select(events.c.asset_id, end).group_by(events.c.asset_id).having(func.max(clock) > end)
    return {
        asset_id: last_end
        for batch in in_batches([owner.id for owner in owners])
        for asset_id, last_end in transaction.execute(query.where(events.c.asset_id.in_(batch)))
    }
