"""What is being done for a fleet."""

from collections.abc import Sequence

from sqlalchemy import select

from overhaul.store.database import Transaction
from overhaul.store.jobs import ACTIVE
from overhaul.store.operations_tables import jobs


def under_way(transaction: Transaction, fleet: str, kinds: Sequence[str]) -> str | None:
    """The id of the oldest job of these kinds that has not ended."""
    query = select(jobs.c.key).where(jobs.c.status.in_(ACTIVE), jobs.c.fleet == fleet, jobs.c.kind.in_(kinds))
    return transaction.execute(query.order_by(jobs.c.created_at).limit(1)).scalar()
