"""Array types, and sums in logarithms."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

TINY = 1e-300

# Once it has freed a block this large, glibc keeps such blocks for reuse. Otherwise it gives each temporary array back
# to the system, and a fifth of a fit's time goes on fetching them again.
np.empty(2**21)

_Entry = TypeVar("_Entry", bound=np.generic)


def shifted(values: NDArray[_Entry]) -> NDArray[_Entry]:
    """Each entry's predecessor, with the last before the first. `np.roll` costs five times more on small arrays."""
    return np.concatenate([values[-1:], values[:-1]])


def log_sum(terms: Floats, axis: int = -1) -> Floats:
    """log Σ exp(terms). SciPy's `logsumexp` costs ten times more on small arrays."""
    peak = np.maximum(terms.max(axis=axis, keepdims=True), -1e300)
    return np.asarray(peak.squeeze(axis) + log(np.exp(terms - peak).sum(axis=axis)))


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
