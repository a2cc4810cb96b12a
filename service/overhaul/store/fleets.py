"""Queries on fleets."""

import uuid
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, select, update

from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.paging import Page, Window, page_of
from overhaul.store.tables import assets, events, fleets


class FleetRow(NamedTuple):
    id: int
    name: str
    settings: Document
    current_fit: str | None
    revision: str | None = None
    """Random, and new after each write to the fleet or its records and fits. `None` in a row that is locked."""


_ROWS = select(*(fleets.c[name] for name in FleetRow._fields))
_NAMED = _ROWS.where(fleets.c.name == bindparam("name"))


def find(transaction: Transaction, name: str, *, lock: bool = False) -> FleetRow | None:
    """Whoever writes takes the `lock`: other writers wait until the transaction ends, and the revision changes."""
    if (row := transaction.execute(_NAMED.with_for_update() if lock else _NAMED, {"name": name}).first()) is None:
        return None
    if not lock:
        return FleetRow(*row)
    transaction.execute(update(fleets).where(fleets.c.id == row.id).values(revision=uuid.uuid4().hex))
    return FleetRow(*row)._replace(revision=None)


def find_or_create(transaction: Transaction, name: str) -> tuple[FleetRow, bool]:
    """The fleet, locked, and whether it is new."""
    created = False
    while (fleet := find(transaction, name, lock=True)) is None:
        insert = upsert(transaction, fleets).values(name=name, settings={}).on_conflict_do_nothing()
        created = transaction.execute(insert.returning(fleets.c.id)).first() is not None
    return fleet, created


def page(transaction: Transaction, window: Window) -> Page[FleetRow]:
    return page_of(transaction, fleets, _ROWS, window, FleetRow._make)


def save(transaction: Transaction, fleet: FleetRow) -> None:
    changes = {"settings": fleet.settings, "current_fit": fleet.current_fit}
    transaction.execute(update(fleets).where(fleets.c.id == fleet.id).values(changes))


def remove(transaction: Transaction, fleet: FleetRow) -> None:
    """Delete a locked fleet with its assets, events and fits."""
    transaction.execute(delete(events).where(events.c.fleet_id == fleet.id))
    transaction.execute(delete(fleets).where(fleets.c.id == fleet.id))


def sizes(transaction: Transaction, fleet: FleetRow) -> dict[str, int]:
    """The number of the fleet's assets and of its events."""
    return {
        table.name: transaction.execute(select(func.count()).where(table.c.fleet_id == fleet.id)).scalar_one()
        for table in (assets, events)
    }
