"""Queries on the answers that are kept for requests with an Idempotency-Key."""

from typing import NamedTuple

from sqlalchemy import delete, select

from overhaul.intake.instants import now
from overhaul.store.database import Transaction, upsert
from overhaul.store.operations_tables import receipts

_KEPT = 24 * 3600 * 10**6


class Receipt(NamedTuple):
    """One client's name for one request, and a digest of that request."""

    client: str
    key: str
    fingerprint: str


class Answer(NamedTuple):
    """An HTTP answer whose body is JSON."""

    status: int
    body: str
    headers: dict[str, str]

    @property
    def succeeded(self) -> bool:
        return self.status < 300


def find(transaction: Transaction, receipt: Receipt) -> tuple[str, Answer] | None:
    """The fingerprint of the request that first had this key, and its answer."""
    query = select(receipts.c.fingerprint, *(receipts.c[name] for name in Answer._fields)).where(
        receipts.c.client == receipt.client, receipts.c.key == receipt.key, receipts.c.created_at > now() - _KEPT
    )
    row = transaction.execute(query).first()
    return (row[0], Answer._make(row[1:])) if row else None


def add(transaction: Transaction, receipt: Receipt, answer: Answer) -> bool:
    """False if another request with this key was answered first."""
    values = receipt._asdict() | answer._asdict() | {"created_at": now()}
    insert = upsert(transaction, receipts).values(values)
    expired = receipts.c.created_at <= now() - _KEPT
    statement = insert.on_conflict_do_update(index_elements=["client", "key"], set_=values, where=expired)
    return transaction.execute(statement.returning(receipts.c.key)).first() is not None


def remove_expired(transaction: Transaction) -> None:
    transaction.execute(delete(receipts).where(receipts.c.created_at <= now() - _KEPT))
