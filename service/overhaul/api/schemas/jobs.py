"""A job."""

from typing import Any

from pydantic import BaseModel, Field

from overhaul.store.jobs import Status


class Job(BaseModel):
    id: str
    kind: str = Field(description="The last part of the route that it was sent to, such as `fits`.")
    fleet: str | None
    status: Status
    progress: float = Field(description="From 0 to 1. Only an import reports the way between.")
    attempts: int = Field(description="More than one if a process died under it.")
    result: dict[str, Any] | None = Field(description="Once it has succeeded, what the route would have answered.")
    error: dict[str, Any] | None = Field(description="Once it has failed, the problem.")
    created_at: str
    started_at: str | None
    finished_at: str | None
