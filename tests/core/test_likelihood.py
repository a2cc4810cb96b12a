import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma, gammaincc, logsumexp
from scipy.stats import gamma as gamma_law

from overhaul.core import Event, History, Model, remaining_life
from overhaul.core.failure.starts import StartLaw
from tests.support.results import log_likelihood

shares = st.sampled_from([0, 1]) | st.floats(0.01, 0.99)
kinds = st.sampled_from(["failure", "failure", "preventive", "replacement", "inspection"])


@st.composite
def event_lists(draw):
    steps = draw(st.lists(st.tuples(st.floats(0.01, 1), kinds), max_size=12))
    return [Event(time, kind) for time, (_, kind) in zip(np.cumsum([gap for gap, _ in steps]), steps, strict=True)]


def by_hand(events, end, initial_age, shape, rho, rho_pm, memory):
    """log P and H by the age rule as the manual words it, with a list of pieces."""
    pieces, now, log_product, hazard = [initial_age, 0], 0, 0, 0
    for time, kind, *_ in [*events, Event(end, "inspection")]:
        before = sum(pieces)
        pieces[-1] = pieces[-1] + time - now
        hazard, now = hazard + sum(pieces) ** shape - before**shape, time
        if kind == "failure":
            log_product = log_product + np.log(shape * sum(pieces) ** (shape - 1))
        if kind == "replacement":
            pieces = [0]
        elif kind != "inspection":
            kept = 1 - (rho if kind == "failure" else rho_pm)
            pieces = [*pieces[:-memory], *(kept * piece for piece in pieces[-memory:]), 0]
    return log_product, hazard


@given(event_lists(), st.floats(0, 2), st.floats(0.3, 5), shares, shares, st.integers(1, 15))
def test_known_start_follows_the_age_rule(events, initial_age, shape, rho, rho_pm, memory):
    end = (events[-1].time if events else 0) + 0.3
    model = Model("ara_m", {"scale": 1, "shape": shape, "rho": rho, "rho_pm": rho_pm}, settings={"memory": memory})
    log_product, hazard = by_hand(events, end, initial_age, shape, rho, rho_pm, memory)
    found = log_likelihood(model, History(events, end=end, initial_age=initial_age))
    assert found == pytest.approx(log_product - hazard, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("shape", "rho", "variance"), [(0.6, 0.9, 0.4), (2.5, 0.05, 1.5), (6, 0.99, 0.05)])
@pytest.mark.parametrize("after_repair", [False, True])
def test_stationary_start_with_frailty_matches_a_dense_double_sum(shape, rho, variance, after_repair):
    events, end, rho_pm = [Event(0.2), Event(0.5, "preventive"), Event(1.1)], 1.3, 0.5
    law, failures = StartLaw(rho, shape, after_repair), sum(event.kind == "failure" for event in events)
    y, step = np.linspace(-45, 50, 1900, retstep=True)
    log_z = np.arange(-48, 4, 0.05)[:, None]
    ages = np.exp(y / shape) * (1 - rho if after_repair else 1)
    log_product, hazard = by_hand(events, end, ages.astype(np.longdouble), shape, rho, rho_pm, 99)
    prior = gamma_law.logpdf(np.exp(log_z), 1 / variance, scale=variance) + log_z
    lattice = law.log_density(np.linspace(-93, 54, 147_001))
    terms = prior + np.interp(y + log_z, np.linspace(-93, 54, 147_001), lattice) + failures * log_z
    expected = logsumexp(terms + log_product.astype(float) - np.exp(log_z) * np.maximum(hazard, 0).astype(float))

    values = {"scale": 1, "shape": shape, "rho": rho, "rho_pm": rho_pm, "frailty_variance": variance}
    history = History(events, end=end, start="stationary_after_repair" if after_repair else "stationary")
    found = log_likelihood(Model("ara_inf", values, frailty="gamma"), history)
    assert found == pytest.approx(expected + math.log(step * 0.05), abs=2e-5)


@pytest.mark.parametrize("shape", [0.3, 1, 4, 20])
@pytest.mark.parametrize("silence", [0.01, 0.9, 1.25])
def test_a_silent_stationary_renewal_process_has_the_closed_form(shape, silence):
    found = log_likelihood(Model("renewal", {"scale": 1, "shape": shape}), History(end=silence, start="stationary"))
    assert found == pytest.approx(math.log(gammaincc(1 / shape, silence**shape)), abs=1e-6)


@pytest.mark.parametrize("variance", [0, 1e-12, 1e-5, 0.5, 20, 100])
@pytest.mark.parametrize(("shape", "rho"), [(0.2, 0.5), (2.5, 0.002), (2.5, 0.4), (20, 0.7), (20, 0.999), (3, 1)])
@pytest.mark.parametrize("start", ["stationary", "stationary_after_repair"])
def test_an_empty_history_has_probability_one(variance, shape, rho, start):
    model = Model("ara_inf", {"scale": 1, "shape": shape, "rho": rho, "frailty_variance": variance}, frailty="gamma")
    assert log_likelihood(model, History(start=start)) == pytest.approx(0, abs=2e-6)


@pytest.mark.parametrize("variance", [0, 0.4])
def test_failures_come_at_the_steady_rate_on_an_arbitrary_day(variance):
    """Liu (2020) gives the mean interval 0.526320 for variance 0.5, which is E[Z^(−1/shape)] times that for none."""
    values = {"scale": 1, "shape": 3.5, "rho": 0.5, "frailty_variance": variance}
    life = remaining_life(Model("ara_inf", values, frailty="gamma"), History(start="stationary"))
    speed = gamma(1 / variance + 1 / 3.5) / gamma(1 / variance) * variance ** (1 / 3.5) if variance else 1
    interval = 0.526320 / (gamma(2 - 1 / 3.5) * 2 ** (1 / 3.5))
    assert life.failure_probability(1e-9) / 1e-9 == pytest.approx(speed / interval, rel=3e-6)
