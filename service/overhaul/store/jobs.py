"""Queries on jobs, and on the files that wait with them."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import BinaryIO, Literal, NamedTuple

from sqlalchemy import delete, func, insert, select, update

from overhaul.intake.instants import now
from overhaul.store.database import Document, Transaction
from overhaul.store.operations_tables import job_files, jobs

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

ACTIVE: tuple[Status, ...] = ("queued", "running")
_PART = 4 * 2**20  # bytes


class JobRow(NamedTuple):
    key: str
    kind: str
    fleet: str | None
    client: str | None
    request_id: str | None
    created_at: int
    status: Status = "queued"
    progress: float = 0.0
    attempts: int = 0
    worker: str | None = None
    answer: str | None = None
    started_at: int | None = None
    finished_at: int | None = None


_ROWS = select(*(jobs.c[name] for name in JobRow._fields))


def add(transaction: Transaction, job: JobRow, request: Document) -> None:
    transaction.execute(insert(jobs).values(**job._asdict(), request=request))


def find(transaction: Transaction, key: str, *, lock: bool = False) -> JobRow | None:
    query = _ROWS.where(jobs.c.key == key)
    row = transaction.execute(query.with_for_update() if lock else query).first()
    return JobRow._make(row) if row else None


def request_of(transaction: Transaction, job: JobRow) -> Document:
    return dict(transaction.execute(select(jobs.c.request).where(jobs.c.key == job.key)).scalar_one())


def change(transaction: Transaction, key: str, **values: object) -> bool:
    """False, and no change, if the job has ended: whoever ends it first has the last word."""
    return (
        transaction.execute(update(jobs).where(jobs.c.key == key, jobs.c.status.in_(ACTIVE)).values(values)).rowcount
        > 0
    )


def end(transaction: Transaction, key: str, status: Status, answer: str | None = None) -> bool:
    """False if the job had ended already."""
    done = {"progress": 1.0} if status == "succeeded" else {}
    ended = change(transaction, key, status=status, answer=answer, request=None, finished_at=now(), **done)
    transaction.execute(delete(job_files).where(job_files.c.job == key))
    return ended


def waiting(transaction: Transaction, **matching: str) -> int:
    query = select(func.count()).select_from(jobs).filter_by(status="queued", **matching)
    return transaction.execute(query).scalar_one()


def any_running_since(transaction: Transaction, instant: int) -> bool:
    query = select(jobs.c.key).where(jobs.c.status == "running", jobs.c.started_at < instant)
    return transaction.execute(query.limit(1)).first() is not None


def attach(transaction: Transaction, key: str, file: BinaryIO) -> None:
    parts: Iterable[bytes] = iter(partial(file.read, _PART), b"")
    for part, content in enumerate(parts):
        transaction.execute(insert(job_files).values(job=key, part=part, content=content))


def copy_file(transaction: Transaction, key: str, file: BinaryIO) -> None:
    query = select(job_files.c.content).where(job_files.c.job == key).order_by(job_files.c.part)
    file.writelines(transaction.execute(query.execution_options(yield_per=1)).scalars())


def remove_ended(transaction: Transaction, before: int) -> None:
    transaction.execute(delete(jobs).where(jobs.c.finished_at < before))


def under_way(transaction: Transaction, fleet: str, kinds: Sequence[str]) -> str | None:
    """The id of the oldest job of these kinds that has not ended."""
    query = select(jobs.c.key).where(jobs.c.status.in_(ACTIVE), jobs.c.fleet == fleet, jobs.c.kind.in_(kinds))
    return transaction.execute(query.order_by(jobs.c.created_at).limit(1)).scalar()
