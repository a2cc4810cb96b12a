import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from overhaul.core import Event, History, Model, fit, remaining_life, simulate
from tests.support.families import model_of
from tests.support.statistics import assert_mean

EVENTS = [Event(0.3), Event(0.5, "preventive"), Event(0.9)]
VALUES = {"shape": 2.5, "rho": 0.3, "rho_pm": 0.6, "frailty_variance": 0.5}


def frail(**changes):
    return model_of("ara_inf", **VALUES | changes)


@given(
    st.floats(0.4, 8),
    st.floats(0.01, 1),
    st.sampled_from([0, 1e-6, 0.3, 5]),
    st.sampled_from(["new", "stationary", "stationary_after_repair"]),
    st.floats(0.01, 0.7),
)
def test_survival_is_the_ratio_of_two_likelihoods(shape, rho, variance, start, horizon):
    model = frail(shape=shape, rho=rho, frailty_variance=variance)
    now, later = (fit(model, [History(EVENTS, end=end, start=start)]).log_likelihood for end in (1, 1 + horizon))
    life = remaining_life(model, History(EVENTS, end=1, start=start))
    assert life.failure_probability(horizon) == pytest.approx(-math.expm1(later - now), abs=2e-6)


@pytest.mark.parametrize("start", ["new", "stationary"])
@pytest.mark.parametrize(("shape", "variance"), [(0.6, 0.3), (2.5, 0), (2.5, 1.5), (9, 4)])
def test_the_mean_is_the_area_under_the_survival_curve(start, shape, variance):
    life = remaining_life(frail(shape=shape, frailty_variance=variance), History(end=0.4, start=start))
    area = quad(lambda x: math.exp(x) * (1 - life.failure_probability(math.exp(x))), -16, 16, limit=200, epsabs=1e-6)
    assert life.mean == pytest.approx(area[0], rel=2e-4)


@pytest.mark.parametrize("p", [1e-12, 0.5, 1 - 1e-9])
@pytest.mark.parametrize("variance", [1e-9, 0.5, 5])
def test_quantiles_with_a_known_age_have_the_closed_form(p, variance):
    model = Model("nhpp", {"scale": 1, "shape": 2, "frailty_variance": variance}, frailty="gamma")
    gain = (1 / variance + 4) * math.expm1(-math.log1p(-p) / (1 / variance + 1))
    expected = 2 * math.expm1(math.log1p(gain / 4) / 2)
    assert remaining_life(model, History([Event(1)], end=2)).quantile(p) == pytest.approx(expected, rel=1e-6)


def test_the_posterior_agrees_with_simulated_assets_that_had_the_same_history():
    """Of old assets that ran 0.6 without failing, the time to the next failure."""
    model = frail()
    lives = []
    for life in simulate(model, assets=6000, horizon=30, seed=6):
        wait = next((event.time - 20 for event in life.events if event.time > 20), math.inf)
        lives += [wait - 0.6] if wait > 0.6 else []
    predicted = remaining_life(model, History(end=0.6, start="stationary"))
    for p in (0.1, 0.5, 0.9):
        assert_mean(np.array(lives) < predicted.quantile(p), p)


@pytest.mark.parametrize(
    ("model", "history"),
    [
        (frail(), History(start="stationary")),
        (frail(), History(start="stationary_after_repair")),
        (frail(), History(EVENTS, end=1, start="stationary")),
        (model_of("ara_m", {"memory": 2}, **VALUES), History(EVENTS, end=1, initial_age=0.4)),
    ],
)
def test_simulated_futures_first_fail_as_predicted(model, history):
    life = remaining_life(model, history)
    futures = simulate(model, assets=8000, horizon=life.quantile(0.8), after=history, seed=7)
    firsts = np.array([future.events[0].time if future.events else math.inf for future in futures])
    for p in (0.1, 0.4, 0.79):
        assert_mean(firsts < life.quantile(p), p)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    history = History(EVENTS, end=1, start="stationary")
    scaled = replace(history, end=unit, events=[event._replace(time=event.time * unit) for event in EVENTS])
    base, found = remaining_life(frail(), history), remaining_life(frail(scale=unit), scaled)
    assert found.mean / unit == pytest.approx(base.mean, rel=1e-9)
    assert found.quantile(0.05) / unit == pytest.approx(base.quantile(0.05), rel=1e-9)
