"""Queries on assets."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import select

from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, in_batches, page_of
from overhaul.store.tables import assets


class AssetRow(NamedTuple):
    id: int
    name: str
    details: Document


_ROWS = select(*(assets.c[name] for name in AssetRow._fields))


def find(transaction: Transaction, fleet: FleetRow, names: Sequence[str] | None = None) -> dict[str, AssetRow]:
    """The fleet's assets by name: all of them, or those of `names` that exist."""
    query = _ROWS.where(assets.c.fleet_id == fleet.id)
    queries = [query] if names is None else [query.where(assets.c.name.in_(batch)) for batch in in_batches(names)]
    return {row.name: AssetRow(*row) for query in queries for row in transaction.execute(query)}


def save(transaction: Transaction, fleet: FleetRow, details: Mapping[str, Document]) -> None:
    """Add the named assets, or replace their details."""
    if details:
        insert = upsert(transaction, assets)
        transaction.execute(
            insert.on_conflict_do_update(
                index_elements=["fleet_id", "name"], set_={"details": insert.excluded.details}
            ),
            [{"fleet_id": fleet.id, "name": name, "details": each} for name, each in details.items()],
        )


def find_or_create(transaction: Transaction, fleet: FleetRow, names: Sequence[str]) -> dict[str, AssetRow]:
    found = find(transaction, fleet, names)
    missing = [name for name in names if name not in found]
    save(transaction, fleet, {name: {} for name in missing})
    return found | find(transaction, fleet, missing)


def page(transaction: Transaction, fleet: FleetRow, window: Window) -> Page[AssetRow]:
    return page_of(transaction, assets, _ROWS.where(assets.c.fleet_id == fleet.id), window, AssetRow._make)
