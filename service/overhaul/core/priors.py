"""Prior distributions of parameters, each given as a range that holds the parameter with probability 90%."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from overhaul.core.errors import InputError
from overhaul.core.model import LogAxis, Model, Parameter, Setting

PRIORS = Setting(
    "priors",
    'For a fit: by parameter, the range that holds it with probability 90%, such as {"shape": [2, 4]}.',
    dict[str, list[float]],
)

Ranges = Mapping[str, Sequence[float]]

DEVIATE = 1.6448536269514722
"""The normal deviate at each end of a 90% range."""

DEFAULT_SHAPE = (1.6 * math.exp(-0.6 * DEVIATE), 1.6 * math.exp(0.6 * DEVIATE))
"""The Weibull shape of equipment about which nothing is known: log-normal, with median 1.6 and log sd 0.6."""


@dataclass(frozen=True)
class Prior:
    """A normal distribution on the parameter's search axis: log-normal for a scale, logit-normal for a share."""

    parameter: Parameter
    centre: float
    spread: float

    @classmethod
    def between(cls, parameter: Parameter, ends: Sequence[float]) -> "Prior":
        low, high = map(parameter.axis.position, ends)
        return cls(parameter, (low + high) / 2, (high - low) / (2 * DEVIATE))

    def log_density(self, value: float) -> float:
        """On the search axis, up to a constant."""
        return -(((self.parameter.axis.position(value) - self.centre) / self.spread) ** 2) / 2

    def at(self, deviate: float) -> float:
        """The value so many standard deviations from the median, within the range that a fit may return."""
        low, high = self.parameter.search
        return float(min(max(self.parameter.axis.value(self.centre + deviate * self.spread), low), high))


def ranges_in(model: Model) -> Ranges:
    ranges: Ranges = model.settings.get(PRIORS.name) or {}
    return ranges


def check_range(name: str, ends: Sequence[float], parameter: Parameter | None = None) -> None:
    """Refuse a range that is no pair of rising numbers or, given its `parameter`, that the parameter cannot have."""
    field = f"{PRIORS.name}.{name}"
    if not isinstance(ends, Sequence) or len(ends) != 2 or not all(isinstance(end, int | float) for end in ends):
        raise InputError(field, "must be two numbers, the ends of a 90% range, such as [2, 4]")
    low, high = ends
    if not -math.inf < low < high < math.inf or high - low < 1e-6 * abs(high):
        message = f"must run from a lower to a higher value, not from {low:g} to {high:g}"
        raise InputError(field, f"{message}. To hold a parameter at one value, give it in `parameters`")
    if parameter is None:
        return
    least, most = parameter.valid
    if low < least or high > most or (isinstance(parameter.axis, LogAxis) and low + parameter.axis.offset <= 0):
        raise InputError(field, f"must lie between {least:g} and {most:g}, not from {low:g} to {high:g}")
