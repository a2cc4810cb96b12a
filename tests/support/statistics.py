"""Comparisons with seeded simulations."""

import numpy as np


def assert_mean(samples, expected, errors=4):
    """The mean of independent `samples` is within so many of its standard errors of `expected`."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(ddof=1) / np.sqrt(samples.size)
    assert abs(samples.mean() - expected) <= errors * error, f"{samples.mean()} ± {error} against {expected}"
