import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from overhaul.core import Event, History, InputError, Model, fit, remaining_life, simulate
from overhaul.core.fitting.choosing import choose_and_fit
from tests.support.families import model_of
from tests.support.old_assets import Lives, old_fleet
from tests.support.results import codes, log_likelihood
from tests.support.statistics import assert_mean

EVENTS = [Event(0.15), Event(0.3, "preventive"), Event(0.55)]


def process_model(family, shape, rho, rho_pm, variance):
    """From the same arguments as `Lives`."""
    return model_of(family, shape=shape, rho=rho, rho_pm=rho_pm, frailty_variance=variance)


@pytest.mark.parametrize(
    ("process", "age", "period"),
    [
        (("ara_inf", 2.5, 0.4, 0.7, 0), 0.7, None),
        (("ara_inf", 6, 0.9, 0.7, 0), 3.3, None),
        (("ara_inf", 2, 0.01, 0.5, 0.5), 6, None),
        (("ara_inf", 3, 0, 0.3, 0), 5.1, 0.4),
        (("ara_inf", 0.5, 0.6, 1, 1), 4, 0.9),
        (("ara_inf", 2.5, 0.4, 0.05, 0.5), 12.1, 0.35),
        (("ara1", 2.5, 0.5, 0.2, 0.5), 3, None),
        (("ara1", 4, 0.95, 0.8, 0), 14.2, 0.35),
        (("ara1", 0.6, 0.5, 0.9, 0.3), 2, 0.7),
        (("ara1", 2, 0, 1, 0), 0.5, 0.45),
    ],
)
def test_the_likelihood_is_the_mean_over_simulated_earlier_lives(process, age, period):
    lives = Lives(*process, count=60_000, seed=1)
    lives.live(age, [] if period is None else np.arange(age + 0.3 - period, 0, -period)[::-1])
    terms = lives.log_likelihoods(EVENTS, end=0.7)
    history = History(EVENTS, end=0.7, start="in_service", calendar_age=age, earlier_preventive_period=period)
    found = log_likelihood(process_model(*process), history)
    error = np.exp(terms - found).std() / math.sqrt(terms.size)
    assert found == pytest.approx(logsumexp(terms) - math.log(terms.size), abs=4 * error + 1e-4)


@pytest.mark.parametrize("process", [(2.5, 0.4, 0.7, 0), (0.7, 0.3, 0.7, 0.2), (5, 0.8, 0.7, 0.3), (2, 0.03, 0.5, 0)])
def test_a_very_old_asset_is_a_stationary_one(process):
    model = process_model("ara_inf", *process)
    old, steady = History(EVENTS, start="in_service", calendar_age=3000), History(EVENTS, start="stationary")
    assert log_likelihood(model, old) == pytest.approx(log_likelihood(model, steady), abs=1e-3)
    assert remaining_life(model, old).mean == pytest.approx(remaining_life(model, steady).mean, rel=1e-3)


@pytest.mark.parametrize("family", ["ara_inf", "ara1"])
def test_simulated_futures_of_an_old_asset_first_fail_as_predicted(family):
    model = process_model(family, 2.5, 0.4, 0.7, 0.5)
    history = History(EVENTS, end=0.7, start="in_service", calendar_age=2, earlier_preventive_period=0.6)
    life = remaining_life(model, history)
    futures = simulate(model, assets=5000, horizon=life.quantile(0.5), after=history, seed=2)
    assert_mean([bool(future.events) for future in futures], 0.5)


def test_the_unit_of_time_does_not_matter():
    def height(unit):
        events = [event._replace(time=event.time * unit) for event in EVENTS]
        history = History(events, start="in_service", calendar_age=2.7 * unit, earlier_preventive_period=0.3 * unit)
        model = process_model("ara1", 2.5, 0.4, 0.7, 0.5)
        return fit(replace(model, parameters={**model.parameters, "scale": unit}), [history]).log_likelihood

    for unit in (1e-6, 1e9):
        assert height(unit) + 2 * math.log(unit) == pytest.approx(height(1), abs=1e-4)


@pytest.mark.parametrize("served_before", [True, False])
@pytest.mark.slow
def test_a_fit_of_old_assets_finds_out_whether_they_were_served_before(served_before):
    fleet = old_fleet("ara_inf", 0, assets=300, period=0.35, served_before=served_before, seed=3)
    choice = choose_and_fit(Model("ara_inf"), fleet, stored=True)
    found = choice.fit
    assert choice.period == (pytest.approx(0.35, rel=0.03) if served_before else None)
    for name, truth in {"scale": 1, "shape": 2.5, "rho": 0.4, "rho_pm": 0.7}.items():
        assert abs(found.model.parameters[name] - truth) < 3 * found.standard_errors[name]
    assert "earlier_preventive_period" in codes(found)


def test_ara_m_cannot_follow_an_unrecorded_life():
    with pytest.raises(InputError, match="initial_age"):
        fit(Model("ara_m", settings={"memory": 2}), [History(EVENTS, start="in_service", calendar_age=1)])
