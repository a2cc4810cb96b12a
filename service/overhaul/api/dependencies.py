"""What routes take from a request besides its body."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from overhaul.api.schemas.common import Name
from overhaul.settings import Settings
from overhaul.store.database import Database
from overhaul.store.paging import Window


def database_of(request: Request) -> Database:
    """A request with an Idempotency-Key writes through a unit of its own."""
    database: Database = getattr(request.state, "unit", request.app.state.database)
    return database


async def _database(request: Request) -> Database:
    return database_of(request)


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _window(
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")] = None,
) -> Window:
    return Window(limit, None if cursor is None else int(cursor))


def wants_csv(request: Request, format: str | None) -> bool:
    return format == "csv" or (format is None and request.headers.get("accept", "").startswith("text/csv"))


AS_CSV = {"content": {"text/csv": {"schema": {"type": "string"}}}}
Store = Annotated[Database, Depends(_database)]
Configuration = Annotated[Settings, Depends(_settings)]
Paging = Annotated[Window, Depends(_window)]
PathName = Annotated[Name, Path()]
