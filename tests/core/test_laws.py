import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, nbinom

from overhaul.core import Model, simulate
from overhaul.core.failure import steady_state
from overhaul.core.failure.laws.sampled import SampledTimes, _of_a_cycle
from overhaul.core.law import OF_A_DAY, OF_A_REPAIR, Quantity
from overhaul.core.prediction.laws import law_of
from overhaul.core.registry import FAMILIES, family_of
from tests.support.families import example_of, model_of
from tests.support.statistics import assert_mean


@pytest.mark.parametrize("shape", [0.3, 1.7, 10])
@pytest.mark.parametrize("rho", [0.001, 0.1, 0.999])
def test_the_steady_mean_is_the_closed_form_over_the_whole_range(shape, rho):
    law = law_of(model_of("ara_inf", shape=shape, rho=rho), Quantity("interval"))
    assert law.mean == pytest.approx(steady_state.mean_interval(rho, shape), rel=1e-7)


@pytest.mark.parametrize(("shape", "rho", "index"), [(0.3, 0.001, 3), (10, 0.8, 3), (2, 0.02, 60), (2, 0.004, 330)])
def test_the_nth_age_is_the_papers_series_in_high_precision(shape, rho, index):
    model = model_of("ara_inf", shape=shape, rho=rho)
    law = law_of(model, Quantity("age_before_repair", index=index))
    at = (law.mean, law.mean + 2 * math.sqrt(law.variance))
    with mpmath.workdps(250):
        q, rising = (1 - mpmath.mpf(rho)) ** shape, [1]
        for k in range(1, index):
            rising.append(rising[-1] * (1 - q**k))
        shares = [(-1) ** j * q ** (j * (j + 1) // 2) / (rising[j] * rising[-1 - j]) for j in range(index)]
        expected = [float(sum(c * mpmath.exp(-(x**shape) / q**j) for j, c in enumerate(shares))) for x in at]
    assert law_of(model, Quantity("age_before_repair", at, index)).survival == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", [*OF_A_REPAIR, *OF_A_DAY])
@pytest.mark.parametrize("variance", [1e-7, 0.6])
def test_the_mean_is_the_area_under_the_survival_curve(name, variance):
    model = model_of("brown_proschan", shape=6, p=0.2, frailty_variance=variance)
    x, step = np.linspace(-14, 3, 400, retstep=True)
    law = law_of(model, Quantity(name, tuple(np.exp(x))))
    assert step * np.exp(x) @ law.survival == pytest.approx(law.mean, rel=2e-5)


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        (model_of("ara_inf", shape=2.5, rho=0.4, frailty_variance=0.2), Quantity("cycle_end_age", (1.2,))),
        (model_of("ara_m", {"memory": 2}, shape=2.5, rho=0.4), Quantity("interval", (0.4,), 3)),
        (model_of("nhpp", shape=2.5), Quantity("interval", (0.2,), 5)),
        (example_of(FAMILIES["copula_renewal"]), Quantity("interval", (500,))),
    ],
)
def test_the_simulated_law_agrees_with_the_formula(model, quantity):
    exact, sampled = law_of(model, quantity), _of_a_cycle(family_of(model), model, quantity)
    assert not exact.warnings
    assert sampled.mean == pytest.approx(exact.mean, abs=4 * sampled.standard_error)
    assert sampled.survival == pytest.approx(exact.survival, abs=0.015)
    assert sampled.lag1_correlation == pytest.approx(exact.lag1_correlation, abs=0.025)


@pytest.mark.parametrize(
    "model",
    [
        model_of("ara_m", {"memory": 2}, shape=2.5, rho=0.4),
        model_of("ari_inf", shape=3, rho=0.6),
        model_of("brown_proschan", shape=2.5, p=0.4, frailty_variance=0.1),
        model_of("geometric", shape=1.5, ratio=0.9),
        model_of("polya", shape=1.5, contagion=0.1, delay_failures=2, frailty_variance=0.1),
        model_of("polya", shape=1.5, contagion=0.1, delay_time=0.8, frailty_variance=0.1),
    ],
    ids=lambda model: model.family,
)
def test_counts_and_failure_times_are_those_of_the_simulator(model):
    paths = SampledTimes(family_of(model), model).paths(16)
    counts, count = (paths <= 1.1).sum(axis=0), law_of(model, Quantity("failure_count", (2,), time=1.1))
    time = law_of(model, Quantity("failure_time", (1.8,), 4))
    for samples, law, x in ((counts, count, 2), (paths[3], time, 1.8)):
        assert_mean(samples, law.mean)
        assert_mean((samples - law.mean) ** 2, law.variance)
        assert_mean(samples > x, law.survival[0])


def test_a_frail_power_law_count_is_negative_binomial():
    law = law_of(model_of("nhpp", shape=2, frailty_variance=0.5), Quantity("failure_count", (0, 9000.5), time=100))
    count = nbinom(2, 1 / (1 + 0.5e4))
    assert (law.mean, law.variance, *law.survival) == pytest.approx((count.mean(), count.var(), *count.sf([0, 9000])))


def test_a_geometric_count_is_a_convolution():
    def beyond(x):
        return 1.5 * x**0.5 * math.exp(-(x**1.5)) * -math.expm1(-((1.3 * (0.9 - x)) ** 1.5))

    law = law_of(model_of("geometric", shape=1.5, ratio=1.3), Quantity("failure_count", (1,), time=0.9))
    assert law.survival[0] == pytest.approx(quad(beyond, 0, 0.9)[0], rel=1e-5)


def mixed(family, values, **mixture):
    return Model(family, values, settings={"mixture": mixture})


@pytest.mark.parametrize(("exponent", "mean", "variance"), [(3, 3, 15), (1.5, 6, math.inf), (1, math.inf, math.inf)])
def test_a_mixture_knows_when_its_moments_are_infinite(exponent, mean, variance):
    law = law_of(mixed("hpp", {}, parameter="scale", law="pareto", minimum=2, exponent=exponent), Quantity("interval"))
    assert (law.mean, law.variance) == pytest.approx((mean, variance), rel=1e-5)


def test_each_simulated_asset_of_a_mixture_draws_once():
    model = mixed("hpp", {}, parameter="scale", law="gamma", mean=1, variance=0.1)
    counts = np.array([each.count("failure") for each in simulate(model, assets=3000, horizon=8, seed=1)])
    law = law_of(model, Quantity("failure_count", time=8))
    assert law.mean == pytest.approx(gamma(10, scale=0.1).expect(lambda scale: 8 / scale), rel=1e-6)
    assert_mean(counts, law.mean)
    assert_mean((counts - law.mean) ** 2, law.variance)
