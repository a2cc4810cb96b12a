"""The request for a fit, and a stored fit."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from overhaul.api.schemas.calculations import Sources, example, example_history
from overhaul.api.schemas.common import Cursor, Probability, Warning
from overhaul.api.schemas.histories import History
from overhaul.api.schemas.models import ModelToFit
from overhaul.core.family import Estimator, Ties


class FitRequest(Sources):
    model_config = example(
        model={"family": "ara_inf"},
        histories=[
            example_history(2400, 810, 1350, 1720, 2160),
            example_history(2400, 960, 1410, 1880),
            example_history(1500, 700, 1290),
        ],
    )

    model: ModelToFit | None = Field(None, description="Default: the fleet's `model`, or else `auto`.")
    histories: list[History] | None = Field(None, min_length=1)
    estimator: Estimator = Field("ml", description="`profile` is Liu's two-step frailty estimator.")
    confidence: Probability = 0.95
    ties: Ties = Field("merge", description="Whether failures of one asset at one instant count as one.")
    asset_frailties: StrictBool = Field(False, description="Also give each asset's posterior mean frailty.")


class DataSummary(BaseModel):
    assets: int
    failures: int
    preventive_events: int
    readings: int


class Candidate(BaseModel):
    model: dict[str, Any]
    chosen: bool
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    aic_above_best: float | None = None
    error: str | None = Field(None, description="Why it has no fit.")


class AssetFrailty(BaseModel):
    asset: str | None
    frailty: float = Field(description="How many times more often than a typical asset it fails at the same age.")


class Fit(BaseModel):
    model_config = ConfigDict(extra="allow")

    id: str
    model: dict[str, Any] = Field(description="Complete: it can be sent as a given model.")
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    standard_errors: dict[str, float | None]
    intervals: dict[str, tuple[float | None, float | None]]
    interval_methods: dict[str, Literal["wald", "profile"]]
    confidence: float
    converged: bool
    warnings: list[Warning]
    earlier_preventive_period: float | None = Field(
        description="For a stored fleet, how often its old assets are taken to have been serviced before the records."
    )
    asset_frailties: list[AssetFrailty] | None = None
    reason: str | None = Field(None, description="For `auto`, why this model was chosen.")
    candidates: list[Candidate] | None = Field(None, description="For `auto`, all that were tried, best AIC first.")
    data: DataSummary
    time_unit: str | None
    fleet: str | None
    request: dict[str, Any] = Field(description="As it was sent, less any inline histories.")
    fingerprint: str = Field(description="A digest of the histories; it changes when they do.")
    version: str = Field(description="The version of Overhaul that made the fit.")
    created_at: str


class Fits(BaseModel):
    fits: list[Fit]
    next_cursor: Cursor
