"""The long-run rates and the costs of delay of interval policies, each against a second route."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from overhaul.core import Event, History, Model, Policy, price, simulate
from overhaul.core.failure.ages import Ageing
from overhaul.core.policies.interval_rates import IntervalRates
from overhaul.core.policies.registry import situation_of
from overhaul.core.prediction.remaining import due_by_policy
from tests.support.plant import SCALE, Truth, best_policy, policy_of, true_cost_rate

COSTS = {"failure": 10, "preventive": 1}
PROCESSES = [(3, 1, 1), (2.7, 0.4, 0.8), (1.5, 0.05, 0.6), (6, 0.3, 0.2), (0.6, 0.5, 0.9), (1, 0.5, 0.5), (2, 0.5, 0)]


def model_of(shape, rho, rho_pm, scale=SCALE, **frailty):
    parameters = {"scale": scale, "shape": shape, "rho": rho, "rho_pm": rho_pm, **frailty}
    return Model("ara_inf", parameters, frailty="gamma" if frailty else None)


def calendar(period):
    return Policy("calendar_pm", {"period": period})


@pytest.mark.parametrize("process", [*PROCESSES, (2.5, 0, 0.6)])
@pytest.mark.parametrize("period", [60, 300, 1500])
def test_the_cost_of_calendar_pm_is_what_an_independent_simulator_spends(process, period):
    spent = true_cost_rate(Truth(*process), [1.0], [policy_of("calendar_pm", period)])
    assert price(model_of(*process), calendar(period), COSTS).cost_rate == pytest.approx(spent, rel=5e-3)


def test_with_frailty_it_is_the_mean_over_the_assets():
    frailties = np.random.default_rng(0).gamma(2.5, 0.4, 2000)
    spent = true_cost_rate(Truth(2.7, 0.4, 0.8), frailties / frailties.mean(), [policy_of("calendar_pm", 400)] * 2000)
    priced = price(model_of(2.7, 0.4, 0.8, frailty_variance=0.4), calendar(400), COSTS)
    assert priced.cost_rate == pytest.approx(spent, rel=1e-2)


def test_minimal_repair_and_perfect_pm_give_the_period_of_barlow_and_hunter():
    best = price(model_of(3, 0, 1), Policy("calendar_pm"), COSTS)
    assert best.policy.variables["period"] == pytest.approx(SCALE * (1 / 10 / 2) ** (1 / 3), rel=1e-4)


def test_the_best_period_is_the_simulators_and_a_constant_rate_has_none():
    found = price(model_of(2.7, 0.4, 0.8), Policy("calendar_pm"), COSTS).policy.variables["period"]
    assert found == pytest.approx(best_policy(Truth(2.7, 0.4, 0.8), [1.0], ["calendar_pm"])["period"], rel=0.03)
    for model in (Model("hpp", {"scale": 5}), model_of(2, 0.5, 0), model_of(1.05, 0.5, 0.5)):
        assert price(model, Policy("calendar_pm"), COSTS).policy == calendar(None)


def test_a_failure_does_not_move_the_calendar():
    model, history = model_of(2.7, 0.4, 0.8), History([Event(100, "preventive"), Event(250)], end=260)
    assert due_by_policy(situation_of(model, {}, history, None)[0], calendar(300), history).due_in == 140
    for future in simulate(model, assets=20, horizon=1000, after=history, policy=calendar(300)):
        assert [event.time for event in future.events if event.kind == "preventive"] == pytest.approx([140, 440, 740])


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(("fine", "tolerance"), [(False, 2e-3), (True, 2e-4)])
def test_the_rates_under_pm_interval_are_those_of_the_age_chain(process, fine, tolerance):
    intervals = np.array([1e-4, 0.02, 0.2, 0.5, 1.0, 3.0, 500])
    found = IntervalRates(Ageing(1, *process), restarts=True, fine=fine).rates(np.log(intervals)) @ [10, 1]
    policies = [Policy("pm_interval", {"interval": interval}) for interval in intervals]
    assert found == pytest.approx(
        [price(model_of(*process, 1), each, COSTS).cost_rate for each in policies], rel=tolerance
    )


def delay_cost(process, restarts, interval, age, due, delay):
    rates = IntervalRates(Ageing(1, *process), restarts, fine=True)
    extra = rates.delay_costs(*(np.array([each]) for each in (math.log(interval), age, due, delay)))[0]
    return extra @ [10, 1], rates.rates(np.log([interval]))[0] @ [10, 1]


@pytest.mark.parametrize(("age", "due", "delay"), [(0.7, 0, 0.1), (0.38, 0, 0.3), (0.1, 0.28, 0.05), (0, 0.38, 1)])
def test_the_cost_of_delaying_an_age_replacement_is_the_integral_of_its_marginal_cost(age, due, delay):
    found, rate = delay_cost((3, 1, 1), True, 0.38, age, due, delay)
    exact = quad(lambda u: math.exp(age**3 - (age + u) ** 3) * (9 * 3 * (age + u) ** 2 - rate), due, due + delay)[0]
    assert found == pytest.approx(exact, rel=5e-3)


def relative_cost(process, restarts, interval, age, due, rate, paths=200_000, jobs=8):
    """By simulation, the cost until some later jobs are done, less `rate` times the time taken."""
    (shape, rho, rho_pm), random = process, np.random.default_rng(0)
    ages, left, total = np.full(paths, float(age)), np.full(paths, float(due)), np.zeros(paths)
    done = np.zeros(paths, int)
    while (going := done < jobs).any():
        life = (ages**shape + random.standard_exponential(paths)) ** (1 / shape) - ages
        failed, run = life < left, np.minimum(life, left)
        total += going * (np.where(failed, 10, 1) - rate * run)
        ages = (ages + run) * np.where(failed, 1 - rho, 1 - rho_pm)
        left, done = np.where(failed & (not restarts), left - run, interval), done + ~failed
    return total


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("age", "due"), [(0.9, 0), (0.3, 0.2)])
def test_the_cost_of_delaying_imperfect_pm_is_what_a_simulation_spends(restarts, age, due):
    process = 2.7, 0.4, 0.6
    found, rate = delay_cost(process, restarts, 0.3, age, due, 0.25)
    late, on_time = (relative_cost(process, restarts, 0.3, age, each, rate) for each in (due + 0.25, due))
    error = (late - on_time).std() / math.sqrt(late.size)
    assert found == pytest.approx((late - on_time).mean(), abs=3.5 * error)
    assert error < 0.03 * found
