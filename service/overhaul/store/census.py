"""Counts of the work in hand, for the metrics."""

from typing import NamedTuple

from sqlalchemy import func, select

from overhaul.store import workers
from overhaul.store.database import Transaction
from overhaul.store.operations_tables import deliveries, jobs, refits


class Census(NamedTuple):
    jobs: dict[str, int]
    deliveries: dict[str, int]
    refits: dict[str, int]
    workers: int
    waiting_since: int | None


def take(transaction: Transaction) -> Census:
    of_jobs, of_deliveries, of_refits = (
        {name: count for name, count in transaction.execute(select(column, func.count()).group_by(column))}  # noqa: C416
        for column in (jobs.c.status, deliveries.c.status, refits.c.outcome)
    )
    oldest = transaction.execute(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued")).scalar()
    return Census(of_jobs, of_deliveries, of_refits, workers.alive(transaction), oldest)
