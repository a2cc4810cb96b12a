"""Jobs as their users see them: submitted, watched and cancelled."""

import json
import threading
import uuid
from dataclasses import dataclass, field

from overhaul import logs
from overhaul.fleets.errors import NotFoundError
from overhaul.intake.instants import format_instant, now
from overhaul.jobs import queue
from overhaul.jobs.work import Work
from overhaul.store import jobs
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.jobs import JobRow

KEPT_DAYS = 7


@dataclass
class Watch:
    progress: float = 0.0
    unwanted: threading.Event = field(default_factory=threading.Event)

    def advance(self, progress: float) -> None:
        self.progress = max(self.progress, progress)


# The jobs that this process is running. On SQLite a job may hold the only write lock, and then neither progress
# nor a cancellation can go through the database.
RUNNING: dict[str, Watch] = {}


def submit(transaction: Transaction, work: Work, fleet: str | None, client: str | None = None) -> JobRow:
    """A file goes into the database, which is all that a worker on another machine shares with this process."""
    job = JobRow(uuid.uuid4().hex, work.kind, fleet, client, logs.request_id.get(), now())
    jobs.add(transaction, job, work.request)
    if work.file:
        with work.file.open("rb") as file:
            jobs.attach(transaction, job.key, file)
    queue.enqueue(transaction, queue.JOBS, job.key)
    return job


def find(database: Database, key: str) -> JobRow:
    with database.reading() as transaction:
        if (job := jobs.find(transaction, key)) is None:
            raise NotFoundError("id", f"there is no job {key!r}; a job is kept for {KEPT_DAYS} days after it ends")
    return job


def cancel(database: Database, key: str) -> JobRow:
    """Stop a job, unless it has ended. A cancelled job has stored nothing."""
    if watch := RUNNING.get(key):
        watch.unwanted.set()
    with database.writing() as transaction:
        jobs.end(transaction, key, "cancelled")
    return find(database, key)


def document(job: JobRow) -> Document:
    answer = None if job.answer is None else json.loads(job.answer)
    watch = RUNNING.get(job.key) if job.status == "running" else None
    instants = {name: getattr(job, name) for name in ("created_at", "started_at", "finished_at")}
    return {
        "id": job.key,
        "kind": job.kind,
        "fleet": job.fleet,
        "status": job.status,
        "progress": watch.progress if watch else job.progress,
        "attempts": job.attempts,
        "result": answer if job.status == "succeeded" else None,
        "error": answer if job.status == "failed" else None,
        **{name: None if instant is None else format_instant(instant) for name, instant in instants.items()},
    }
