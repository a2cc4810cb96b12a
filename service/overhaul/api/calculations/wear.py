"""Calculations for wear models only."""

from typing import Annotated

from pydantic import BaseModel, Field

from overhaul.api.calculations.calculation import Calculation
from overhaul.api.schemas.calculations import example
from overhaul.api.schemas.common import Input, Time, Warning
from overhaul.api.schemas.models import Model
from overhaul.core.wear.comparison import Verdict
from overhaul.fleets import comparisons

_PARAMETERS = {"coefficient": 1, "exponent": 0.7, "rate": 1, "rho": 0.75}


class ComparisonRequest(Input):
    model_config = example(
        models=[
            {"family": "gamma_process", "repair": repair, "parameters": _PARAMETERS} for repair in ("ard1", "ara1")
        ],
        repair_period=1,
        time=10.5,
    )

    models: list[Model] = Field(min_length=2, max_length=2, description="Two wear models.")
    repair_period: Annotated[Time, Field(gt=0)] | None = Field(None, description="Default: no repairs are made.")
    time: Time = Field(description="Since the asset was new. A repair that is due then counts as done.")


class Orders(BaseModel):
    """In each order, which level is the smaller. Smaller means, for every x, the lower value of what is named."""

    likelihood_ratio: Verdict = Field(description="The ratio of its density to the other's never rises.")
    usual: Verdict = Field(description="P(level > x).")
    increasing_convex: Verdict = Field(description="E max(level − x, 0).")
    increasing_concave: Verdict = Field(description="E min(level, x).")
    convex: Verdict = Field(description="The increasing convex order, with equal means.")


class Comparison(BaseModel):
    """Of the level at `time` only. Lists follow `models`."""

    means: list[float]
    variances: list[float]
    equivalent_rho: list[float | None] = Field(
        description="The rho with which the other of `ard1` and `ara1` gives this model's mean just after each repair. "
        "Null for other repairs, and for a sum of different powers."
    )
    orders: Orders
    warnings: list[Warning]


WEAR_CALCULATIONS: tuple[Calculation, ...] = (
    Calculation(
        "comparisons",
        "Which of two wear models leaves the lower level under repairs at even intervals.",
        ComparisonRequest,
        Comparison,
        comparisons.comparison,
    ),
)
