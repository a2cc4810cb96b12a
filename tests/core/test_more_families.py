import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from overhaul.core import Event, History, Model, fit, remaining_life, simulate
from overhaul.core.failure.empirical.copulas import Frank, Gaussian
from overhaul.core.registry import FAMILIES
from tests.support.families import example_of, model_of, series_of
from tests.support.results import codes, log_likelihood
from tests.support.statistics import assert_mean

EVENTS = [Event(0.6), Event(0.9, "preventive"), Event(1.3), Event(1.5, "replacement"), Event(2.2), Event(2.4)]
WEAR = {"shape": 2.4, "frailty_variance": 0.5}


@pytest.mark.parametrize(
    ("model", "same"),
    [
        (model_of("ari1", shape=2, rho=0.4, rho_pm=0.8), model_of("ara1", shape=2, rho=0.4, rho_pm=0.8)),
        (model_of("ari_inf", shape=2, rho=0.4, rho_pm=0.8), model_of("ara_inf", shape=2, rho=0.4, rho_pm=0.8)),
        (model_of("polya", contagion=0, **WEAR), model_of("nhpp", **WEAR)),
        (model_of("brown_proschan", p=0, p_pm=0, **WEAR), model_of("nhpp", **WEAR)),
        (model_of("brown_proschan", p=1, p_pm=1, **WEAR), model_of("renewal", **WEAR)),
        (model_of("geometric", ratio=1, **WEAR), model_of("ara_inf", rho=1, rho_pm=0, **WEAR)),
    ],
    ids=lambda model: model.family,
)
def test_special_cases_are_the_simpler_family(model, same):
    history = History(EVENTS, end=2.7)
    assert log_likelihood(model, history) == pytest.approx(log_likelihood(same, history), abs=1e-6)
    assert remaining_life(model, history).mean == pytest.approx(remaining_life(same, history).mean, rel=1e-6)


@pytest.mark.parametrize("start", ["stationary", "stationary_after_repair"])
def test_an_old_frail_asset_with_perfect_repairs_is_a_renewal_process(start):
    history = History(EVENTS[:1], end=0.8, start=start)
    hidden, renewal = model_of("brown_proschan", p=1, **WEAR), model_of("renewal", **WEAR)
    assert log_likelihood(hidden, history) == pytest.approx(log_likelihood(renewal, history), abs=1e-5)
    assert remaining_life(hidden, history).mean == pytest.approx(remaining_life(renewal, history).mean, rel=1e-4)


@pytest.mark.parametrize("variance", [0, 0.5])
def test_the_chance_that_each_repair_was_perfect_is_a_sum_over_all_outcomes(variance):
    times, p, values = [0.9, 1.0, 1.9, 2.1], 0.4, {"shape": 3, "frailty_variance": variance}
    outcomes = np.array(list(product([0, 1], repeat=len(times))))
    weights = []
    for perfect in outcomes:
        renewals = [Event(time, "replacement") for time, renewed in zip(times, perfect, strict=True) if renewed]
        known = log_likelihood(model_of("nhpp", **values), History([*map(Event, times), *renewals], end=2.8))
        weights.append(math.exp(known) * np.where(perfect, p, 1 - p).prod())
    life = remaining_life(model_of("brown_proschan", p=p, **values), History(list(map(Event, times)), end=2.8))
    found = [repair["perfect_probability"] for repair in life.details["repairs"]]
    assert found == pytest.approx(weights @ outcomes / sum(weights), abs=1e-7)


def test_a_series_of_minimally_repaired_parts_is_one_power_law():
    history = History([event for event in EVENTS if event.kind != "preventive"], end=2.7)
    system = series_of(model_of("nhpp", shape=2), model_of("ara_inf", scale=0.5, shape=2, rho=0))
    assert log_likelihood(system, history) == pytest.approx(
        log_likelihood(model_of("nhpp", scale=5**-0.5, shape=2), history)
    )


@pytest.mark.parametrize("name", ["polya", "ari_inf", "geometric", "brown_proschan"])
def test_the_unit_of_time_and_the_order_of_assets_do_not_matter(name):
    model = example_of(FAMILIES[name], frailty_variance=0.4)
    fleet = simulate(model, assets=5, horizon=1800, seed=1)
    stretched = [History([event._replace(time=1e6 * event.time) for event in each.events], end=1.8e9) for each in fleet]
    longer = replace(model, parameters={**model.parameters, "scale": 9e8})
    shift = math.log(1e6) * sum(each.count("failure") for each in fleet)
    assert fit(longer, stretched[::-1]).log_likelihood + shift == pytest.approx(fit(model, fleet).log_likelihood)


def test_frailty_that_passes_for_contagion_is_flagged():
    fleet = simulate(model_of("nhpp", shape=1.5, frailty_variance=0.8), assets=40, horizon=2, seed=3)
    assert "contagion_or_frailty" in codes(fit(Model("polya"), fleet))


@pytest.mark.parametrize(
    "copula", [Frank(-30), Frank(0), Frank(1e-9), Frank(30), Gaussian(-0.6), Gaussian(0.9)], ids=repr
)
def test_the_parts_of_a_copula_are_each_others_derivatives(copula):
    x, y, step = np.array([0.1, 0.5, 0.8, 0.9]), np.array([0.2, 0.5, 0.3, 0.95]), 1e-6
    slope = (copula.joint(x + step, y) - copula.joint(x - step, y)) / (2 * step)
    bend = (copula.conditional(x, y + step) - copula.conditional(x, y - step)) / (2 * step)
    assert copula.conditional(x, y) == pytest.approx(slope, abs=1e-7)
    assert copula.density(x, y) == pytest.approx(bend, abs=1e-6)
    assert copula.conditional(x, copula.rank_at(x, y)) == pytest.approx(y)
    assert copula.joint(x, np.ones(4)) == pytest.approx(x)


def test_the_gaussian_copula_is_scipys_bivariate_normal():
    expected = multivariate_normal(cov=[[1, -0.6], [-0.6, 1]]).cdf(norm.ppf([0.3, 0.8]))
    assert Gaussian(-0.6).joint(np.array(0.3), np.array(0.8)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["brown_proschan", "copula_renewal"])
def test_an_old_asset_is_where_a_long_simulation_leaves_one(name):
    model = example_of(FAMILIES[name])
    fleet = [[event.time for event in each.events] for each in simulate(model, assets=2000, horizon=14_000, seed=6)]
    waits = {
        "stationary": [next(time - 9000 for time in times if time > 9000) for times in fleet],
        "stationary_after_repair": [times[9] - times[8] for times in fleet if len(times) > 9],
    }
    for start, seen in waits.items():
        history, random = History(start=start), np.random.default_rng(1)
        drawn = FAMILIES[name].simulated_assets(model, history, 20_000, random).draw_lives(np.arange(20_000), random)
        for lives in (drawn, seen):
            assert_mean(lives, remaining_life(model, history).mean)
