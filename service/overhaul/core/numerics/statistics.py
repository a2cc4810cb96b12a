"""Small estimators and identities of statistics, which several parts of the core need."""

import math

import numpy as np
from scipy.special import gammaln, ndtri

from overhaul.core.numerics.arrays import Flags, Floats, Indices, log, log_sum


def normal_deviate(confidence: float) -> float:
    """The z such that a normal quantity lies within z standard deviations with the probability `confidence`."""
    return float(ndtri((1 + confidence) / 2))


def standard_error(samples: Floats) -> float:
    """Of the mean of independent `samples`, however large they are; `inf` if one is not finite."""
    if not np.isfinite(samples).all():
        return math.inf
    unit = float(np.abs(samples).max()) or 1.0
    return unit * float((samples / unit).std(ddof=1)) / math.sqrt(samples.size)


def variance_from(mean: float, mean_square: float) -> float:
    """E X² − (E X)², which is `inf` if either is."""
    return max(mean_square - mean * mean, 0) if max(mean, mean_square) < math.inf else math.inf


def mixed_hazard(weights: Floats, hazards: Floats, log_weights: Floats | None = None) -> float:
    """−log Σ weight·exp(−hazard), with its digits in both tails. Give `log_weights` too if some weights underflow."""
    failed = float(weights @ -np.expm1(-hazards))
    if failed < 0.5:
        return -math.log1p(-failed)
    return -float(log_sum((log(weights) if log_weights is None else log_weights) - hazards))


def at_risk(ends: Floats, times: Floats) -> Indices:
    """How many of `ends` come at or after each of `times`."""
    return np.asarray(ends.size - np.searchsorted(np.sort(ends), times))


def kaplan_meier(lengths: Floats, failed: Flags) -> tuple[Floats, Floats]:
    """Each distinct failure length, and Π(1 − failures/at risk) up to and including it."""
    times, failures = np.unique(lengths[failed], return_counts=True)
    return times, np.asarray(np.cumprod(1 - failures / at_risk(lengths, times)))


def step_at(times: Floats, values: Floats, at: Floats, *, before: float, just_before: bool = False) -> Floats:
    """A step function that takes `values` from `times` on, and has the value `before` until then."""
    return np.asarray(np.append(before, values)[np.searchsorted(times, at, side="left" if just_before else "right")])


def binned(values: Floats, bins: int) -> tuple[Floats, Floats]:
    """Two nodes for each of so many equal bins of `values`, which keep its mean and its variance, and their shares."""
    centred = values - (low := values.min())
    bin_of = (centred * (bins / (centred.max() + 1e-9))).astype(np.intp)
    count, first, second = (np.bincount(bin_of, power, bins) for power in (None, centred, centred**2))
    mean = first / np.maximum(count, 1)
    spread = np.sqrt(np.maximum(second / np.maximum(count, 1) - mean**2, 0))
    return low + np.append(mean - spread, mean + spread), np.tile(count / (2 * values.size), 2)


def log_gamma_peak(order: Floats | float) -> Floats:
    """k·log k − k − log Γ(k), the log density at 1 of a gamma law with mean 1 and shape k, exact also for a huge k."""
    order = np.asarray(order)
    stirling = np.log(order / math.tau) / 2 - 1 / (12 * order)
    return np.where(order > 1e3, stirling, order * (np.log(order) - 1) - gammaln(order))
