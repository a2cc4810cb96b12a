"""Queries on fits. A fit never changes once it is stored."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select

from overhaul.store.database import Document, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, page_of
from overhaul.store.tables import fits, fleets


class FitRow(NamedTuple):
    key: str
    created_at: int
    version: str
    fingerprint: str
    request: Document
    result: Document
    fleet: str | None


_OWN = FitRow._fields[:-1]
_ROWS = select(*(fits.c[name] for name in _OWN), fleets.c.name).outerjoin_from(fits, fleets)
_KEYED = _ROWS.where(fits.c.key == bindparam("key"))


def add(transaction: Transaction, fit: FitRow, fleet: FleetRow | None, histories: list[Document] | None) -> None:
    own = {name: getattr(fit, name) for name in _OWN}
    transaction.execute(insert(fits).values(**own, fleet_id=fleet.id if fleet else None, histories=histories))


def find(transaction: Transaction, key: str) -> FitRow | None:
    row = transaction.execute(_KEYED, {"key": key}).first()
    return FitRow._make(row) if row else None


def inline_histories(transaction: Transaction, fit: FitRow) -> list[Document] | None:
    return transaction.execute(select(fits.c.histories).where(fits.c.key == fit.key)).scalar()


def page(transaction: Transaction, fleet_names: Sequence[str] | None, window: Window) -> Page[FitRow]:
    """All fits, or those of the named fleets."""
    query = _ROWS if fleet_names is None else _ROWS.where(fleets.c.name.in_(fleet_names))
    return page_of(transaction, fits, query, window, FitRow._make, newest_first=True)


def remove(transaction: Transaction, fit: FitRow) -> None:
    transaction.execute(delete(fits).where(fits.c.key == fit.key))
