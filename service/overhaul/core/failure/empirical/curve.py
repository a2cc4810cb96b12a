"""Intervals between events, and their Kaplan-Meier curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from typing_extensions import TypedDict

from overhaul.core.errors import InputError
from overhaul.core.history import LONGEST_TIME, History
from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.core.numerics.statistics import kaplan_meier, step_at

Interval = tuple[float, bool]
"""A length, and whether a failure ended it."""


class KaplanMeier(TypedDict):
    """The survival just after each time. Straight lines join the points, from (0, 1) down to a survival of 0."""

    times: list[float]
    survival: list[float]


def intervals_in(history: History) -> list[Interval]:
    """Between neighbouring events other than inspections, without the first if its start is not a repair.

    The last one is still running, and is the only one that may have the length 0.
    """
    ends = [(event.time, event.kind == "failure") for event in history.maintenance]
    found = [
        (end - start, failed) for (start, _), (end, failed) in pairwise([(0.0, False), *ends, (history.end, False)])
    ]
    if history.start == "stationary" or history.initial_age:
        del found[0]
    return [interval for interval in found[:-1] if interval[0] > 0] + found[-1:]


def ranks(lengths: Floats, failed: Flags) -> Floats:
    """The step Kaplan-Meier distribution function at each length, times n/(n + 1)."""
    survival = step_at(*kaplan_meier(lengths, failed), lengths, before=1)
    return np.asarray((1 - survival) * lengths.size / (lengths.size + 1))


@dataclass(frozen=True)
class Curve:
    times: Floats
    survivals: Floats

    @classmethod
    def through(cls, lengths: Floats, failed: Flags) -> "Curve":
        """The longest intervals count as failures, so that the curve ends at 0."""
        times, survival = kaplan_meier(lengths, failed | (lengths == lengths.max()))
        return cls(np.append(0, times), np.append(1, survival))

    @classmethod
    def of(cls, setting: Mapping[str, Any]) -> "Curve":
        times, survival = (np.array(setting.get(name, ()), dtype=float) for name in ("times", "survival"))
        if times.size < 2 or times.size != survival.size:
            raise InputError("model.kaplan_meier", "needs as many `times` as `survival` values, and at least two")
        if times[0] or not (np.diff(times) > 0).all() or not 1e-60 <= times[-1] <= LONGEST_TIME:
            raise InputError("model.kaplan_meier.times", f"must rise from 0, to at most {LONGEST_TIME:g}")
        if survival[0] != 1 or survival[-1] or not (np.diff(survival) <= 0).all():
            raise InputError("model.kaplan_meier.survival", "must fall from 1 to 0")
        points = int(survival.argmin()) + 1
        return cls(times[:points], survival[:points])

    def setting(self) -> KaplanMeier:
        return {"times": self.times.tolist(), "survival": self.survivals.tolist()}

    @property
    def longest(self) -> float:
        return float(self.times[-1])

    def survival(self, times: Floats | float) -> Floats:
        return np.asarray(np.interp(times, self.times, self.survivals))

    def time_at(self, survival: Floats) -> Floats:
        return np.asarray(np.interp(survival, self.survivals[::-1], self.times[::-1]))

    def area_beyond(self, times: Floats) -> Floats:
        """∫ S from each time on."""
        strips = np.diff(self.times) * (self.survivals[1:] + self.survivals[:-1]) / 2
        after = np.minimum(np.searchsorted(self.times, times), self.times.size - 1)
        part = np.maximum(self.times[after] - times, 0) * (self.survival(times) + self.survivals[after]) / 2
        return np.asarray(np.append(np.cumsum(strips[::-1])[::-1], 0)[after] + part)

    def moments(self) -> tuple[float, float]:
        """The mean and variance. Between two points the interval is spread evenly."""
        shares, middles = -np.diff(self.survivals), (self.times[1:] + self.times[:-1]) / 2
        mean = math.fsum(shares * middles)
        return mean, float(shares @ ((middles - mean) ** 2 + np.diff(self.times) ** 2 / 12))


def as_columns(intervals: Sequence[Interval]) -> tuple[Floats, Flags]:
    """The lengths, and whether each ended in a failure."""
    return np.array([length for length, _ in intervals]), np.array([failed for _, failed in intervals], dtype=bool)
