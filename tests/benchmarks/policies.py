"""The best age or interval for preventive work."""

import numpy as np
import pytest

from tests.benchmarks.fleets import RHO, SCALE, SHAPE
from tests.benchmarks.measuring import in_turns
from tests.benchmarks.table import Row

_COSTS = {"failure": 10.0, "preventive": 1.0}
_GRID, _PATHS, _ERROR = 50, 400, 1e-3
_BURN_IN, _BATCH = 30, 50  # cycles


def rows():
    ours, theirs = in_turns((our_optimum, "renewal", {}), (their_age,))
    assert ours.answer == pytest.approx(theirs.answer, rel=1e-5)
    yield Row("age replacement optimum", "ReLife `AgeReplacementPolicy`", ours, theirs, faster=20)

    ours, theirs = in_turns((our_optimum, "ara_inf", {"rho": RHO}), (their_interval,))
    (interval, rate), (intervals, rates) = ours.answer, theirs.answer
    assert abs(interval - intervals[rates.argmin()]) < 1.5 * intervals[0]
    assert rate == pytest.approx(rates.min(), rel=4 * _ERROR)
    yield Row("`pm_interval` optimum", "Nguyen's Algorithm 1, vectorised", ours, theirs, faster=100)


def our_optimum(family, more):
    """With the cost curve that every answer has. Each run has a shape of its own, so that no cache can help."""
    from overhaul.core import Model, Policy, price

    shapes = iter(SHAPE + 1e-12 * np.arange(1000))

    def work():
        best = price(Model(family, {"scale": SCALE, "shape": next(shapes), **more}), Policy("pm_interval"), _COSTS)
        return best.policy.variables["interval"], best.cost_rate

    return work


def their_age():
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    policy = AgeReplacementPolicy(Weibull(SHAPE, 1 / SCALE))
    costs = {"cf": _COSTS["failure"], "cp": _COSTS["preventive"]}
    rate = policy.asymptotic_expected_equivalent_annual_cost

    def work():
        age = policy.compute_optimal_ar(**costs)
        return float(age), float(rate(ar=age, **costs))

    return work


def their_interval():
    return _monte_carlo


def _monte_carlo():
    """Algorithm 1 of Nguyen, Dijoux and Fouladirad (2017), with all intervals and many paths of each at once.

    As there, the grid ends at the 95th percentile of the steady time between failures. Each interval is simulated
    until its own cost rate has the standard error `_ERROR`.
    """
    random = np.random.default_rng(1)

    def cycle(ages, intervals):
        lives = (ages**SHAPE + random.standard_exponential(ages.shape)) ** (1 / SHAPE) - ages
        spans = np.minimum(lives, intervals)
        return (1 - RHO) * (ages + spans), spans, lives < intervals

    ages = np.zeros(10_000)
    for _ in range(_BURN_IN):
        ages, spans, _ = cycle(ages, np.inf)
    intervals = np.quantile(spans, 0.95) * np.arange(1, _GRID + 1)[:, None] / _GRID
    ages, costs, times = np.zeros((3, _GRID, _PATHS))
    for _ in range(_BURN_IN):
        ages = cycle(ages, intervals)[0]

    rows = np.arange(_GRID)
    while rows.size:
        age, failures, time = ages[rows], 0, 0
        for _ in range(_BATCH):
            age, spans, failed = cycle(age, intervals[rows])
            failures, time = failures + failed, time + spans
        ages[rows] = age
        costs[rows] += _COSTS["failure"] * failures + _COSTS["preventive"] * (_BATCH - failures)
        times[rows] += time
        rates = costs.sum(axis=1) / times.sum(axis=1)
        errors = (costs - rates[:, None] * times).std(axis=1) / costs.mean(axis=1) / np.sqrt(_PATHS)
        rows = np.flatnonzero(errors > _ERROR)
    return SCALE * intervals[:, 0], rates / SCALE
