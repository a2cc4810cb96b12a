"""The request for a backtest, and its answer."""

from typing import Any

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import Sources, Uncertainty, example
from overhaul.api.schemas.common import Date, Time, Warning
from overhaul.api.schemas.diagnostics import EXAMPLE_FLEET, Evidence
from overhaul.api.schemas.forecasts import Levels, Span
from overhaul.api.schemas.histories import History
from overhaul.api.schemas.models import ModelToFit


class BacktestRequest(Sources):
    model_config = example(model={"family": "nhpp"}, histories=EXAMPLE_FLEET, cutoffs=[1800], horizon=600)

    model: ModelToFit | None = Field(None, description="Default: the fleet's `model`, or else `auto`.")
    histories: list[History] | None = Field(None, min_length=1)
    cutoffs: list[Date | Time] = Field(
        min_length=1, max_length=50, description="Dates for a stored fleet with dated events, and else times."
    )
    horizon: Span = Field(description="How far past each cut-off to score.")
    quantiles: Levels | None = None
    uncertainty: Uncertainty = Field("predictive", description="`predictive` includes each fit's estimation error.")


class Summary(BaseModel):
    predicted: float | None = Field(description="Failures, over the time that each asset was followed.")
    top_share: float | None = Field(description="Of the failures that followed, the share on the riskiest 5%.")
    brier: float | None = Field(description="The mean squared error of the probability of a failure; lower is better.")


class Coverage(BaseModel):
    p: float
    observed: float | None = Field(description="The share that failed before that quantile; null if none reached it.")


class RiskGroup(BaseModel):
    """The share of some assets that was to fail within the horizon, and the share that did."""

    assets: int
    predicted: float
    observed: float | None


class Scores(Summary):
    coverage: list[Coverage]
    calibration: list[RiskGroup]


class RankedAsset(BaseModel):
    asset: str | None
    expected: float | None = Field(description="Failures within the whole horizon.")
    probability: float
    observed: int


class _Cutoff(BaseModel):
    cutoff: str | float
    assets: int = Field(description="Those in service then.")
    observed: int


class Cutoff(Scores, _Cutoff):
    constant_rate: Scores = Field(description="Every asset at the fleet's rate so far.")
    past_failures: Scores = Field(description="Ranked by their failures so far, each at its own rate.")
    riskiest: list[RankedAsset]
    model: dict[str, Any] = Field(description="As fitted at the cut-off.")
    earlier_preventive_period: float | None
    warnings: list[Warning]


class Overall(Summary):
    observed: int
    constant_rate: Summary
    past_failures: Summary


class _Backtest(BaseModel):
    overall: Overall
    cutoffs: list[Cutoff]
    horizon: float
    uncertainty: Uncertainty


class Backtest(Evidence, _Backtest):
    """The model's scores at each cut-off and over all, beside those of two simple rules."""
