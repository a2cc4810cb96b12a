"""A question about the law of some quantity under a model, and its answer."""

from dataclasses import dataclass

from overhaul.core.errors import Caution


@dataclass(frozen=True)
class Quantity:
    """With `index`, the n-th such quantity of an asset that started new; without, the steady state."""

    name: str
    at: tuple[float, ...] = ()
    index: int | None = None
    time: float | None = None
    repair_period: float | None = None


@dataclass(frozen=True)
class Law:
    """`survival` holds P(quantity > x) for each x of `at`. A moment that does not exist is `inf`."""

    mean: float
    variance: float
    survival: tuple[float, ...]
    lag1_correlation: float | None = None
    warnings: tuple[Caution, ...] = ()
