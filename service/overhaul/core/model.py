"""A model as plain data, and the declaration of a parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from overhaul.core.errors import InputError

Values = Mapping[str, float]


@dataclass(frozen=True)
class Model:
    """A family with its settings and parameters. A fit estimates the parameters that are left out."""

    family: str
    parameters: Values = field(default_factory=dict)
    frailty: Literal["gamma"] | None = field(default=None, kw_only=True)
    memory: int | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class LogAxis:
    """Search over log(x + offset). An offset lets the search reach 0 exactly."""

    offset: float = 0.0

    def position(self, value: float) -> float:
        return math.log(value + self.offset)

    def value(self, position: float) -> float:
        return math.exp(position) - self.offset


@dataclass(frozen=True)
class ShareAxis:
    """Search over the log odds of a share, widened so that it reaches 0 and 1 exactly."""

    below: float = 0.002
    above: float = 0.05

    def position(self, value: float) -> float:
        return math.log((value + self.below) / (1 - value + self.above))

    def value(self, position: float) -> float:
        return (1 + self.above + self.below) / (1 + math.exp(-position)) - self.below


@dataclass(frozen=True)
class Parameter:
    """The one declaration that validation, the optimiser, the API's schemas and the tests all read.

    `valid` is what a given model may hold and `search` what a fit may return. A fit maximises at each
    of `trials` before it lets the parameter go. A given model that leaves the parameter out takes the
    value of `defaults_to`.
    """

    name: str
    meaning: str
    valid: tuple[float, float]
    search: tuple[float, float]
    example: float
    axis: LogAxis | ShareAxis = LogAxis()
    trials: tuple[float, ...] = ()
    defaults_to: str | None = None

    def check(self, value: float) -> None:
        low, high = self.valid
        if not low <= value <= high:
            raise InputError(f"parameters.{self.name}", f"must be from {low:g} to {high:g}, not {value:g}")


@dataclass(frozen=True)
class Setting:
    """A whole number that a family needs and that is never estimated."""

    name: str
    meaning: str
    valid: tuple[int, int]
    example: int

    def check(self, value: int | None) -> None:
        low, high = self.valid
        if not isinstance(value, int) or not low <= value <= high:
            raise InputError(self.name, f"give a whole number from {low} to {high}: {self.meaning}")
