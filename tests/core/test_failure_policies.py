import math

import pytest
from scipy.optimize import minimize_scalar

from overhaul.core import Event, History, Model, Policy, price, simulate
from overhaul.core.policies.registry import POLICIES, situation_of
from overhaul.core.policies.spending import Window, spend
from tests.support.families import model_of, series_of
from tests.support.results import codes
from tests.support.statistics import assert_mean

COSTS = {"failure": 5, "preventive": 1, "replacement": 8}
PARTS = series_of(model_of("ara_inf", shape=3, rho=0.2), model_of("nhpp", scale=2, shape=2))


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (model_of("ara_inf", shape=3, rho=0.3, rho_pm=0.7, frailty_variance=0.2), Policy("dynamic_pm")),
        (model_of("ara1", shape=3, rho=0.5, frailty_variance=0.4), Policy("count_replacement")),
        (
            model_of("ara1", shape=3, rho=0.5, frailty_variance=0.4),
            Policy("count_or_age_replacement", {"failures": 3, "period": 1.6}),
        ),
        (model_of("ari1", shape=3, rho=0.5), Policy("block_replacement")),
        (model_of("brown_proschan", shape=3, p=0.1), Policy("count_or_age_replacement", {"period": 1.5})),
        (model_of("brown_proschan", shape=3, p=0.4, frailty_variance=0.3), Policy("run_to_failure")),
        (model_of("geometric", shape=2, ratio=1.2), Policy("count_or_age_replacement", {"failures": 5, "period": 3})),
        (PARTS, Policy("count_replacement")),
    ],
    ids=lambda each: getattr(each, "family", None) or each.kind,
)
@pytest.mark.slow
def test_the_cost_rate_is_what_the_simulator_spends(model, policy):
    pricing = price(model, policy, COSTS)
    situation, _ = situation_of(model, COSTS, None, None)
    assert_mean(
        spend(POLICIES[policy.kind], situation, pricing.policy, Window(50, 10), 600, 7).rates, pricing.cost_rate
    )
    assert price(model, pricing.policy, COSTS).cost_rate == pytest.approx(pricing.cost_rate, rel=1e-4)


def test_a_simulated_long_run_finds_what_the_formula_does():
    """With every repair perfect, Brown-Proschan is a renewal process."""
    exact = price(model_of("renewal", shape=3), Policy("pm_interval"), COSTS)
    found = price(model_of("brown_proschan", shape=3, p=1, p_pm=1), Policy("pm_interval"), COSTS)
    same = price(model_of("renewal", shape=3), found.policy, COSTS)
    assert same.cost_rate == pytest.approx(exact.cost_rate, rel=0.005)
    assert found.cost_rate == pytest.approx(same.cost_rate, abs=4 * found.details["standard_error"])
    assert found.run_to_failure_cost_rate == pytest.approx(exact.run_to_failure_cost_rate)


def test_over_a_horizon_minimal_repair_is_replaced_in_whole_cycles():
    """n cycles over H cost (n − 1)·C_r + n·C_f·(H/n)^shape."""
    costs = {count: ((count - 1) * 8 + count * 5 * (6 / count) ** 3) / 6 for count in range(1, 20)}
    found = price(model_of("nhpp", shape=3), Policy("block_replacement"), COSTS, horizon=6)
    cycles = round(6 / found.policy.variables["period"])
    assert costs[cycles] == pytest.approx(min(costs.values()), rel=0.01)
    assert found.cost_rate == pytest.approx(costs[cycles], abs=4 * found.details["standard_error"])
    assert found.run_to_failure_cost_rate == pytest.approx(costs[1], rel=0.005)


def test_a_horizon_counts_from_the_end_of_the_history():
    found = price(
        model_of("nhpp", shape=2), Policy("run_to_failure"), COSTS, history=History([Event(1)], end=2), horizon=1
    )
    assert found.cost_rate == pytest.approx(5 * (3**2 - 2**2), abs=4 * found.details["standard_error"])


def test_a_simulation_does_not_mistake_noise_for_a_saving():
    found = price(model_of("hpp"), Policy("pm_interval"), COSTS, horizon=4)
    assert (found.policy.variables, found.saving) == ({"interval": None}, 0)
    assert "no_preventive_benefit" in codes(found)


@pytest.mark.parametrize("model", [model_of("geometric", shape=2, ratio=1.1), model_of("polya", shape=3, contagion=1)])
def test_an_exploding_process_ends_without_a_price(model):
    found = price(model, Policy("run_to_failure"), COSTS, horizon=5)
    assert found.cost_rate == math.inf
    assert "runaway" in codes(found)


