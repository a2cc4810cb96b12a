"""Taking a file in. The browser keeps the file and sends it with each change, so nothing waits on the server."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData, UploadFile

from overhaul.api import access, tasks
from overhaul.api.dependencies import Store
from overhaul.api.schemas.fleets import FleetSettings
from overhaul.api.schemas.imports import ImportQuery
from overhaul.core.errors import InputError
from overhaul.fleets import fleet as fleets
from overhaul.intake.cells import joined
from overhaul.intake.mapping import CODE_FIELDS
from overhaul.intake.words import HEADERS
from overhaul.jobs.work import Work
from overhaul.store.database import Document
from overhaul.web.forms import Form, text_in, validated
from overhaul.web.pages import PageRoute, render
from overhaul.web.sessions import Visitor, Writable
from overhaul.web.stored import if_stored
from overhaul.web.views.tasks import PREVIEW
from overhaul.web.work import Doing

router = APIRouter(prefix="/ui", route_class=PageRoute)

_SINGLE = ("content", "on_error", "single_asset", "date_format", "decimal", "encoding", "sheet")


def _uploaded(form: Form) -> Iterator[Path]:
    if not isinstance(upload := form.get("file"), UploadFile):
        raise InputError("file", "is missing; choose one")
    with TemporaryDirectory(prefix="overhaul-") as folder:
        path = Path(folder, "upload")
        with path.open("wb") as file:
            shutil.copyfileobj(upload.file, file)
        yield path


def _query(form: FormData) -> Document:
    """The form as the query of an import."""
    query: Document = {name: text for name in _SINGLE if (text := text_in(form, name))}
    for name in (*HEADERS.get(query.get("content", "events"), ()), "skip_status"):
        if name in form:
            query[name] = joined([str(part) for part in form.getlist(name) if part])
    meanings = list(zip(form.getlist("code"), form.getlist("meaning"), strict=False)) if query.get("kind") else []
    for name in CODE_FIELDS:
        if codes := [str(code) for code, meaning in meanings if meaning == name]:
            query[name] = joined(codes)
    if query.get("asset"):
        query.pop("single_asset", None)
    if not query.get("status"):
        query.pop("skip_status", None)
    return validated(ImportQuery, query).document()


@router.get("/import")
def choose_file(request: Request, key: Visitor, fleet: str = "") -> Response:
    access.check_writer(key)
    return render(request, "import", name=fleet)


@router.post("/fleets/{fleet}/imports")
def take_file(
    name: Writable,
    file: Annotated[Path, Depends(_uploaded)],
    form: Form,
    request: Request,
    database: Store,
    doing: Doing,
) -> Response:
    """Show how the file would be read or, with `store`, import it. A stored fleet keeps its time zone."""
    fleet, query = if_stored(fleets.get, database, name), _query(form)
    settings = fleet or validated(FleetSettings, {"timezone": text_in(form, "timezone") or "UTC"}).document()
    if "store" not in form:
        found = doing.view(Work(PREVIEW, {"query": query, "settings": settings}, file))
        return render(request, "preview", fleet=fleet, query=query, **found)
    if fleet is None:
        fleets.put(database, name, settings)
    return doing.as_job(Work(tasks.IMPORTS, {"fleet": name, "query": query}, file))
