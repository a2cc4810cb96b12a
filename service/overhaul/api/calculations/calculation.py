"""A calculation that stores nothing, declared once for its route and its job."""

from collections.abc import Callable
from dataclasses import dataclass

from pydantic import BaseModel

from overhaul.api.schemas.common import Input
from overhaul.store.database import Database, Document


@dataclass(frozen=True)
class Calculation:
    """Served as POST /v1/`name`. `run` is a module-level function, so that another process can call it."""

    name: str
    summary: str
    request: type[Input]
    answer: type[BaseModel]
    run: Callable[[Database, Document], Document]
    repeatable: bool = False
    """Whether the request and the stored data decide the answer, unless `run` says that it `follows_clock`."""
