"""Files of events or assets."""

import io
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import UploadFile

from overhaul.api.dependencies import PathName, Store
from overhaul.api.problems import row_problem
from overhaul.api.schemas.imports import ImportQuery, ImportReport
from overhaul.core.errors import InputError
from overhaul.fleets import imports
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
def import_file(
    fleet: PathName, query: Annotated[ImportQuery, Query()], data: Annotated[bytes, Depends(_uploaded)], database: Store
) -> Document | Response:
    """Store a file, whole or not at all. A new fleet is created."""
    try:
        return imports.import_file(database, fleet, io.BytesIO(data), query.document())
    except RefusedError as refusal:
        return row_problem(refusal.problems)
