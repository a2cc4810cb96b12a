"""Queries on assets."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from sqlalchemy import delete, exists, select

from overhaul.store import bulk
from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, in_batches, page_of
from overhaul.store.tables import assets, events


class AssetRow(NamedTuple):
    id: int
    name: str
    details: Document
    registered: bool


_ROWS = select(*(assets.c[name] for name in AssetRow._fields))


def find(transaction: Transaction, fleet: FleetRow, names: Sequence[str] | None = None) -> dict[str, AssetRow]:
    """The fleet's assets by name: all of them, or those of `names` that exist."""
    query = _ROWS.where(assets.c.fleet_id == fleet.id)
    queries = [query] if names is None else [query.where(assets.c.name.in_(batch)) for batch in in_batches(names)]
    return {row.name: AssetRow(*row) for query in queries for row in transaction.execute(query)}


def ids(transaction: Transaction, fleet: FleetRow, names: Sequence[str]) -> dict[str, int]:
    """The ids of those of `names` that exist."""
    query = select(assets.c.name, assets.c.id).where(assets.c.fleet_id == fleet.id)
    found = (transaction.execute(query.where(assets.c.name.in_(batch))).all() for batch in in_batches(names))
    return dict(chain.from_iterable(found))


def add(transaction: Transaction, fleet: FleetRow, names: Sequence[str]) -> None:
    """Add assets that are known only from their events."""
    if names:
        chunks = ([batch, *([value] * len(batch) for value in (fleet.id, "{}", False))] for batch in in_batches(names))
        bulk.load(transaction, assets, ["name", "fleet_id", "details", "registered"], chunks)
        bulk.analyse(transaction, assets, len(names))


def register(transaction: Transaction, fleet: FleetRow, details: Mapping[str, Document]) -> None:
    """Add the named assets, or replace their details."""
    if details:
        insert = upsert(transaction, assets)
        transaction.execute(
            insert.on_conflict_do_update(
                index_elements=["fleet_id", "name"], set_={"details": insert.excluded.details, "registered": True}
            ),
            [{"fleet_id": fleet.id, "name": name, "details": details[name], "registered": True} for name in details],
        )


def remove_unused(transaction: Transaction, fleet: FleetRow) -> None:
    """Delete the assets that were known only from events that are gone: they would count as never having failed."""
    unused = ~exists().where(events.c.asset_id == assets.c.id)
    transaction.execute(delete(assets).where(assets.c.fleet_id == fleet.id, ~assets.c.registered, unused))


def page(transaction: Transaction, fleet: FleetRow, window: Window) -> Page[AssetRow]:
    return page_of(transaction, assets, _ROWS.where(assets.c.fleet_id == fleet.id), window, AssetRow._make)
