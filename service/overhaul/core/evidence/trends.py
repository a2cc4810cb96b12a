"""Whether failures come faster or slower as time goes on. Each asset is compared with itself only."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from overhaul.core.history import History
from overhaul.core.numerics.arrays import Floats


@dataclass(frozen=True)
class Trend:
    """`statistic` is standard normal if there is no trend, and positive if failures come faster."""

    statistic: float

    @property
    def p_value(self) -> float:
        return float(2 * ndtr(-abs(self.statistic)))


def laplace(histories: Sequence[History]) -> Trend | None:
    """Against a constant rate: Σ(t − T/2)/√(Σ T²/12) over the failures, with T the end of each one's history.

    A failure that ends its history is not counted, as its time was not free.
    """
    excess, variance = [], []
    for history in histories:
        times = _failures(history)
        times = times[:-1] if times.size and times[-1] == history.end else times
        excess.append(float((times - history.end / 2).sum()))
        variance.append(times.size * history.end**2 / 12)
    return _trend(math.fsum(excess), math.fsum(variance))


def lewis_robinson(histories: Sequence[History]) -> Trend | None:
    """Against a renewal process. For one asset, Laplace's statistic over the intervals' coefficient of variation.

    Pooled over many short records that is biased. So for several assets the sum is −Σ(j − (m + 1)/2)·x_j over each
    one's m whole intervals, in units of their mean, and its variance over all their orders is s²·m·(m² − 1)/12.
    """
    relative = [each / each.mean() for each in map(_intervals, histories) if each.size > 1 and each.any()]
    varied = [each for each in relative if np.ptp(each) > 1e-9]
    if len(histories) == 1:
        plain = laplace(histories)
        return Trend(plain.statistic / float(varied[0].std(ddof=1))) if plain and varied else None
    return _trend(
        math.fsum(((each.size - 1) / 2 - np.arange(each.size)) @ each for each in varied),
        math.fsum(each.var(ddof=1) * each.size * (each.size**2 - 1) / 12 for each in varied),
    )


def _failures(history: History) -> Floats:
    return np.array([event.time for event in history.events if event.kind == "failure"], dtype=float)


def _intervals(history: History) -> Floats:
    whole = history.start != "stationary" and not (history.initial_age or history.calendar_age)
    return np.diff(_failures(history), prepend=0)[0 if whole else 1 :]


def _trend(excess: float, variance: float) -> Trend | None:
    return Trend(excess / math.sqrt(variance)) if variance else None
