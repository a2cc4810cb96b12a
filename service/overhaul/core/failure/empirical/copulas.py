"""Copulas between neighbouring intervals. x and y are their ranks, and at theta = 0 they are independent."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import exprel, ndtr, ndtri, owens_t

from overhaul.core.numerics.arrays import Floats


@dataclass(frozen=True)
class Copula(ABC):
    """Both kinds are symmetric in x and y, and unchanged when both ranks are turned upside down."""

    theta: float
    strongest: ClassVar[float]

    @abstractmethod
    def joint(self, x: Floats, y: Floats) -> Floats:
        """C(x, y)."""

    @abstractmethod
    def conditional(self, x: Floats, y: Floats) -> Floats:
        """∂C/∂x, the distribution function of y given x."""

    @abstractmethod
    def density(self, x: Floats, y: Floats) -> Floats:
        """∂²C/∂x∂y."""

    @abstractmethod
    def rank_at(self, x: Floats, chance: Floats) -> Floats:
        """The y at which `conditional` is `chance`."""


class Frank(Copula):
    """C = −log(1 + g(x)·g(y)/g(1))/θ, with g(x) = e^(−θx) − 1."""

    strongest = 30.0

    def _rise(self, x: Floats | float) -> Floats:
        """−g(x)/θ, which is x at θ = 0."""
        return np.asarray(x * exprel(-self.theta * x))

    def _sides(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Two positive terms whose sum is −(g(1) + g(x)·g(y))/θ."""
        return np.exp(-self.theta * x) * self._rise(y), np.exp(-self.theta * y) * self._rise(1 - y)

    def joint(self, x: Floats, y: Floats) -> Floats:
        product = self._rise(x) * self._rise(y) / self._rise(1.0)
        return self._solved(product, np.add(*self._sides(x, y)) / self._rise(1.0))

    def conditional(self, x: Floats, y: Floats) -> Floats:
        below, above = self._sides(x, y)
        return np.asarray(below / (below + above))

    def density(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(self._rise(1.0) * np.exp(-self.theta * (x + y)) / np.add(*self._sides(x, y)) ** 2)

    def rank_at(self, x: Floats, chance: Floats) -> Floats:
        rest = (1 - chance) * np.exp(-self.theta * x)
        total = chance + rest
        return self._solved(chance * self._rise(1.0) / total, (chance * math.exp(-self.theta) + rest) / total)

    def _solved(self, rise: Floats, left: Floats) -> Floats:
        """The rank with that `_rise`, where `left` = 1 − θ·rise is known without cancellation."""
        if abs(self.theta) < 1e-15:
            return rise
        return np.asarray(
            -np.where(left < 0.5, np.log(left), np.log1p(np.maximum(-self.theta * rise, -0.5))) / self.theta
        )


class Gaussian(Copula):
    """The normal scores of the ranks have the correlation theta."""

    strongest = 0.999

    @property
    def _spread(self) -> float:
        return math.sqrt(1 - self.theta**2)

    def joint(self, x: Floats, y: Floats) -> Floats:
        """By Owen's T function."""
        h, k = (np.where(score == 0, 1e-12, score) for score in (_score(x), _score(y)))
        wings = sum(owens_t(a, (b / a - self.theta) / self._spread) for a, b in ((h, k), (k, h)))
        return np.asarray(np.clip((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wings, 0, np.minimum(x, y)))

    def conditional(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(ndtr((ndtri(y) - self.theta * _score(x)) / self._spread))

    def density(self, x: Floats, y: Floats) -> Floats:
        surprise = (_score(y) - self.theta * _score(x)) / self._spread
        return np.asarray(np.exp((_score(y) ** 2 - surprise**2) / 2) / self._spread)

    def rank_at(self, x: Floats, chance: Floats) -> Floats:
        return np.asarray(ndtr(self.theta * _score(x) + self._spread * ndtri(chance)))


def _score(rank: Floats) -> Floats:
    return np.asarray(ndtri(np.clip(rank, 1e-12, 1 - 1e-12)))


COPULAS: dict[str, type[Copula]] = {"frank": Frank, "gaussian": Gaussian}
