"""Queries on the heartbeats of workers. They go by the database's clock, which all machines share."""

from typing import Any

from sqlalchemy import ColumnElement, Double, cast, delete, extract, func, select

from overhaul.store.database import Transaction, upsert
from overhaul.store.operations_tables import workers

_JULIAN_1970 = 2440587.5


def _clock(transaction: Transaction) -> ColumnElement[Any]:
    if transaction.dialect.name == "sqlite":
        return (func.julianday("now") - _JULIAN_1970) * 86_400
    return cast(extract("epoch", func.clock_timestamp()), Double)


def beat(transaction: Transaction, key: str, seconds: float) -> None:
    """Say that a worker is to be taken as alive for so much longer."""
    until = {"alive_until": _clock(transaction) + seconds}
    insert = upsert(transaction, workers).values(key=key, **until)
    transaction.execute(insert.on_conflict_do_update(index_elements=["key"], set_=until))


def silent(transaction: Transaction) -> list[str]:
    return list(transaction.execute(select(workers.c.key).where(workers.c.alive_until < _clock(transaction))).scalars())


def alive(transaction: Transaction) -> int:
    return transaction.execute(select(func.count()).where(workers.c.alive_until >= _clock(transaction))).scalar_one()


def remove_silent(transaction: Transaction, keys: list[str]) -> None:
    transaction.execute(delete(workers).where(workers.c.key.in_(keys), workers.c.alive_until < _clock(transaction)))
