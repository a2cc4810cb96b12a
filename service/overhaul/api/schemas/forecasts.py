"""The request for a forecast, and its answer."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import Seed, Sources, Uncertainty, answer, example, example_history
from overhaul.api.schemas.common import Number, Probability, Time
from overhaul.api.schemas.histories import History
from overhaul.api.schemas.models import Costs, PolicyOrPlan
from overhaul.api.schemas.wear import Reward

Span = Annotated[Time, Field(gt=0)]
Levels = Annotated[list[Probability], Field(min_length=1, max_length=20, description="Default: 0.05, 0.5 and 0.95.")]


class ForecastRequest(Sources):
    model_config = example(
        model={"family": "ara_inf", "parameters": {"scale": 900, "shape": 2.7, "rho": 0.4, "rho_pm": 0.8}},
        histories=[example_history(1150, 240, 700, 930), example_history(600)],
        horizons=[90, 180, 365],
        policy={"kind": "pm_interval", "interval": 300},
        costs={"failure": 8000, "preventive": 1200},
    )

    histories: list[History] | None = Field(None, min_length=1)
    horizons: list[Span] = Field(min_length=1, max_length=120, description="The end of each period, in order.")
    policy: PolicyOrPlan | None = Field(
        None, description='Default: the fleet\'s, or else repairs alone. `{"kind": "plan"}` follows its plan.'
    )
    costs: Costs | None = None
    reward: Reward | None = None
    discount_rate: Annotated[Number, Field(ge=0, le=1e30)] | None = Field(
        None, description="For each unit of time: a cost at t counts exp(−rate·t)."
    )
    service_level: Probability | None = Field(None, description="The chance that the spares suffice. Default: 0.95.")
    spares_for: list[Literal["failure", "preventive", "replacement"]] | None = Field(
        None, max_length=3, description="The events that take a spare. Default: failures and replacements."
    )
    quantiles: Levels | None = None
    uncertainty: Uncertainty | None = Field(
        None, description="`predictive`, the default for a `fit`, includes its estimation error."
    )
    seed: Seed | None = Field(None, description="Default: 0.")


class Amount(BaseModel):
    p: float
    value: float | None


class Spread(BaseModel):
    mean: float | None
    quantiles: list[Amount]


class Totals(BaseModel):
    failures: Spread
    planned_work: Spread = Field(description="The preventive work and replacements that the policy calls for.")
    inspections: Spread | None = None
    cost: Spread | None = None
    spares: int | None = Field(description="The stock that suffices with the probability `service_level`.")


class _Period(BaseModel):
    start: float
    end: float
    end_date: str | None = None


class Period(Totals, _Period):
    cumulative: Totals = Field(description="From now to the end of this period.")


class AssetSpread(Spread):
    """Over all periods together."""

    by_period: list[float | None] = Field(description="The mean in each.")


class AssetForecast(BaseModel):
    asset: str | None
    failures: AssetSpread
    planned_work: AssetSpread
    cost: AssetSpread | None = None
    policy: dict[str, Any] | None = Field(None, description="Its own, if the forecast follows the plan.")


@answer
class Forecast(BaseModel):
    total: Totals
    periods: list[Period]
    assets: list[AssetForecast]
    policy: dict[str, Any]
    service_level: float
    replications: int = Field(description="How many futures of the fleet were simulated.")
    seed: int
