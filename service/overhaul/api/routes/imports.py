"""Files of events or assets."""

import hashlib
import shutil
from collections.abc import AsyncIterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, BinaryIO

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from overhaul.api import idempotency, tasks
from overhaul.api.dependencies import PathName
from overhaul.api.dispatch import RESPONSES, Dispatch
from overhaul.api.schemas.imports import ImportQuery, ImportReport
from overhaul.core.errors import InputError
from overhaul.jobs.work import Work

router = APIRouter(prefix="/fleets/{fleet}", tags=["fleets"])

_FILE = {"type": "string", "format": "binary"}
_UPLOAD = {
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}, "example": "asset,time,kind\nA,120,failure\nA,400,end\n"},
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}


async def _uploaded(request: Request) -> AsyncIterator[Path]:
    """The file, on disk for as long as the request lasts."""
    with TemporaryDirectory(prefix="overhaul-") as folder:
        path = Path(folder, "upload")
        with path.open("wb") as file:
            await _receive(request, file)
        # By the file's content, since a form's boundary is new each time that it is sent.
        await idempotency.claim(request, lambda: _digest(path))
        yield path


async def _receive(request: Request, file: BinaryIO) -> None:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async for chunk in request.stream():
            file.write(chunk)
        return
    async with request.form() as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if len(files) != 1:
            raise InputError("file", f"the form holds {len(files)} files; send exactly one")
        await run_in_threadpool(lambda: shutil.copyfileobj(files[0].file, file))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@router.post("/imports", response_model=ImportReport, responses=RESPONSES, openapi_extra={"requestBody": _UPLOAD})
def import_file(
    fleet: PathName,
    query: Annotated[ImportQuery, Query()],
    file: Annotated[Path, Depends(_uploaded)],
    dispatch: Dispatch,
) -> Response:
    """Store a file, whole or not at all. A new fleet is created."""
    return dispatch(Work(tasks.IMPORTS, {"fleet": fleet, "query": query.document()}, file))
