"""Queries on API keys. A key is revoked but never deleted, so that a service that had one stays closed."""

from typing import NamedTuple

from sqlalchemy import bindparam, func, select, update

from overhaul.store.database import Database, Transaction, upsert
from overhaul.store.operations_tables import keys


class KeyRow(NamedTuple):
    name: str
    digest: str
    read_only: bool
    fleets: list[str] | None
    created_at: int
    revoked_at: int | None = None

    def covers(self, fleet: str | None) -> bool:
        return self.fleets is None or fleet in self.fleets


_ROWS = select(*(keys.c[name] for name in KeyRow._fields))
_WITH_DIGEST = _ROWS.where(keys.c.digest == bindparam("digest"))
_ANY = select(keys.c.name).limit(1)


def add(transaction: Transaction, key: KeyRow) -> bool:
    """False if the name is taken."""
    insert = upsert(transaction, keys).values(key._asdict()).on_conflict_do_nothing()
    return transaction.execute(insert.returning(keys.c.name)).first() is not None


def find(database: Database, digest: str) -> KeyRow | None:
    row = database.first(_WITH_DIGEST, {"digest": digest})
    return KeyRow._make(row) if row else None


def exist(database: Database) -> bool:
    return database.first(_ANY, {}) is not None


def every(transaction: Transaction) -> list[KeyRow]:
    return list(map(KeyRow._make, transaction.execute(_ROWS.order_by(keys.c.created_at))))


def revoke(transaction: Transaction, name: str, instant: int) -> bool:
    """False if there is no such key."""
    change = update(keys).where(keys.c.name == name).values(revoked_at=func.coalesce(keys.c.revoked_at, instant))
    return transaction.execute(change).rowcount > 0
