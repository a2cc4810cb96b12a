"""Stored things that a page can do without: each is `None` if it is not there."""

from collections.abc import Callable
from typing import TypeVar

from overhaul.fleets.errors import NotFoundError
from overhaul.jobs import ledger
from overhaul.store.database import Database, Document

_Found = TypeVar("_Found")


def if_stored(find: Callable[[Database, str], _Found], database: Database, name: str) -> _Found | None:
    try:
        return find(database, name)
    except NotFoundError:
        return None


def result_of(database: Database, fleet: str, kind: str, key: str | None) -> Document | None:
    """The answer of one of a fleet's jobs. An old link outlives its job, and its page does without."""
    job = if_stored(ledger.find, database, key or "")
    return ledger.document(job)["result"] if job and (job.fleet, job.kind) == (fleet, kind) else None
