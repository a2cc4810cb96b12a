"""What an asset earns for each unit of time at each level of wear."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.numerics.arrays import Floats, log
from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.process import Process, far_tails

INFINITE_LOSS = Caution(
    "infinite_loss",
    "The loss grows with the wear faster than large wear grows unlikely, so the reward has no finite mean under any "
    "policy. Lower `alpha2` (for gamma wear, below `rate`), or give the reward as `levels` and `rates`, which is flat "
    "beyond its ends.",
)

LOSS_TOO_LARGE = Caution("infinite_loss", "The mean loss over so long a time is too large to represent.")


class Reward(ABC):
    """A function g of the wear."""

    @property
    @abstractmethod
    def worn_out(self) -> float:
        """Its limit as the wear grows."""

    @property
    @abstractmethod
    def span(self) -> float:
        """The wear over which it changes."""

    @abstractmethod
    def mean(self, process: Process, levels: Floats, clocks: Floats) -> Floats:
        """E g(level + X(clock))."""

    def has_mean(self, process: Process) -> bool:
        return True


@dataclass(frozen=True)
class Exponential(Reward):
    """b1 − k1·e^(alpha1·x) up to the wear c, and b2 − k2·e^(alpha2·x) beyond: Mercier and Castro (2019), (27)."""

    b1: float
    k1: float
    alpha1: float
    k2: float
    alpha2: float
    c: float

    @property
    def b2(self) -> float:
        """Such that the two parts meet."""
        return self.b1 - self.k1 * math.exp(self.alpha1 * self.c) + self.k2 * math.exp(self.alpha2 * self.c)

    @property
    def worn_out(self) -> float:
        return -math.inf

    @property
    def span(self) -> float:
        """The wear at which it reaches zero."""
        early = math.log(self.b1 / self.k1) / self.alpha1
        return early if early <= self.c else math.log(self.b2 / self.k2) / self.alpha2

    def has_mean(self, process: Process) -> bool:
        return process.tilted(self.alpha2) is not None

    def mean(self, process: Process, levels: Floats, clocks: Floats) -> Floats:
        """E[e^(αX); X in a set] is E e^(αX) times the probability of that set under the tilted process."""
        room, first, second = self.c - levels, process.tilted(self.alpha1), process.tilted(self.alpha2)
        if first is None or second is None:
            return np.full(np.broadcast(levels, clocks).shape, -np.inf)
        early = np.exp(self.alpha1 * levels + first[0] * clocks + log(first[1].below(room, clocks)))
        late = np.exp(self.alpha2 * levels + second[0] * clocks + log(second[1].above(room, clocks)))
        return self.b1 + (self.b2 - self.b1) * process.above(room, clocks) - self.k1 * early - self.k2 * late


@dataclass(frozen=True)
class Lines(Reward):
    """Straight lines between points, in order of wear, and flat beyond them."""

    levels: Floats
    rates: Floats

    @property
    def worn_out(self) -> float:
        return float(self.rates[-1])

    @property
    def span(self) -> float:
        return float(np.abs(self.levels).max())

    def mean(self, process: Process, levels: Floats, clocks: Floats) -> Floats:
        """g(x) is the last rate plus Σ (change of slope)·(knot − x)⁺."""
        bends = np.diff(np.diff(self.rates) / np.diff(self.levels), prepend=0, append=0)
        ramps = (bend * process.shortfall(knot - levels, clocks) for knot, bend in zip(self.levels, bends, strict=True))
        return np.asarray(self.worn_out + sum(ramps))


_EXPONENTIAL = [each.name for each in fields(Exponential)]


@far_tails()
def reward_from(document: Mapping[str, Any], gauge: Gauge) -> tuple[Reward, Gauge]:
    """The reward, and the gauge with its failure level, if it has none, where the reward reaches zero."""
    given = {name: value for name, value in document.items() if value is not None}
    if given.keys() == {"levels", "rates"}:
        return _lines(np.array(given["levels"], dtype=float), np.array(given["rates"], dtype=float), gauge)
    if given.keys() != set(_EXPONENTIAL):
        raise InputError("reward", f"needs either `levels` and `rates`, or all of {', '.join(_EXPONENTIAL)}")
    for name in (name for name, value in given.items() if not 0 < value < math.inf):
        raise InputError(f"reward.{name}", f"must be a positive number, not {given[name]:g}")
    reward = Exponential(**given)
    if reward.b1 <= reward.k1:
        raise InputError("reward.b1", "must be above k1, or a new asset earns nothing")
    if reward.alpha1 > reward.alpha2:
        raise InputError("reward.alpha1", "must be at most alpha2; for another shape give `levels` and `rates`")
    if reward.alpha2 * reward.c > 100:
        raise InputError("reward.c", "times alpha2 is above 100, which is too steep; give `levels` and `rates`")
    return reward, gauge if gauge.failure is not None else replace(gauge, failure=gauge.reading(reward.span))


def _lines(levels: Floats, rates: Floats, gauge: Gauge) -> tuple[Reward, Gauge]:
    if levels.size != rates.size or levels.size < 2:
        raise InputError("reward.rates", "must hold one rate for each of `levels`, and at least two")
    order = np.argsort(levels)
    levels, rates = levels[order], rates[order]
    if not (np.diff(levels) > 0).all():
        raise InputError("reward.levels", "must all differ; for a sudden drop, take two levels close together")
    if gauge.failure is None and np.interp(gauge.initial, levels, rates) > 0:
        zeros = [
            float(low + (high - low) * first / (first - second))
            for (low, high), (first, second) in zip(pairwise(levels), pairwise(rates), strict=True)
            if (first > 0) != (second > 0)
        ]
        beyond = [zero for zero in zeros if zero > gauge.initial]
        gauge = replace(gauge, failure=min(beyond) if beyond else max(zeros, default=None))
    return Lines(gauge.wear(levels)[:: gauge.sign], rates[:: gauge.sign]), gauge
