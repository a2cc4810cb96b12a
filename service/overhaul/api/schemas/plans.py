"""A fleet's plan."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import Quantile
from overhaul.api.schemas.common import Cursor, Input, Warning
from overhaul.core.history import LONGEST_TIME
from overhaul.store.plans import Order


class PlanQuery(Input):
    horizon: Annotated[float, Field(gt=0, le=LONGEST_TIME)] | None = Field(
        None, description="The span of `risk`. Default: 30 days or, with no dates, about a tenth of a typical life."
    )
    sort: Order = Field("urgency", description="`life` is the median remaining life. Send it with every page.")
    limit: int = Field(1000, ge=1, le=10_000)
    cursor: str | None = Field(None, pattern=r"^[0-9a-f]{32}-[0-9]{1,9}$", description="The last page's `next_cursor`.")
    format: Literal["json", "csv"] | None = Field(
        None, description="Or send `Accept: text/csv`. A CSV has every asset."
    )


class PlannedAsset(BaseModel):
    rank: int
    asset: str
    action: str = Field(description="`preventive`, `replace`, `repair`, `inspect`, `corrective_replace` or `none`.")
    due_in: float | None = Field(description="Negative if overdue; null if no work is planned.")
    due_date: str | None
    risk: float | None = Field(description="The probability of a failure within the horizon, with no work done.")
    quantiles: list[Quantile]
    failures: int = Field(description="On record.")
    reason: str
    policy: dict[str, Any] | None


class Saving(BaseModel):
    """What following the plan saves the whole fleet, against running to failure."""

    rate: float | None = Field(description="For each unit of time.")
    over_horizon: float | None
    share: float | None


class Plan(BaseModel):
    id: str
    fleet: str
    fit: str
    model: dict[str, Any]
    uncertainty: Literal["plug_in", "predictive"]
    time_unit: str
    as_of: str | None
    created_at: str
    horizon: float
    in_service: int
    due_now: int
    due_within_horizon: int
    expected_failing: float = Field(description="The number of assets that fail within the horizon, with no work done.")
    expected_saving: Saving | None
    pricing: dict[str, Any] | None = Field(description="For a typical asset at the fleet's costs, as /v1/policies.")
    warnings: list[Warning]
    assets: list[PlannedAsset]
    next_cursor: Cursor
