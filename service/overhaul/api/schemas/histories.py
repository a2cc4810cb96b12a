"""A history, which is sent and returned in the same shape."""

from pydantic import BaseModel, Field

from overhaul.api.schemas.common import Input, Name, Number, Text, Time, Warning
from overhaul.core.history import Kind, Start

Covariates = dict[Name, Number | Text]


class Event(Input):
    time: Time = Field(description="Since the start of observation.")
    kind: Kind
    level: Number | None = Field(None, description="A reading taken before any action.")
    level_after: Number | None = Field(None, description="A reading taken after preventive work.")


class History(Input):
    """One asset's records, all in one unit of time."""

    asset: Name | None = None
    start: Start = Field(
        "new",
        description="`stationary`: the records begin on an arbitrary day of a long life. "
        "`stationary_after_repair`: they begin at a repair, which is not listed. "
        "`in_service`: the asset was new `calendar_age` before them.",
    )
    initial_age: Time | None = Field(None, description="With the start `new`, a known virtual age.")
    calendar_age: Time | None = Field(None, description="With the start `in_service`, the time since it was new.")
    earlier_preventive_period: Time | None = Field(
        None, description="With `in_service` or `stationary`, how often preventive work was done before the records."
    )
    end: Time | None = Field(
        None, description="When observation ends; predictions are made then. Default: the last event."
    )
    covariates: Covariates | None = None
    events: list[Event] = Field(default_factory=list)


class Histories(BaseModel):
    histories: list[History]
    warnings: list[Warning] = []
