"""Re-fits, their schedule, and pins."""

from typing import Any

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import example
from overhaul.api.schemas.common import Cursor, Input, Name
from overhaul.store.refits import Outcome, Trigger


class ScheduleRequest(Input):
    model_config = example(cron="30 2 * * mon", timezone="Europe/Oslo")

    cron: Name = Field(description="Minute, hour, day of the month, month and day of the week.")
    timezone: Name | None = Field(None, description="An IANA name. Default: the fleet's.")


class Schedule(BaseModel):
    cron: str
    timezone: str
    next_run_at: str


class Standing(BaseModel):
    fleet: str
    current_fit: str | None
    pinned: bool


class Change(BaseModel):
    before: Any
    after: Any


class Changes(BaseModel):
    """What differs from the fit that was current then."""

    previous_fit: str
    model: dict[str, Change]
    parameters: dict[str, Change]
    data: dict[str, Change]


class Refit(BaseModel):
    outcome: Outcome = Field(
        description="`accepted`: it became the current fit. `held`: it passed its checks, but another fit stays. "
        "`rejected`: it did not pass them. `skipped`: nothing had changed. `failed`: no fit could be made."
    )
    reason: str | None
    fit: str | None = Field(description="Null if none was made, or it was deleted.")
    changes: Changes | None
    trigger: Trigger = Field(description="`fit` stands for a POST /v1/fits of the whole fleet.")
    created_at: str


class FinishedRefit(Standing, Refit):
    pass


class Refits(Standing):
    refits: list[Refit]
    next_cursor: Cursor
