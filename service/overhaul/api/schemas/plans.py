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
    sort: Order = Field(
        "urgency",
        description="`life` is the median remaining life. `risk` and `cost_of_delay` put the largest first. "
        "Send it with every page.",
    )
    limit: int = Field(1000, ge=1, le=10_000)
    cursor: str | None = Field(None, pattern=r"^[0-9a-f]{32}-[0-9]{1,9}$", description="The last page's `next_cursor`.")
    format: Literal["json", "csv"] | None = Field(
        None, description="Or send `Accept: text/csv`. A CSV has every asset."
    )


class AssetToday(BaseModel):
    policy: dict[str, Any]
    cost_rate: float | None


class Today(AssetToday):
    """Today's practice, and what it costs a typical asset for each unit of time."""

    source: Literal["records", "settings"]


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
    cost_of_delay: float | None = Field(None, description="The expected extra cost of doing the work one horizon late.")
    cost_rate: float | None = Field(None, description="Of this asset under its policy, for each unit of time.")
    run_to_failure_cost_rate: float | None = None
    today: AssetToday | None = Field(None, description="This asset's present practice, which may be its own.")


class Saving(BaseModel):
    """What following the plan saves the whole fleet, against running to failure."""

    rate: float | None = Field(description="For each unit of time.")
    over_horizon: float | None
    share: float | None


class SavingAgainstToday(BaseModel):
    """What following the plan saves the whole fleet, against today's practice."""

    share: float = Field(description="Of today's cost.")
    rate: float = Field(description="In money, for each unit of time.")
    over_horizon: float
    interval: tuple[float | None, float | None] = Field(description="Of `share`.")
    rate_interval: tuple[float | None, float | None]
    confidence: float = Field(description="The probability that such an interval holds the true saving.")
    probability: float = Field(description="That the plan saves anything. It is 0 if the plan changes nothing.")


class Decision(BaseModel):
    """How the advice for a typical asset differs from today's practice."""

    change: Literal["keep", "shorten", "extend", "start", "stop", "switch"]
    reason: str
    next_step: str | None = Field(description="What more data would settle, and how to get them.")


class Plan(BaseModel):
    id: str
    fleet: str
    fit: str
    model: dict[str, Any]
    uncertainty: Literal["plug_in", "predictive"]
    time_unit: str
    currency: str | None = None
    as_of: str | None
    created_at: str
    horizon: float
    in_service: int
    due_now: int
    due_within_horizon: int
    expected_failing: float = Field(description="The number of assets that fail within the horizon, with no work done.")
    today: Today | None = Field(None, description="Null for measured assets, unless the fleet has a `current_policy`.")
    decision: Decision | None = None
    saving_against_today: SavingAgainstToday | None = None
    best_if_model_holds: dict[str, Any] | None = Field(None, description="The advice with no limit on its step.")
    expected_saving: Saving | None
    pricing: dict[str, Any] | None = Field(description="For a typical asset at the fleet's costs, as /v1/policies.")
    warnings: list[Warning]
    assets: list[PlannedAsset]
    next_cursor: Cursor
