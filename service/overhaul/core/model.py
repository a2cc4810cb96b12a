"""A model as plain data, and the declarations of parameters and settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

from overhaul.core.errors import InputError

Values = Mapping[str, float]


@dataclass(frozen=True)
class Model:
    """A family with its parameters and settings. A fit estimates the parameters that are left out.

    `settings` holds the model's other fields as JSON does, such as `memory` or `covariates`.
    """

    family: str
    parameters: Values = field(default_factory=dict)
    frailty: Literal["gamma"] | None = field(default=None, kw_only=True)
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Model":
        """From a model as the HTTP API writes it."""
        rest = {name: value for name, value in document.items() if value is not None}
        return cls(rest.pop("family"), rest.pop("parameters", {}), frailty=rest.pop("frailty", None), settings=rest)

    def document(self) -> dict[str, Any]:
        """The model as the HTTP API writes it."""
        frailty = {"frailty": self.frailty} if self.frailty else {}
        return {"family": self.family, **frailty, **self.settings, "parameters": dict(self.parameters)}


@dataclass(frozen=True)
class LinearAxis:
    """Search over x/unit, for a parameter of either sign. A change of one unit should be a large one."""

    unit: float = 1.0

    def position(self, value: float) -> float:
        return value / self.unit

    def value(self, position: float) -> float:
        return float(position * self.unit)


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
    of `trials` before it lets the parameter go.
    """

    name: str
    meaning: str
    valid: tuple[float, float]
    search: tuple[float, float]
    example: float
    axis: LinearAxis | LogAxis | ShareAxis = LogAxis()
    trials: tuple[float, ...] = ()
    defaults_to: str | None = None
    """For the effect of preventive work: the parameter whose value a given model takes in its absence."""
    optional: bool = False
    """Whether a given model may leave it out for any other reason."""
    form: Literal["number", "whole", "number_or_list"] = "number"
    special_cases: tuple[tuple[str, float], ...] = ()
    """The names of simpler models, each with the value that gives it. Diagnostics test a fit against them."""

    def check(self, value: float | list[float]) -> None:
        low, high = self.valid
        for each in value if isinstance(value, list) and self.form == "number_or_list" else [value]:
            if not isinstance(each, int | float) or not low <= each <= high or (self.form == "whole" and each % 1):
                what = "a whole number" if self.form == "whole" else "a number"
                raise InputError(f"parameters.{self.name}", f"must be {what} from {low:g} to {high:g}, not {each}")


@dataclass(frozen=True)
class Setting:
    """A field of a model or a policy that is given and never searched for.

    The API builds its schema from `type`: a plain type, a `Literal`, a `TypedDict`, `Model`, or a list,
    dictionary or union of those. Only a setting with an `example` appears in the documentation's example.
    """

    name: str
    meaning: str
    type: Any
    example: Any = None
    valid: tuple[float, float] | None = None
    required: bool = False

    def check(self, value: Any) -> None:
        if value is None:
            if self.required:
                raise InputError(self.name, f"is missing. {self.meaning}")
        elif self.valid and not (isinstance(value, self.type | int) and self.valid[0] <= value <= self.valid[1]):
            raise InputError(self.name, f"must be from {self.valid[0]:g} to {self.valid[1]:g}, not {value}")
        elif get_origin(self.type) is Literal and value not in get_args(self.type):
            raise InputError(self.name, f"{value!r} is not one of {', '.join(get_args(self.type))}")
