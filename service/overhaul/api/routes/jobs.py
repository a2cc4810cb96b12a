"""Jobs."""

from typing import Annotated

from fastapi import APIRouter, Depends

from overhaul.api import access
from overhaul.api.access import Key
from overhaul.api.dependencies import PathName, Store
from overhaul.api.schemas.jobs import Job
from overhaul.jobs import ledger
from overhaul.store.database import Document
from overhaul.store.jobs import JobRow

router = APIRouter(prefix="/jobs", tags=["jobs"])


def visible_job(id: PathName, database: Store, key: Key) -> JobRow:
    job = ledger.find(database, id)
    if job.client != key.name:
        access.check_fleet(key, job.fleet)
    return job


@router.get("/{id}", response_model=Job)
def get_job(job: Annotated[JobRow, Depends(visible_job)]) -> Document:
    return ledger.document(job)


@router.delete("/{id}", response_model=Job)
def cancel_job(job: Annotated[JobRow, Depends(visible_job)], database: Store, key: Key) -> Document:
    """Stop a job, and store nothing of it. One that has ended stays as it is, so read the `status`."""
    if job.client != key.name:
        access.check_writer(key)
    return ledger.document(ledger.cancel(database, job.key))
