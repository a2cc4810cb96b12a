import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, weibull_min

from overhaul.core import Event, History, InputError, Model, Policy, fit, simulate
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.registry import FAMILIES
from tests.support.families import example_of
from tests.support.results import codes

SERVICED = Policy("pm_interval", {"interval": 700})


def truth_of(family, frailty):
    return example_of(FAMILIES[family], **({VARIANCE.name: VARIANCE.example} if frailty else {}))


@pytest.mark.parametrize("frailty", [None, "gamma"])
@pytest.mark.parametrize("family", ["hpp", "nhpp", "renewal", "ara1", "ara_inf", "ara_m"])
def test_a_fit_recovers_its_own_simulation(family, frailty):
    truth = truth_of(family, frailty)
    fleet = simulate(truth, assets=400, horizon=2500, policy=SERVICED, seed=3)
    found = fit(replace(truth, parameters={}), fleet, confidence=0.999)
    assert found.converged
    assert found.intervals.keys() == truth.parameters.keys()
    for name, (low, high) in found.intervals.items():
        assert low < truth.parameters[name] < high
        assert high - low < 1.5 * truth.parameters[name]


@pytest.mark.parametrize("start", ["stationary", "stationary_after_repair"])
@pytest.mark.slow
def test_windows_cut_from_long_lives_give_back_the_truth(start):
    truth = Model("ara_inf", {"scale": 100, "shape": 2.5, "rho": 0.4})
    windows = []
    for life in simulate(truth, assets=500, horizon=3000, seed=5):
        times = np.array([event.time for event in life.events])
        opens = 2500 if start == "stationary" else times[35]
        windows.append(History([Event(t - opens) for t in times if opens < t < opens + 200], end=200, start=start))
    found = fit(Model("ara_inf"), windows, confidence=0.99)
    assert all(low < truth.parameters[name] < high for name, (low, high) in found.intervals.items())
    assert found.intervals["shape"][0] > 1.7


@pytest.mark.parametrize(("start", "frailty"), [("new", None), ("new", "gamma"), ("stationary", None)])
@pytest.mark.slow
def test_neither_the_unit_nor_the_order_changes_a_fit(start, frailty):
    truth = truth_of("ara_inf", frailty)
    fleet = simulate(truth, assets=25, horizon=4000, after=History(start=start), seed=2)
    model = Model("ara_inf", frailty=frailty)
    base, failures = fit(model, fleet), sum(len(history.events) for history in fleet)

    shuffle = random.Random(1)
    mixed = [replace(each, events=shuffle.sample(each.events, len(each.events))) for each in shuffle.sample(fleet, 25)]
    assert fit(model, mixed) == base

    for unit in (1e-6, 1e9):
        scaled = [
            History([Event(e.time * unit) for e in each.events], end=each.end * unit, start=start) for each in fleet
        ]
        found = fit(model, scaled)
        assert found.log_likelihood + failures * math.log(unit) == pytest.approx(base.log_likelihood, abs=1e-7)
        for name, value in base.model.parameters.items():
            factor = unit if name == "scale" else 1
            assert found.model.parameters[name] / factor == pytest.approx(value, rel=1e-5)
            assert found.standard_errors[name] / factor == pytest.approx(base.standard_errors[name], rel=1e-3)
            assert np.array(found.intervals[name]) / factor == pytest.approx(base.intervals[name], rel=1e-3)


def test_renewal_agrees_with_scipy():
    lives = weibull_min.rvs(1.7, scale=40, size=200, random_state=1)
    shape, _, scale = weibull_min.fit(lives, floc=0)
    found = fit(Model("renewal"), [History([Event(time) for time in np.cumsum(lives)])])
    assert found.model.parameters == pytest.approx({"scale": scale, "shape": shape}, rel=1e-5)


@pytest.mark.parametrize("failures", [1, 20, 5000])
def test_the_constant_rate_interval_is_the_likelihood_ratio_one(failures):
    found = fit(Model("hpp"), [History([Event(n + 0.5) for n in range(failures)], end=failures)], confidence=0.9)

    def excess(scale):
        return 2 * failures * (math.log(scale) + 1 / scale - 1) - chi2.ppf(0.9, 1)

    assert found.intervals["scale"] == pytest.approx((brentq(excess, 0.01, 1), brentq(excess, 1, 99)), rel=0.01)
    assert found.standard_errors["scale"] == pytest.approx(failures**-0.5, rel=1e-3)
    assert found.aic == pytest.approx(2 + 2 * failures)


def test_each_end_of_an_interval_is_where_a_fit_with_it_held_falls_by_the_margin():
    truth = truth_of("ara_inf", "gamma")
    fleet = simulate(truth, assets=12, horizon=4000, policy=SERVICED, seed=8)
    found = fit(Model("ara_inf", frailty="gamma"), fleet)
    for name, ends in found.intervals.items():
        for end in set(ends) - {0, 1}:
            fall = found.log_likelihood - fit(Model("ara_inf", {name: end}, frailty="gamma"), fleet).log_likelihood
            assert math.sqrt(2 * fall) == pytest.approx(1.96, abs=0.08), name


def test_a_constant_rate_leaves_the_repair_effect_unidentified():
    found = fit(Model("ara_inf"), simulate(Model("hpp", {"scale": 1}), assets=30, horizon=8, seed=4))
    assert {"no_wear", "not_identified"} <= codes(found)
    assert found.intervals["rho"] == (0, 1)


def test_a_parameter_with_no_effect_gets_no_standard_error():
    fleet = simulate(Model("hpp", {"scale": 1}), assets=10, horizon=8, seed=4)
    found = fit(Model("ara1", {"shape": 1}), fleet)
    assert (found.standard_errors["rho"], found.intervals["rho"]) == (None, (0, 1))
    assert "not_identified" in codes(found)


def test_tied_failures_count_once_unless_they_are_kept():
    tied = [History([Event(3), Event(3), Event(7)], end=10)]
    assert fit(Model("hpp"), tied).model.parameters["scale"] == pytest.approx(5)
    assert "ties_merged" in codes(fit(Model("renewal"), tied))
    assert fit(Model("hpp"), tied, ties="keep").model.parameters["scale"] == pytest.approx(10 / 3)
    with pytest.raises(InputError, match="unbounded"):
        fit(Model("ara1"), tied, ties="keep")


def test_a_failure_at_age_zero_is_left_out_with_a_warning():
    events = [Event(2), Event(5), Event(6)]
    found = fit(Model("nhpp"), [History([Event(0), *events], end=7)])
    assert found.model == fit(Model("nhpp"), [History(events, end=7)]).model
    assert "failure_at_start" in codes(found)


def test_perfectly_regular_failures_run_into_the_bound_and_say_so():
    found = fit(Model("renewal"), [History([Event(n) for n in range(1, 12)])])
    assert found.model.parameters["shape"] == 20
    assert {"at_bound", "not_identified"} <= codes(found)
