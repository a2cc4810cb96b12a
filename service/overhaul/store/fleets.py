"""Queries on fleets."""

from typing import NamedTuple

from sqlalchemy import delete, func, select, update

from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.paging import Page, Window, page_of
from overhaul.store.tables import assets, events, fleets


class FleetRow(NamedTuple):
    id: int
    name: str
    settings: Document
    current_fit: str | None


_ROWS = select(*(fleets.c[name] for name in FleetRow._fields))


def find(transaction: Transaction, name: str, *, lock: bool = False) -> FleetRow | None:
    """With `lock`, other writers to this fleet wait until the transaction ends."""
    query = _ROWS.where(fleets.c.name == name)
    row = transaction.execute(query.with_for_update() if lock else query).first()
    return FleetRow(*row) if row else None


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
