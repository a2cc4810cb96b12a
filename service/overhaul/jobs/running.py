"""Taking a job from its start to its end."""

import asyncio
import threading
from contextlib import closing

from overhaul import logs
from overhaul.intake.instants import now
from overhaul.jobs import queue, refits
from overhaul.jobs.children import Children, InterruptedWorkError
from overhaul.jobs.ledger import RUNNING, Watch
from overhaul.jobs.work import Work, refusal
from overhaul.store import jobs
from overhaul.store.database import Database, StoreError, Unit
from overhaul.store.jobs import JobRow
from overhaul.store.receipts import Answer

_MOST_ATTEMPTS = 3
_PAUSE = 2  # seconds before an interrupted job is taken again


def run(database: Database, children: Children, worker: str, stopping: threading.Event, key: str) -> None:
    """Safe to repeat. A job succeeds in the transaction that stores its work, and only if it has not ended."""
    watch = RUNNING[key] = Watch()

    async def wanted() -> bool:
        return not (watch.unwanted.is_set() or stopping.is_set())

    try:
        if (started := _start(database, worker, key)) is None:
            return
        job, work = started
        logs.request_id.set(job.request_id)
        if job.attempts > _MOST_ATTEMPTS:
            detail = f"Its process died {_MOST_ATTEMPTS} times, perhaps for lack of memory. Ask for less at a time."
            answer = refusal(500, detail)
        else:
            answer = asyncio.run(children.run(work, watch.advance, wanted))
    except InterruptedWorkError:
        _put_back(database, job, to_blame=not stopping.is_set())
        return
    finally:
        RUNNING.pop(key, None)
    if answer.status == 503:
        raise StoreError("the database is busy or out of reach")
    if not answer.succeeded:
        _fail(database, job, work, answer)
    logs.note("job", job=key, kind=job.kind, status=answer.status, seconds=(now() - (job.started_at or 0)) / 1e6)


def _start(database: Database, worker: str, key: str) -> tuple[JobRow, Work] | None:
    with database.writing() as transaction:
        job = jobs.find(transaction, key, lock=True)
        if job is None or job.status not in jobs.ACTIVE:
            return None
        # Trying again after the database was away is not another attempt.
        job = job._replace(attempts=job.attempts + (job.worker != worker), started_at=now())
        changes = {"attempts": job.attempts, "started_at": job.started_at}
        jobs.change(transaction, key, status="running", worker=worker, **changes)
        return job, Work(job.kind, jobs.request_of(transaction, job), job=key)


def _put_back(database: Database, job: JobRow, *, to_blame: bool) -> None:
    attempts = job.attempts if to_blame else job.attempts - 1
    with database.writing() as transaction:
        if jobs.change(transaction, job.key, status="queued", worker=None, attempts=attempts, progress=0.0):
            queue.enqueue(transaction, queue.JOBS, job.key, delay=_PAUSE)


def _fail(database: Database, job: JobRow, work: Work, answer: Answer) -> None:
    with closing(Unit(database)) as unit:
        # The fleet is locked before the job, as in the work itself.
        if job.kind == refits.KIND:
            refits.record_failure(unit, work.request, answer)
        with unit.writing() as transaction:
            ended = jobs.end(transaction, job.key, "failed", answer.body)
        if ended:
            unit.commit()
