"""A fleet's events."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from overhaul.api.dependencies import AS_CSV, Paging, PathName, Store, wants_csv
from overhaul.api.problems import field_problem
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fleets import EventBatch, Events, EventsDeleted, EventsStored
from overhaul.core.errors import InputError
from overhaul.fleets import events
from overhaul.intake.records import RefusedError
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets/{fleet}", tags=["fleets"])


@router.post("/events", response_model=EventsStored, response_model_exclude_unset=True)
def store_events(fleet: PathName, batch: EventBatch, database: Store) -> Document | Response:
    """Store events, all or none. Sending them again changes nothing."""
    try:
        return events.add(database, fleet, batch.document()["events"])
    except RefusedError as refusal:
        return field_problem([(f"events.{index}.{name}", message) for index, name, message in refusal.problems])


@router.get("/events", response_model=Events, response_model_exclude_unset=True, responses={200: AS_CSV})
def list_events(
    fleet: PathName,
    database: Store,
    window: Paging,
    request: Request,
    asset: Name | None = None,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Or send `Accept: text/csv`.")] = None,
) -> Document | Response:
    """Events in the order in which they were first stored. As CSV they come all at once, ready to import again."""
    if wants_csv(request, format):
        headers = {"Content-Disposition": 'attachment; filename="events.csv"'}
        return StreamingResponse(events.export(database, fleet, asset), headers=headers, media_type="text/csv")
    page = events.page(database, fleet, asset, window)
    return {"events": page.items, "next_cursor": page.next_cursor}


@router.delete("/events", response_model=EventsDeleted)
def delete_events(
    fleet: PathName,
    database: Store,
    id: Annotated[list[Name] | None, Query(description="Repeat it for several events.")] = None,
    asset: Name | None = None,
    all: Annotated[bool, Query(description="Delete every event of the fleet.")] = False,
) -> Document:
    """Delete events by id, or all of one asset."""
    if id is None and asset is None and not all:
        raise InputError("id", "say which events to delete: give `id`, `asset` or all=true")
    return {"deleted": events.delete(database, fleet, asset, id)}
