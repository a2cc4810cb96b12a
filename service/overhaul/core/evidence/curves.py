"""Curves that need no model: mean cumulative failures, and the survival of the intervals between events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from overhaul.core.columns import count
from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.empirical.curve import intervals_in
from overhaul.core.history import History
from overhaul.core.numerics.arrays import TINY, Flags, Floats, Indices, exp, log
from overhaul.core.numerics.statistics import at_risk, kaplan_meier, normal_deviate, step_at

MOST_POINTS = 200
FEW_ASSETS = 5


class Steps(NamedTuple):
    """A step function with a pointwise band, at no more than `MOST_POINTS` of its steps."""

    time: Floats
    value: Floats
    low: Floats
    high: Floats
    at_risk: Indices


def _shown(size: int) -> Indices:
    return np.linspace(0, size - 1, min(size, MOST_POINTS)).round().astype(np.intp)


def mean_cumulative(histories: Sequence[History], confidence: float) -> Steps:
    """M(t) = Σ_{s ≤ t} d(s)/Y(s), for d failures among the Y assets observed at s.

    The variance is that of Lawless and Nadeau, Σ_i (Σ_{s ≤ t} Y_i(s)·(d_i(s) − d(s)/Y(s))/Y(s))², which holds however
    the assets differ. A few assets cannot tell it, and then it is at least Poisson's Σ d/Y². The band is even in log M.
    """
    pieces, ends = Pieces.of(histories), np.array([history.end for history in histories])
    owners, moments = pieces.asset[pieces.failed], pieces.time[pieces.failed]
    times, failures = np.unique(moments, return_counts=True)
    observed, shares = at_risk(ends, times), 1 / at_risk(ends, moments)
    poisson, shown = np.cumsum(failures / observed**2), _shown(times.size)
    at_end = step_at(times, poisson, ends, before=0)
    variance = np.array(
        [
            np.square(
                np.bincount(owners, shares * (moments <= times[k]), ends.size) - np.minimum(at_end, poisson[k])
            ).sum()
            for k in shown
        ]
    )
    if ends.size < FEW_ASSETS:
        variance = np.maximum(variance, poisson[shown])
    mean = np.cumsum(failures / observed)[shown]
    factor = np.exp(normal_deviate(confidence) * np.sqrt(variance) / mean)
    return Steps(times[shown], mean, mean / factor, mean * factor, observed[shown])


def survival(lengths: Floats, failed: Flags, confidence: float) -> Steps:
    """Kaplan-Meier's S, with Greenwood's variance of log S, Σ d/(Y·(Y − d)), and a band that is even in log(−log S)."""
    times, values = kaplan_meier(lengths, failed)
    failures, observed = np.unique(lengths[failed], return_counts=True)[1], at_risk(lengths, times)
    error = np.sqrt(np.cumsum(failures / (observed * np.maximum(observed - failures, 1))))
    power = exp(normal_deviate(confidence) * error / np.maximum(-log(values), TINY))
    # At 0 the formula has no band, and the curve is only known to be no higher than it was.
    high = np.where(values > 0, values ** (1 / power), np.append(1, values ** (1 / power))[:-1])
    shown = _shown(times.size)
    return Steps(times[shown], values[shown], (values**power)[shown], high[shown], observed[shown])


def interval_survival(histories: Sequence[History], confidence: float) -> Steps:
    """Of the time from one maintenance to the next failure. One that began before the records is left out."""
    plain = (replace(each, start="stationary", calendar_age=0) if each.calendar_age else each for each in histories)
    intervals = np.array([each for history in plain for each in intervals_in(history) if each[0] > 0]).reshape(-1, 2)
    return survival(intervals[:, 0], intervals[:, 1] > 0, confidence)


def observed_rate(histories: Sequence[History]) -> float:
    """All failures over all time observed."""
    return count(histories, "failure") / max(sum(each.end for each in histories), TINY)
