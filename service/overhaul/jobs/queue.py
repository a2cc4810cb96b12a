"""Handing work to DBOS, which keeps its queues in our database. It is loaded only when first needed."""

import uuid
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from overhaul.store.database import Database, StoreError, Transaction

if TYPE_CHECKING:
    from dbos import DBOSClient, EnqueueOptions

APPLICATION = "overhaul"
# Not Overhaul's version: DBOS resumes only what was begun under the same one. Each queue has one workflow, of the
# same name, whose arguments are ids. Neither may change.
VERSION = "1"
JOBS, WEBHOOKS, TICKS = "jobs", "webhooks", "ticks"


def migrate(database: Database) -> None:
    """Bring our tables up to date, and then those of DBOS."""
    from dbos import DBOS

    database.migrate()
    try:
        DBOS.migrate(database.url)
    except Exception as error:
        raise StoreError(f"cannot make the job queue in {database}: {str(error).splitlines()[0]}") from error


def enqueue(transaction: Transaction, queue: str, *arguments: str | int, delay: float = 0) -> None:
    """A worker will run it only if the transaction is stored."""
    options: EnqueueOptions = {
        "queue_name": queue,
        "workflow_name": queue,
        "workflow_id": uuid.uuid4().hex,
        "app_version": VERSION,
    }
    if delay:
        options["delay_seconds"] = delay
    _client(transaction.engine).enqueue_in_transaction(transaction, options, *arguments)


@lru_cache(maxsize=1)
def _client(engine: Any) -> "DBOSClient":
    from dbos import DBOSClient, DBOSPortableJSONSerializer

    serializer = DBOSPortableJSONSerializer()
    return DBOSClient(system_database_engine=engine, serializer=serializer, application_name=APPLICATION, lazy=True)
