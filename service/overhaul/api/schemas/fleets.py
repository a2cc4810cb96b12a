"""Fleets, and the assets and events stored in them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, StrictBool

from overhaul.api.schemas.calculations import example
from overhaul.api.schemas.common import Cursor, Date, Input, Name, Number, Text, Time, Warning
from overhaul.api.schemas.histories import Covariates
from overhaul.api.schemas.mappings import KeptMapping
from overhaul.api.schemas.models import Costs, ModelToFit, Policy
from overhaul.api.schemas.wear import Reward
from overhaul.core.history import Kind, Start


class FleetSettings(Input):
    model_config = example(observed_from="2019-01-01", observed_until="now", timezone="Europe/Oslo")

    description: Text | None = None
    time_unit: Name | None = Field(None, description="Default `days`. Numeric times may have any unit, such as km.")
    timezone: Name | None = Field(None, description="An IANA name. Default UTC.")
    start: Start | None = Field(
        None,
        description="For assets with no installation date. Default: `stationary` with dates, `new` with numbers. "
        "`in_service` leaves them out.",
    )
    observed_from: Date | None = None
    observed_until: Date | None = Field(None, description='A date, or "now".')
    merge_within: Time | Literal["day"] | None = Field(
        None, description='Failures within this span of the first count as one; "day" means one calendar day.'
    )
    mapping: KeptMapping | None = Field(None, description="How files are read. Imports set it, and PUT keeps it.")
    model: ModelToFit | None = Field(None, description="What a fit of this fleet uses when it names none.")
    costs: Costs | None = None
    reward: Reward | None = None
    policy: Policy | None = Field(None, description="The policy to plan by. What it leaves out is decided.")
    current_policy: Policy | None = Field(
        None, description="Today's practice, as a complete policy. Default: as the recorded preventive work shows it."
    )
    currency: Annotated[Name, Field(max_length=20)] | None = Field(None, description="A label for money, such as EUR.")
    repairable: StrictBool | None = Field(
        None, description="False for parts that live once: a failure ends the history. Default: as the records show."
    )


class Fleet(BaseModel):
    name: str
    description: str | None = None
    time_unit: str
    timezone: str
    start: Start | None = None
    observed_from: str | None = None
    observed_until: str | None = None
    merge_within: float | str | None = None
    mapping: dict[str, Any] | None = None
    model: dict[str, Any] | None = None
    costs: dict[str, float] | None = None
    reward: dict[str, Any] | None = None
    policy: dict[str, Any] | None = None
    current_policy: dict[str, Any] | None = None
    currency: str | None = None
    repairable: bool | None = None
    current_fit: str | None
    assets: int
    events: int


class Fleets(BaseModel):
    fleets: list[Fleet]
    next_cursor: Cursor


class Asset(Input):
    """A field that is left out keeps its stored value; null clears it."""

    asset: Name
    installed_at: Date | None = None
    retired_at: Date | None = None
    start: Start | None = None
    initial_age: Time | None = None
    observed_from: Date | None = None
    observed_until: Date | None = None
    usage_per_day: Annotated[Time, Field(gt=0)] | None = Field(
        None, description="How fast its meter runs. It gives dates to the answers of a fleet with numeric times."
    )
    covariates: Covariates | None = None
    costs: Costs | None = None


class AssetBatch(Input):
    model_config = example(assets=[{"asset": "P-101/A", "installed_at": "2020-03-01"}])

    assets: list[Asset]


class AssetsStored(BaseModel):
    created: int
    updated: int
    unchanged: int


class Assets(BaseModel):
    assets: list[Asset]
    next_cursor: Cursor


class StoredEvent(Input):
    id: Name | None = Field(None, description="The same id again corrects the event. Default: made from its content.")
    asset: Name
    at: Date | None = None
    time: Time | None = Field(None, description="An age or a meter reading, in place of `at`.")
    kind: Literal[Kind, "end"] = Field(description="`end` closes the asset's observation.")
    level: Number | None = None
    level_after: Number | None = None


class EventBatch(Input):
    model_config = example(events=[{"id": "WO-1", "asset": "P-101/A", "at": "2021-06-14T08:30", "kind": "failure"}])

    events: list[StoredEvent]


class EventsStored(BaseModel):
    accepted: int = Field(description="Events that were new or changed.")
    corrected: int = Field(description="Those of them that replaced a stored event with the same id.")
    duplicates: int = Field(description="Events that were stored already, just so.")
    warnings: list[Warning] = Field([], description="Present only if there are any.")


class Events(BaseModel):
    events: list[StoredEvent]
    next_cursor: Cursor


class EventsDeleted(BaseModel):
    deleted: int
