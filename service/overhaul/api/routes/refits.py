"""A fleet's re-fits, and their schedule."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.dispatch import RESPONSES, Dispatch
from overhaul.api.schemas.refits import FinishedRefit, Refits, Schedule, ScheduleRequest
from overhaul.fleets import refits
from overhaul.jobs import schedules
from overhaul.jobs.refits import work
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets/{fleet}", tags=["re-fits"])


@router.post("/refits", response_model=FinishedRefit, responses=RESPONSES)
def refit(
    fleet: PathName,
    dispatch: Dispatch,
    force: Annotated[bool, Query(description="Fit even if nothing has changed.")] = False,
) -> Response:
    """Do now what the schedule would do. Read the `outcome`."""
    return dispatch(work(fleet, "request", force=force))


@router.get("/refits", response_model=Refits)
def list_refits(fleet: PathName, database: Store, window: Paging) -> Document:
    """Every version of the fleet's fit with what it changed, and every re-fit that made none. Newest first."""
    return refits.page(database, fleet, window)


@router.put("/schedule", response_model=Schedule)
def put_schedule(fleet: PathName, schedule: ScheduleRequest, database: Store) -> Document:
    """Re-fit the fleet at these times."""
    return schedules.put(database, fleet, schedule.cron, schedule.timezone)


@router.get("/schedule", response_model=Schedule)
def get_schedule(fleet: PathName, database: Store) -> Document:
    return schedules.get(database, fleet)


@router.delete("/schedule", status_code=204)
def delete_schedule(fleet: PathName, database: Store) -> None:
    schedules.delete(database, fleet)
