"""Queries on the record of a fleet's re-fits, and on its pin."""

from typing import Literal, NamedTuple

from sqlalchemy import delete, insert, select

from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.fleets import FleetRow
from overhaul.store.operations_tables import pins, refits
from overhaul.store.paging import Page, Window, page_of

Trigger = Literal["schedule", "command", "request", "fit"]
Outcome = Literal["accepted", "held", "rejected", "skipped", "failed"]


class RefitRow(NamedTuple):
    created_at: int
    trigger: Trigger
    outcome: Outcome
    reason: str | None = None
    fit: str | None = None
    changes: Document | None = None
    inputs: str | None = None
    exposure: float | None = None


_ROWS = select(*(refits.c[name] for name in RefitRow._fields))


def add(transaction: Transaction, fleet: FleetRow, refit: RefitRow) -> None:
    transaction.execute(insert(refits).values(**refit._asdict(), fleet_id=fleet.id))


def latest(transaction: Transaction, fleet: FleetRow, *outcomes: Outcome) -> RefitRow | None:
    """Of those with one of these outcomes whose fit is still stored, the one that read the data last."""
    query = _ROWS.where(refits.c.fleet_id == fleet.id, refits.c.fit.is_not(None), refits.c.outcome.in_(outcomes))
    row = transaction.execute(query.order_by(refits.c.created_at.desc()).limit(1)).first()
    return RefitRow._make(row) if row else None


def page(transaction: Transaction, fleet: FleetRow, window: Window) -> Page[RefitRow]:
    query = _ROWS.where(refits.c.fleet_id == fleet.id)
    return page_of(transaction, refits, query, window, RefitRow._make, newest_first=True)


def remove_skipped(transaction: Transaction, before: int) -> None:
    transaction.execute(delete(refits).where(refits.c.outcome == "skipped", refits.c.created_at < before))


def is_pinned(transaction: Transaction, fleet: FleetRow) -> bool:
    return transaction.execute(select(pins).where(pins.c.fleet_id == fleet.id)).first() is not None


def pin(transaction: Transaction, fleet: FleetRow) -> None:
    transaction.execute(upsert(transaction, pins).values(fleet_id=fleet.id).on_conflict_do_nothing())


def unpin(transaction: Transaction, fleet: FleetRow) -> None:
    transaction.execute(delete(pins).where(pins.c.fleet_id == fleet.id))