@pytest.mark.parametrize("kind", ["block_replacement", "count_replacement"])
def test_a_dear_replacement_is_found_though_it_pays_only_after_many_failures(kind):
    """Over 60 failures, repairs this weak are nearly minimal: the cost is about 2·√(C_r·C_f)."""
    found = price(model_of("ara_inf", shape=2, rho=0.004), Policy(kind), {"failure": 1, "replacement": 60})
    assert found.cost_rate == pytest.approx(2 * math.sqrt(60), rel=0.1)
    assert found.cost_rate < found.run_to_failure_cost_rate


def test_a_process_that_improves_is_never_replaced():
    found = price(model_of("geometric", shape=2, ratio=0.8), Policy("count_or_age_replacement"), COSTS)
    assert (found.policy.variables, found.cost_rate) == ({"failures": None, "period": None}, 0)
    assert "no_long_run" in codes(found)


def test_a_frail_asset_gets_its_own_period_beside_the_fleets():
    """After n failures in the hazard H, its mean frailty is (1 + v·n)/(1 + v·H)."""
    model, history = model_of("nhpp", shape=2, frailty_variance=0.5), History([Event(t / 6) for t in range(1, 7)])
    found = price(model, Policy("block_replacement"), COSTS, history=history)
    own = minimize_scalar(lambda t: (8 + 5 * 4 / 1.5 * t**2) / t, bounds=(0.1, 3))
    assert found.policy.variables["period"] == pytest.approx(math.sqrt(8 / 5), rel=1e-4)
    assert found.details["own"]["policy"]["period"] == pytest.approx(own.x, rel=1e-4)
    assert found.details["own"]["cost_rate"] == pytest.approx(own.fun)


def test_salvage_with_frailty_is_what_simulated_assets_fetch():
    model, costs = (
        model_of("ara_inf", shape=3, frailty_variance=0.5),
        {"minimal_repair": 1, "perfect_repair": 2, "exponent": 2},
    )
    salvage = {"retire_at": 15, "value": 15, "decay": 2, "basis": "time_since_repair"}
    plain, sold = (price(model, Policy("repair_degree", {"rho": 0.4, **x}), costs) for x in ({}, {"salvage": salvage}))
    fleet = simulate(model, assets=1200, horizon=15, policy=plain.policy, seed=1)
    assert_mean([math.exp(-2 * each.since_maintenance) for each in fleet], plain.cost_rate - sold.cost_rate)


def test_another_baseline_is_priced_by_simulation():
    """The Gompertz baseline at shape 1 has a constant rate, so its count is Poisson."""
    model = model_of("nhpp", {"baseline": "gompertz"}, shape=1)
    found = price(model, Policy("block_replacement", {"period": 0.4}), COSTS)
    assert found.cost_rate == pytest.approx(8 / 0.4 + 5, abs=4 * found.details["standard_error"])


@pytest.mark.parametrize(("baseline", "rate"), [("gompertz", math.inf), ("gamma", 5), ("lognormal", 0)])
def test_minimal_repair_ends_at_the_rate_that_the_hazard_tends_to(baseline, rate):
    model = model_of("nhpp", {"baseline": baseline}, shape=2)
    assert price(model, Policy("run_to_failure"), COSTS).cost_rate == pytest.approx(rate)


def test_failures_that_run_away_at_once_still_get_a_period():
    model = model_of("geometric", scale=0.001, shape=0.05, ratio=100)
    found = price(model, Policy("block_replacement"), {"failure": 1e-6, "replacement": 1})
    assert found.cost_rate > 0


@pytest.mark.parametrize("horizon", [None, 2000])
def test_auto_finds_no_saving_at_a_constant_rate_though_a_count_is_not_charged_for_its_last_failure(horizon):
    model, costs = Model("hpp", {"scale": 500}), {"failure": 5000, "preventive": 500, "replacement": 1500}
    best = price(model, Policy("auto"), costs, horizon=horizon)
    assert (best.policy.kind, best.saving) == ("run_to_failure", 0)
    by_name = price(model, Policy("count_replacement", {"failures": 1}), costs)
    assert by_name.cost_rate == pytest.approx(1500 / 500)
    assert "failure_not_charged" in codes(best) & codes(by_name)
    assert "failure_not_charged" not in codes(price(model, Policy("auto"), costs | {"replacement": 5000}))
