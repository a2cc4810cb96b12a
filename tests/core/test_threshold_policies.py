import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from overhaul.core import Policy, price, simulate
from overhaul.core.failure.ages import Ageing
from overhaul.core.policies.age_chain import AgeChains
from tests.support.families import model_of
from tests.support.results import codes
from tests.support.statistics import assert_mean

COSTS = {"failure": 10, "preventive": 1}


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (model_of("ara_inf", shape=3, rho=0.3), Policy("run_to_failure")),
        (model_of("ara_inf", shape=3, rho=0.3, rho_pm=0.8), Policy("pm_interval")),
        (model_of("ara_inf", shape=2, rho=0.7, rho_pm=0.2), Policy("virtual_age_limit")),
        (model_of("ara_inf", shape=2.5, rho=0.4, frailty_variance=0.8), Policy("pm_interval")),
        (model_of("ara_inf", shape=2.5, rho=0.4, frailty_variance=0.8), Policy("virtual_age_limit", {"limit": 1})),
        (model_of("ara_inf", shape=3, rho=0, rho_pm=0.7), Policy("virtual_age_limit")),
        (model_of("ara_inf", shape=3, rho=0.5, rho_pm=0), Policy("pm_interval", {"interval": 0.3})),
        (model_of("ara_inf", shape=0.6, rho=0.5), Policy("pm_interval", {"interval": 0.8})),
        (model_of("ara_inf", shape=0.6, rho=0, rho_pm=0.5), Policy("pm_interval", {"interval": 0.8})),
        (model_of("hpp", frailty_variance=0.5), Policy("pm_interval", {"interval": 0.8})),
        (model_of("renewal", shape=2), Policy("pm_interval")),
    ],
)
def test_the_cost_rate_is_what_the_simulator_spends(model, policy):
    pricing = price(model, policy, COSTS)
    fleet = simulate(model, assets=600, horizon=60, policy=pricing.policy, seed=11)
    spent = [sum(COSTS[event.kind] for event in each.events if event.time > 15) / 45 for each in fleet]
    assert_mean(spent, pricing.cost_rate)


def test_minimal_repair_with_renewal_at_a_limit_is_periodic_replacement():
    """Barlow and Hunter's optimum, T = (C_p/((shape − 1)·C_f))^(1/shape)."""
    pricing = price(model_of("ara_inf", shape=3, rho=0, rho_pm=1), Policy("virtual_age_limit"), COSTS)
    best = minimize_scalar(lambda t: (1 + 10 * t**3) / t, bounds=(0.1, 1))
    assert pricing.policy.variables["limit"] == pytest.approx(0.05 ** (1 / 3), rel=1e-5)
    assert pricing.cost_rate == pytest.approx(best.fun, rel=1e-7)
    assert pricing.run_to_failure_cost_rate == math.inf


def test_the_grid_of_ages_agrees_with_collocation():
    intervals = np.array([0.1, 0.3])
    chains = AgeChains(Ageing(1, 3, 0.2, 0.6), lambda ages, which: intervals[which], 4 * intervals, 10, 1)
    assert [chains._gridded(0), chains._gridded(1)] == pytest.approx(chains.cost_rates(), rel=1e-4)


def test_an_asset_that_weak_repairs_trap_costs_as_much_as_with_no_plan():
    pricing = price(
        model_of("ara_inf", shape=3, rho=0.002, rho_pm=0.8), Policy("pm_interval", {"interval": 0.6}), COSTS
    )
    assert pricing.cost_rate == pytest.approx(pricing.run_to_failure_cost_rate, rel=5e-3)


@pytest.mark.parametrize("kind", ["run_to_failure", "pm_interval", "virtual_age_limit"])
@pytest.mark.parametrize("model", [model_of("nhpp", shape=2), model_of("ara1", shape=2, rho=0.6)])
def test_wear_that_is_never_taken_back_has_no_long_run(model, kind):
    pricing = price(model, Policy(kind), COSTS)
    assert pricing.cost_rate == pricing.run_to_failure_cost_rate == math.inf
    assert "no_long_run" in codes(pricing)
    assert "no_preventive_benefit" not in codes(pricing)


def test_perfect_repair_is_renewal_whatever_the_memory():
    renewal = price(model_of("renewal", shape=2), Policy("pm_interval"), COSTS)
    assert price(model_of("ara1", shape=2, rho=1, rho_pm=1), Policy("pm_interval"), COSTS) == renewal


def test_an_assumed_preventive_effect_is_flagged():
    assert "preventive_effect_assumed" in codes(
        price(model_of("ara_inf", shape=3, rho=0.5), Policy("pm_interval"), COSTS)
    )
    assert not codes(price(model_of("ara_inf", shape=3, rho=0.5, rho_pm=0.5), Policy("pm_interval"), COSTS))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    base, found = (
        price(model_of("ara_inf", scale=scale, shape=3, rho=0.5), Policy("pm_interval"), COSTS) for scale in (1, unit)
    )
    assert found.policy.variables["interval"] / unit == pytest.approx(base.policy.variables["interval"], rel=1e-12)
    assert found.cost_rate * unit == pytest.approx(base.cost_rate, rel=1e-12)
