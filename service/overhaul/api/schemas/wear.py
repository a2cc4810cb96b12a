"""What only wear models add to requests and answers."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from overhaul.api.schemas.common import Input, Number

_Amount = Annotated[Number, Field(ge=-1e60, le=1e60)]
_Positive = Annotated[Number, Field(ge=1e-60, le=1e60)]
_Points = Annotated[list[_Amount], Field(min_length=2, max_length=30)]


class Reward(Input):
    """What an asset earns for each unit of time at each level of wear.

    Give `levels` and `rates`, or all the others: b1 − k1·exp(alpha1·x) up to the wear c, and b2 − k2·exp(alpha2·x)
    beyond it, with b2 such that they meet. The wear x counts from `initial_level`.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"levels": [0, 4, 10, 14], "rates": [100, 90, 0, -120]}]})

    levels: _Points | None = Field(None, description="Readings, joined by straight lines; flat beyond the ends.")
    rates: _Points | None = Field(None, description="The reward at each of `levels`.")
    b1: _Positive | None = None
    k1: _Positive | None = None
    alpha1: _Positive | None = None
    k2: _Positive | None = None
    alpha2: _Positive | None = None
    c: _Positive | None = None


class StationaryLevel(BaseModel):
    """The law of the reading just after an inspection and whatever it led to, in the long run."""

    mean: float
    levels: list[float] = Field(description="From the reading of a new asset to the threshold.")
    cumulative: list[float] = Field(
        description="The probability of no more wear than each of `levels`. The first is that of a new asset."
    )


class WearPricing(BaseModel):
    """What the price of a wear policy adds."""

    profit_rate: float | None = Field(None, description="With a `reward`: its long-run rate, less `cost_rate`.")
    replace_only_cost_rate: float | None = Field(
        None, description="With no repairs, and the free variables at their best."
    )
    repair_only_cost_rate: float | None = Field(
        None, description="The same with a repair at any reading short of failure."
    )
    mean_interval: float | None = Field(None, description="The mean time between inspections.")
    downtime_share: float | None = Field(None, description="The share of the time that the asset lies failed.")
    action_shares: dict[str, float] | None = Field(
        None,
        description="The shares of inspections that end in `none`, `repair`, `failed_repair`, `replace` and "
        "`corrective_replace`.",
    )
    stationary_level: StationaryLevel | None = None
