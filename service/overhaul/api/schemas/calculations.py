"""The requests and answers of the calculations that use a model."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from overhaul.api.schemas.common import Date, Input, Name, Number, Probability, Time, Warning, Whole
from overhaul.api.schemas.histories import History
from overhaul.api.schemas.models import Costs, Model, Policy
from overhaul.api.schemas.wear import Reward, WearPricing
from overhaul.core.history import Start
from overhaul.core.law import FAILURE_QUANTITIES
from overhaul.core.prediction.simulation import MOST_ASSETS

_MODEL = {"family": "ara_inf", "parameters": {"scale": 900, "shape": 2.7, "rho": 0.4, "rho_pm": 0.8}}
_LAMP = {"family": "renewal", "parameters": {"scale": 1000, "shape": 3.5}}
_COSTS = {"failure": 8000, "preventive": 1200}

Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Uncertainty = Literal["plug_in", "predictive"]


def example_history(end: int, *failures: int) -> dict[str, Any]:
    return {"end": end, "events": [{"time": time, "kind": "failure"} for time in failures]}


def example(**request: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [request]})


class Sources(Input):
    model: Model | None = None
    fit: Name | None = Field(None, description="The id of a stored fit, in place of `model`.")
    overrides: dict[Name, Number] | None = Field(None, description="Parameters to change, for a what-if.")
    fleet: Name | None = Field(None, description="A stored fleet. It also supplies the model, costs and policy.")
    asset: Name | None = Field(None, description="One asset of `fleet`.")
    as_of: Date | Time | None = Field(None, description="Take the stored data as of this date or time.")


class Prediction(Sources):
    history: History | None = None
    uncertainty: Uncertainty | None = Field(
        None, description="`predictive` includes the estimation error, and is the default for a `fit`."
    )


class Basis(BaseModel):
    """Times count from the end of the history. Dates are given for a stored asset with dated events."""

    uncertainty: Uncertainty
    fit: str | None = None
    time_unit: str | None = None
    as_of: str | None = None
    warnings: list[Warning]


def answer(schema: type[BaseModel]) -> type[BaseModel]:
    """`schema`'s own fields, which a reader wants first, and then those of `Basis`."""
    return create_model(schema.__name__, __base__=(Basis, schema), __doc__=schema.__doc__ or Basis.__doc__)


class RulRequest(Prediction):
    model_config = example(model=_MODEL, history=example_history(1150, 240, 700, 930), horizons=[90])

    quantiles: list[Probability] | None = Field(None, max_length=1000, description="Default: 0.05, 0.5 and 0.95.")
    horizons: list[Time] | None = Field(None, max_length=1000)


class Quantile(BaseModel):
    p: float
    time: float | None
    date: str | None = None


class FailureProbability(BaseModel):
    horizon: float
    probability: float | None
    date: str | None = None


class Repair(BaseModel):
    time: float
    kind: str
    perfect_probability: float


@answer
class Rul(BaseModel):
    mean: float | None
    mean_date: str | None = None
    quantiles: list[Quantile]
    failure_probability: list[FailureProbability]
    state: dict[str, float | None] = Field(
        description="Posterior means: `virtual_age` and `frailty`, or `level` and `failed_probability`."
    )
    repairs: list[Repair] | None = Field(None, description="Where outcomes are hidden, how likely each was perfect.")


class InspectionRequest(Prediction):
    model_config = example(model=_MODEL, history=example_history(1150, 240, 700, 930), risk=0.1)

    risk: Probability | None = Field(None, description="The probability of a failure before then that you accept.")
    policy: Policy | None = Field(None, description="Default, with a `fleet`: that of its plan.")
    costs: Costs | None = None
    reward: Reward | None = None


class NextWork(BaseModel):
    """The asset's next planned work, as a line of the plan gives it."""

    action: str
    due_in: float | None = Field(description="Negative if overdue; null if no work is planned.")
    due_date: str | None = None


@answer
class Inspection(BaseModel):
    due_in: float | None
    due_date: str | None = None
    action: str = Field(
        description="What is due right now: `none`, `preventive`, `repair`, `replace` or `corrective_replace`. For a "
        "stored asset with no `risk` and no policy in the request or the fleet, it is that of `next_work`."
    )
    next_work: NextWork | None = None
    policy: dict[str, Any] | None = None


