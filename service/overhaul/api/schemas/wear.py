"""What only wear models add to requests and answers."""

from pydantic import BaseModel

from overhaul.api.schemas.common import Input


class Reward(Input):
    """What an asset earns for each unit of time at each level of wear."""


class WearPricing(BaseModel):
    """What the price of a wear policy adds."""
