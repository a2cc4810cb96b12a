"""What routes take from a request besides its body."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from overhaul.api.schemas.common import Name
from overhaul.store.database import Database
from overhaul.store.paging import Window


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


async def _window(
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")] = None,
) -> Window:
    return Window(limit, None if cursor is None else int(cursor))


Store = Annotated[Database, Depends(_database)]
Paging = Annotated[Window, Depends(_window)]
PathName = Annotated[Name, Path()]
