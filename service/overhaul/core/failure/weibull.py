"""The Weibull baseline at scale 1: the cumulative hazard at age a is a^shape."""

import math

import numpy as np
from scipy.special import gammaincc, gammaln, roots_laguerre

from overhaul.core.numerics.arrays import TINY, Floats, exp, log, log_one_less_exp, softplus

_LAGUERRE = roots_laguerre(16)


def hazard_gain(age: Floats, span: Floats, shape: Floats | float) -> tuple[Floats, Floats]:
    """(age + span)^shape − age^shape without cancellation, and log(age + span)."""
    age = np.maximum(age, TINY)
    log_end = np.log(age + span)
    with np.errstate(over="ignore", invalid="ignore"):
        gain = np.exp(shape * log_end) * -np.expm1(-shape * np.log1p(span / age))
    return gain, log_end


def log_hazard_gain(log_age: Floats, log_span: Floats | float, shape: Floats | float) -> Floats:
    """The logarithm of the hazard gain, for ages and spans of any size."""
    ratio = np.minimum(log_span - log_age, 1e6)
    # Far from 0 the ratio no longer counts here, and exponentials that underflow are slow.
    excess = np.log1p(np.exp(-np.minimum(np.abs(ratio), 700)))
    log_share = np.where(ratio < -40, np.log(shape) + ratio, log_one_less_exp(shape * (np.maximum(ratio, 0) + excess)))
    return np.asarray(shape * (np.maximum(log_age, log_span) + excess) + log_share)


def span_for(age: Floats, gain: Floats | float, shape: float) -> Floats:
    """The time from `age` in which the hazard gains `gain`: (age^shape + gain)^(1/shape) − age."""
    return exp(log_span_for(log(age), log(np.maximum(gain, TINY)), shape))


def log_span_for(log_age: Floats, log_gain: Floats, shape: Floats | float) -> Floats:
    """The same in logarithms."""
    log_hazard = shape * log_age
    growth = softplus(log_gain - log_hazard) / shape
    return np.asarray(np.logaddexp(log_hazard, log_gain) / shape + log_one_less_exp(growth))


def log_mean_residual(log_hazard: Floats, shape: Floats | float) -> Floats:
    """The log mean life from the age with cumulative hazard u: e^u·Γ(1/shape, u)/shape.

    That is also E[(u + ξ)^(1/shape − 1)]/shape with ξ exponential, which serves where e^u overflows.
    """
    powers = 1 / shape + np.zeros_like(log_hazard)
    young = log_hazard < math.log(200)
    result = np.empty_like(log_hazard)
    hazard, power = np.exp(log_hazard[young]), powers[young]
    # Below 1e-300 the hazard underflows while its power, the age, may still count.
    tail = np.where(
        log_hazard[young] < -40,
        -np.expm1(power * np.minimum(log_hazard[young], 0) - gammaln(1 + power)),
        gammaincc(power, hazard),
    )
    result[young] = hazard + gammaln(power) + np.log(tail)
    if not young.all():
        (nodes, weights), old, power = _LAGUERRE, log_hazard[~young], powers[~young]
        terms = (1 + np.outer(np.exp(-old), nodes)) ** (power[:, None] - 1)
        result[~young] = (power - 1) * old + np.log(terms @ weights)
    return np.asarray(result - np.log(shape))
