"""A fleet's events, as JSON or from a file."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import UploadFile

from overhaul.api.dependencies import Paging, PathName, Store
from overhaul.api.problems import field_problem, row_problem
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fleets import EventBatch, Events, EventsDeleted, EventsStored, ImportReport
from overhaul.core.errors import InputError
from overhaul.fleets import events
from overhaul.intake.records import RefusedError
from overhaul.store.database import Document

router = APIRouter(prefix="/fleets/{fleet}", tags=["fleets"])

_FILE = {"type": "string", "format": "binary"}
_UPLOAD = {
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}, "example": "asset,time,kind\nA,120,failure\nA,400,end\n"},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}


async def _uploaded(request: Request) -> bytes:
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return await request.body()
    async with request.form() as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if len(files) != 1:
            raise InputError("file", f"the form holds {len(files)} files; send exactly one")
        return await files[0].read()


@router.post("/imports", response_model=ImportReport, openapi_extra={"requestBody": _UPLOAD})
def import_file(fleet: PathName, data: Annotated[bytes, Depends(_uploaded)], database: Store) -> Document | Response:
    """Store a CSV file with the columns `asset,time,kind`, whole or not at all. A new fleet is created."""
    try:
        return events.import_file(database, fleet, data)
    except RefusedError as refusal:
        return row_problem(refusal.problems)


@router.post("/events", response_model=EventsStored)
def store_events(fleet: PathName, batch: EventBatch, database: Store) -> Document | Response:
    """Store events, all or none. Sending them again changes nothing."""
    try:
        return events.add(database, fleet, batch.document()["events"])
    except RefusedError as refusal:
        return field_problem([(f"events.{index}.{name}", message) for index, name, message in refusal.problems])


@router.get("/events", response_model=Events, response_model_exclude_unset=True)
def list_events(fleet: PathName, database: Store, window: Paging, asset: Name | None = None) -> Document:
    """Events in the order in which they were first stored."""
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
