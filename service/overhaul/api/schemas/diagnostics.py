"""The request for diagnostics, and its answer."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from overhaul.api.schemas.calculations import Sources, example, example_history
from overhaul.api.schemas.common import Probability, Warning
from overhaul.api.schemas.histories import History

EXAMPLE_FLEET = [
    example_history(2400, 620, 1100, 1460, 1750, 2080, 2310),
    example_history(2400, 880, 1390, 1930, 2250),
    example_history(2400, 740, 1210, 1680, 2020),
]


class DiagnosticsRequest(Sources):
    model_config = example(model={"family": "ara_inf"}, histories=EXAMPLE_FLEET)

    histories: list[History] | None = Field(None, min_length=1)
    confidence: Probability = Field(0.95, description="Of the bands, and for the verdicts of the tests.")


class Evidence(BaseModel):
    fit: str | None = None
    time_unit: str | None = None
    warnings: list[Warning]


class Cumulative(BaseModel):
    time: float
    failures: float


class _Band(BaseModel):
    low: float | None
    high: float | None
    at_risk: int


class CumulativeStep(_Band, Cumulative):
    """The mean number of failures of one asset, by the time since its records began."""


class _Survival(BaseModel):
    time: float
    survival: float


class SurvivalStep(_Band, _Survival):
    """The share that lasts longer than `time`."""


class ResidualStep(SurvivalStep):
    expected: float = Field(description="exp(−time), which a true model gives.")


class TrendTest(BaseModel):
    statistic: float
    p_value: float
    trend: Literal["worsening", "improving", "none"]


class TrendTests(BaseModel):
    laplace: TrendTest | None = Field(description="Against a constant rate.")
    lewis_robinson: TrendTest | None = Field(description="Against a renewal process.")


class Residual(BaseModel):
    asset: str | None
    time: float
    residual: float
    censored: bool


class Residuals(BaseModel):
    observed: int
    expected: float = Field(description="The sum of the residuals, which is the number of failures expected.")
    kaplan_meier: list[ResidualStep]
    values: list[Residual] | None = Field(description="Null if there are more than 1,000.")


class GoodnessOfFit(BaseModel):
    statistic: float | None
    degrees_of_freedom: int
    p_value: float
    rejected: bool


class RatioTest(BaseModel):
    against: Literal["perfect_repair", "minimal_repair", "no_frailty"]
    parameter: str
    value: float
    on_boundary: bool
    statistic: float | None
    p_value: float | None
    rejected: bool | None = Field(description="Whether the data rule out that simpler model.")
    error: str | None = Field(description="Why it could not be fitted.")


class _Diagnostics(BaseModel):
    assets: int
    failures: int
    confidence: float
    trend_tests: TrendTests
    model: dict[str, Any] | None = None
    goodness_of_fit: GoodnessOfFit | None = None
    likelihood_ratio_tests: list[RatioTest] | None = None
    mean_cumulative: list[CumulativeStep]
    fitted_mean_cumulative: list[Cumulative] | None = None
    kaplan_meier: list[SurvivalStep] = Field(description="Of the time from one maintenance to the next failure.")
    residuals: Residuals | None = None


class Diagnostics(Evidence, _Diagnostics):
    """What the records show by themselves and, given a model, how well it fits them."""
