"""Array types, and sums in logarithms."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

TINY = 1e-300


def log_sum(terms: Floats) -> Floats:
    """log Σ exp(terms) over the last axis. SciPy's `logsumexp` costs ten times more on small arrays."""
    peak = np.maximum(terms.max(axis=-1, keepdims=True), -1e300)
    return np.asarray(peak[..., 0] + log(np.exp(terms - peak).sum(axis=-1)))


def log(values: Floats | float) -> Floats:
    """The logarithm, which is −inf at 0 without complaint."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def safe_log(values: Floats) -> Floats:
    """The logarithm, with `TINY` in place of 0, so that it is always finite and differences of it are never NaN."""
    return np.asarray(np.log(np.maximum(values, TINY)))


def exp(values: Floats | float) -> Floats:
    """The exponential, which overflows to inf without complaint."""
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(values))


def softplus(values: Floats) -> Floats:
    """log(1 + exp(values))."""
    return np.asarray(np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values))))


def log_one_less_exp(values: Floats) -> Floats:
    """log(1 − exp(−values)), for values from 0 to inf."""
    return log(-np.expm1(-values))
