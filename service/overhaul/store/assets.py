"""Queries on assets."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, delete, exists, select, update

from overhaul.store import bulk
from overhaul.store.database import Document, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, in_batches, page_of
from overhaul.store.tables import assets, events


class AssetRow(NamedTuple):
    id: int
    name: str
    details: Document
    registered: bool


_ROWS = select(*(assets.c[name] for name in AssetRow._fields))
_FEW_NAMES = 500


def find(transaction: Transaction, fleet: FleetRow, names: Sequence[str] | None = None) -> dict[str, AssetRow]:
    """The fleet's assets by name: all of them, or those of `names` that exist."""
    query = _ROWS.where(assets.c.fleet_id == fleet.id)
    queries = [query] if names is None else [query.where(assets.c.name.in_(batch)) for batch in in_batches(names)]
    return {row.name: AssetRow(*row) for query in queries for row in transaction.execute(query)}


def detail(transaction: Transaction, fleet: FleetRow, field: str, names: Sequence[str]) -> dict[str, str]:
    """By name, one text of their details, for those of `names` that have it, and perhaps for other assets."""
    value = assets.c.details[field].as_string()
    query = select(assets.c.name, value).where(assets.c.fleet_id == fleet.id, value.is_not(None))
    query = query.where(assets.c.name.in_(names)) if len(names) <= _FEW_NAMES else query
    return {row[0]: row[1] for row in transaction.execute(query)}


def ids(transaction: Transaction, fleet: FleetRow, names: Sequence[str]) -> Iterator[bulk.Columns]:
    """The names and ids of those of `names` that exist, and perhaps of other assets."""
    query = select(assets.c.name, assets.c.id).where(assets.c.fleet_id == fleet.id)
    parts = (query.where(assets.c.name.in_(batch)) for batch in in_batches(names))
    for part in [query] if bulk.is_quicker_whole(transaction, query, len(names)) else parts:
        yield from bulk.columns(transaction, part)


def add(transaction: Transaction, fleet: FleetRow, names: Sequence[str], details: Sequence[Document] = ()) -> None:
    """Add new assets: to the register if they have `details`, else as known only from their events."""
    if names:
        texts = list(map(json.dumps, details)) or ["{}"] * len(names)
        columns = [[fleet.id] * len(names), names, texts, [bool(details)] * len(names)]
        chunks = zip(*map(in_batches, columns), strict=True)
        bulk.load(transaction, assets, ["fleet_id", "name", "details", "registered"], chunks)


def register(transaction: Transaction, details: Mapping[int, Document]) -> None:
    """Replace the details of the assets with these ids."""
    if details:
        statement = update(assets).where(assets.c.id == bindparam("serial")).values(registered=True)
        transaction.execute(statement, [{"serial": serial, "details": each} for serial, each in details.items()])


def note_added(transaction: Transaction, count: int) -> None:
    bulk.analyse(transaction, assets, count)


def remove_unused(transaction: Transaction, fleet: FleetRow) -> None:
    """Delete the assets that were known only from events that are gone: they would count as never having failed."""
    unused = ~exists().where(events.c.asset_id == assets.c.id)
    transaction.execute(delete(assets).where(assets.c.fleet_id == fleet.id, ~assets.c.registered, unused))


def page(transaction: Transaction, fleet: FleetRow, window: Window) -> Page[AssetRow]:
    return page_of(transaction, assets, _ROWS.where(assets.c.fleet_id == fleet.id), window, AssetRow._make)
