"""Wear as independent gains on a clock that may run unevenly with age."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import TINY, Floats, log

Numbers = Floats | float

_LONGEST_CLOCK = 1e200
_OUT_OF_RANGE = "are too extreme to calculate with at these levels and times; check that the units agree"


@contextmanager
def far_tails() -> Iterator[None]:
    """Let arrays overflow and underflow, as they do in branches that are not taken. `calculated` checks results."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
        raise InputError("model.parameters", _OUT_OF_RANGE) from None


def calculated(values: Numbers) -> Floats:
    """`values`, unless floats could not hold them."""
    if not np.isfinite(values).all():
        raise InputError("model.parameters", _OUT_OF_RANGE)
    return np.asarray(values)


@dataclass(frozen=True)
class Clock:
    """A(age) = Σ coefficient·age^exponent."""

    terms: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, values: Values) -> Self:
        coefficients, exponents = np.broadcast_arrays(values.get("coefficient", 1.0), values.get("exponent", 1.0))
        return cls(tuple(zip(coefficients.ravel().tolist(), exponents.ravel().tolist(), strict=True)))

    @property
    def exponent(self) -> float | None:
        """The one exponent, or `None` for a sum of different powers."""
        first, *others = {exponent for _, exponent in self.terms}
        return None if others else first

    def gain(self, age: Numbers, span: Numbers) -> Floats:
        """A(age + span) − A(age), in a form that keeps its digits over a short span."""
        if self.exponent == 1:
            total = sum(coefficient for coefficient, _ in self.terms) * np.broadcast_arrays(span, age)[0]
        else:
            later = np.add(age, span, dtype=float)
            growth = np.log1p(np.divide(span, np.maximum(age, TINY)))
            total = sum(factor * later**power * -np.expm1(-power * growth) for factor, power in self.terms)
        return np.where(np.greater(span, 0), np.clip(total, TINY, _LONGEST_CLOCK), 0.0)


class Process(ABC):
    """The law of the wear X that is gained while the clock gains h. Every method broadcasts, and takes h = 0."""

    increasing: ClassVar[bool] = True

    @property
    @abstractmethod
    def speed(self) -> float:
        """E X / h."""

    @property
    @abstractmethod
    def scatter(self) -> float:
        """Var X / h."""

    @abstractmethod
    def log_density(self, x: Numbers, h: Numbers) -> Floats:
        """−inf outside the support."""

    @abstractmethod
    def below(self, x: Numbers, h: Numbers) -> Floats:
        """P(X < x)."""

    @abstractmethod
    def above(self, x: Numbers, h: Numbers) -> Floats:
        """P(X ≥ x), with its own digits in the upper tail."""

    @abstractmethod
    def mean_below(self, x: Numbers, h: Numbers) -> Floats:
        """E[X; X < x]."""

    @abstractmethod
    def mean_above(self, x: Numbers, h: Numbers) -> Floats:
        """E[X; X ≥ x]."""

    @abstractmethod
    def tilted(self, alpha: float) -> "tuple[float, Process] | None":
        """log E e^(αX) / h, and the process whose density is weighted by e^(αx); `None` if that mean is infinite."""

    @abstractmethod
    def draw(self, h: Floats, random: np.random.Generator) -> Floats:
        """One gain for each h."""

    @abstractmethod
    def draw_part(self, total: Floats, h: Floats, rest: Floats, random: np.random.Generator) -> Floats:
        """The gain over h, given the `total` gain over h + `rest`."""

    def reached(self, distance: Numbers, h: Numbers) -> Floats:
        """The probability that the path has gone `distance` at some time."""
        return self.above(distance, h)

    def not_reached(self, distance: Numbers, h: Numbers) -> Floats:
        return self.below(distance, h)

    def reached_between(self, before: Floats, after: Floats, h: Numbers) -> Floats:
        """The probability that the path has met a level, given its distances from it at both ends of h."""
        return np.asarray(np.minimum(before, after) <= 0, dtype=float)

    def excess(self, x: Numbers, h: Numbers) -> Floats:
        """E(X − x)⁺."""
        return np.maximum(self.mean_above(x, h) - x * self.above(x, h), 0)

    def shortfall(self, x: Numbers, h: Numbers) -> Floats:
        """E(x − X)⁺."""
        return np.maximum(x * self.below(x, h) - self.mean_below(x, h), 0)

    def log_density_as_read(self, x: Floats, h: Floats, step: float) -> Floats:
        """The density of the difference of two readings rounded to `step`: [π(x − r) − 2π(x) + π(x + r)]/r².

        π is `excess`, or `shortfall`, which differs from it by a straight line and is the smaller below the mean.
        """
        if not step:
            return self.log_density(x, h)
        x, h = np.broadcast_arrays(x, h)
        low, points = x < self.speed * h, np.stack([x - step, x, x + step])
        ramp = np.empty(points.shape)
        ramp[:, low], ramp[:, ~low] = self.shortfall(points[:, low], h[low]), self.excess(points[:, ~low], h[~low])
        bend = ramp[0] - 2 * ramp[1] + ramp[2]
        # Where the difference loses its digits the density is flat across the step, or falls too steeply to matter.
        nearest = np.where(ramp[1] > 1e-280, x, np.clip(self.speed * h, x - step, x + step))
        return np.where(bend > 1e-6 * ramp[1] + 1e-280, log(bend) - 2 * np.log(step), self.log_density(nearest, h))

    def clock_for(self, distance: Floats, risk: Numbers) -> Floats:
        """The h by which the path has gone `distance` with probability `risk`: bisection in log h, then a chord."""
        low = np.log((distance + self.scatter / self.speed) / self.speed) - 60 + np.zeros_like(risk)
        width = 64.0
        for _ in range(22):
            width /= 2
            low += width * (self.reached(distance, np.exp(low + width)) < risk)
        left, right = log(self.reached(distance, np.exp([low, low + width])) / risk)
        return np.asarray(np.exp(low + width * np.clip(np.nan_to_num(left / (left - right), nan=0.5), 0, 1)))