class PolicyRequest(Prediction):
    model_config = example(model=_MODEL, policy={"kind": "pm_interval"}, costs=_COSTS)

    policy: Policy | None = Field(None, description="Default, with a `fleet`: that of its plan.")
    costs: Costs | None = None
    reward: Reward | None = None
    horizon: Annotated[Time, Field(gt=0)] | None = Field(
        None, description="Price this span, from new or from the end of the history, in place of the long run."
    )
    seed: Seed | None = Field(None, description="For a price that is simulated. Default: 0.")


@answer
class PricedPolicy(WearPricing):
    policy: dict[str, Any] = Field(description="Complete: it can be sent back as it is.")
    cost_rate: float | None = Field(description="For one asset and unit of time, in the long run or over `horizon`.")
    run_to_failure_cost_rate: float | None
    saving: float | None = Field(description="As a share of the cost of running to failure.")
    horizon: float | None = None
    standard_error: float | None = Field(None, description="Of a `cost_rate` that is simulated.")
    seed: int | None = None
    failure_rate: float | None = Field(None, description="For `repair_budget`, the system's long-run failure rate.")
    own: dict[str, Any] | None = Field(
        None, description="With frailty and a history, the `policy` and `cost_rate` for that asset alone."
    )
    candidates: list[dict[str, Any]] | None = Field(None, description="For `auto`, all that were tried, best first.")
    due_in: float | None = Field(None, description="Given an asset, the time to its next planned work.")
    due_date: str | None = None
    action: str | None = None
    next_work: NextWork | None = None
    intervals: dict[str, tuple[float | None, float | None]] | None = Field(
        None, description="From a fit, the range of the best setting, and of this policy's rate and saving."
    )
    confidence: float | None = Field(None, description="The probability that such a range holds the truth.")
    probability_beats_run_to_failure: float | None = None
    curve: list[dict[str, float | None]] = Field(description="The cost rate at other settings.")


class SimulationRequest(Prediction):
    model_config = example(model=_MODEL, assets=3, horizon=2000, seed=1)

    uncertainty: Literal["plug_in"] | None = None
    assets: Annotated[Whole, Field(ge=1, le=MOST_ASSETS)] = 1
    horizon: Time
    start: Start | None = Field(None, description="Default: `new`, unless there is a history to go on from.")
    calendar_age: Time | None = None
    earlier_preventive_period: Time | None = None
    policy: Policy | None = None
    costs: Costs | None = Field(None, description="Needed only to optimise a policy that is not complete.")
    reward: Reward | None = None
    seed: Seed | None = None


@answer
class Simulation(BaseModel):
    histories: list[History]
    policy: dict[str, Any] | None = None
    seed: int = Field(description="Send it again for the same histories.")


class DistributionRequest(Sources):
    model_config = example(model=_MODEL, quantity="interval", at=[100, 500])

    quantity: Name = Field(description=f"{', '.join(FAILURE_QUANTITIES)}; or, for a wear model, level.")
    at: list[Number] | None = Field(None, max_length=1000, description="Where to give the survival function.")
    index: Annotated[Whole, Field(ge=1)] | None = Field(
        None, description="The n-th from new. Default: the steady state."
    )
    time: Time | None = None
    repair_period: Annotated[Time, Field(gt=0)] | None = None


@answer
class Distribution(BaseModel):
    mean: float | None
    variance: float | None
    lag1_correlation: float | None = None
    standard_error: float | None = Field(None, description="Of a `mean` that is simulated.")
    survival: list[float] = Field(description="P(quantity > x) for each x of `at`.")


class StandInRequest(Sources):
    model_config = example(model={"family": "series", "components": [_LAMP, _LAMP]})

    seed: Seed | None = Field(None, description="Default: 0.")


class StandIn(BaseModel):
    model: dict[str, Any]
    mean_interval: float | None
    lag1_correlation: float | None
    gini: float = Field(description="0 if it predicts the next failure as well as one who knows every component's age.")
    gini_standard_error: float


@answer
class StandIns(BaseModel):
    """The system's own steady interval, and its stand-ins from best to worst."""

    mean_interval: float | None
    lag1_correlation: float | None
    stand_ins: list[StandIn]
    seed: int
