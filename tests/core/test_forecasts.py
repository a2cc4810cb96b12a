import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from overhaul.core import Event, History, Model, Policy, price, simulate
from overhaul.core.policies.registry import RUN_TO_FAILURE
from overhaul.core.prediction.forecast import Terms, forecast, quantiles_of
from tests.support.statistics import assert_mean

VALUES = {"scale": 100, "shape": 2.5, "frailty_variance": 0.5}
REPAIRS = {"rho": 0.4, "rho_pm": 0.7}
COSTS = {"failure": 10, "preventive": 1, "replacement": 4}
USED = History([Event(60), Event(100, "preventive"), Event(130)], end=170, covariates={"load": 1.0})
YOUNG = History(end=40, initial_age=30, covariates={"load": -1.0})
LOAD = {"covariates": ["load"], "effects": {"load": 0.4}}


def frail(family, settings=(), **values):
    return Model(family, VALUES | values, frailty="gamma", settings=LOAD | dict(settings))


def run(model, histories, horizons, policy=RUN_TO_FAILURE, costs=COSTS, **terms):
    return forecast([model], histories, horizons, Terms(policy, costs, **terms), [0.5, 0.9])


def test_a_constant_rate_gives_poisson_counts_and_the_discounted_integral():
    found = run(Model("hpp", {"scale": 50}), [USED, YOUNG], [100, 300], discount_rate=0.004)
    assert_mean(found.totals["failures"][1], 8)
    assert quantiles_of(found.totals["spares"][0], [0.5, 0.92]).tolist() == poisson.ppf([0.5, 0.92], 4).tolist()
    assert_mean(found.totals["cost"].sum(axis=0), 2 * 10 / 50 * -math.expm1(-0.004 * 300) / 0.004)
    assert found.quantiles["failures"].tolist() == [poisson.ppf([0.5, 0.9], 6).tolist()] * 2


def test_frailty_gives_the_negative_binomial_of_the_posterior():
    order, exposure, gain = 2 + 2, 2 + 1.7**2.5, 2.5**2.5 - 1.7**2.5
    counts = run(Model("nhpp", VALUES, frailty="gamma"), [USED], [80]).totals["failures"][0]
    law = nbinom(order, exposure / (exposure + gain))
    assert_mean(counts, law.mean())
    assert_mean(counts <= 3, law.cdf(3))


@pytest.mark.parametrize(
    ("model", "other", "policy"),
    [
        (frail("ara_inf", **REPAIRS), replace(USED, start="stationary"), Policy("pm_interval", {"interval": 55})),
        (frail("ara_inf", **REPAIRS), YOUNG, Policy("virtual_age_limit", {"limit": 80})),
        (frail("ara1", **REPAIRS), YOUNG, RUN_TO_FAILURE),
        (frail("ara_m", {"memory": 2}, **REPAIRS), YOUNG, Policy("pm_interval", {"interval": 55})),
        (frail("ari_inf", **REPAIRS), YOUNG, RUN_TO_FAILURE),
        (frail("polya", contagion=0.2), YOUNG, Policy("count_or_age_replacement", {"failures": 4, "period": 210})),
        (frail("geometric", ratio=1.2), YOUNG, Policy("count_replacement", {"failures": 3})),
    ],
)
def test_assets_simulated_together_fare_as_they_do_alone(model, other, policy):
    found = run(model, [USED, other], [120], policy)
    for index, history in enumerate([USED, other]):
        futures = simulate(model, assets=2000, horizon=120, after=history, policy=policy, seed=1)
        planned = [each.count("preventive") + each.count("replacement") for each in futures]
        assert_mean([each.count("failure") for each in futures], found.means["failures"][index, 0])
        assert_mean(planned, found.means["planned_work"][index, 0])


def test_cost_over_a_horizon_is_that_of_the_policy():
    model, policy = frail("nhpp"), Policy("count_or_age_replacement", {"failures": 3, "period": 190})
    priced = price(model, policy, COSTS, history=USED, horizon=300)
    assert_mean(run(model, [USED], [300], policy).totals["cost"][0], 300 * priced.cost_rate)


def test_a_failure_that_is_replaced_takes_one_spare():
    totals = run(frail("nhpp"), [YOUNG], [300], Policy("count_replacement", {"failures": 2})).totals
    assert totals["planned_work"].any()
    assert (totals["spares"] == totals["failures"]).all()


def test_work_due_at_the_end_of_a_period_belongs_to_it():
    policy = Policy("block_replacement", {"period": 0.1})
    found = run(Model("hpp", {"scale": 1e9}), [History()], [0.3, 0.6], policy)
    assert found.means["planned_work"].tolist() == [[3, 3]]


def test_the_whole_fleet_shares_each_draw():
    models = [Model("hpp", {"scale": scale}) for scale in (50, 200)]
    totals = forecast(models, [History()] * 200, [100], Terms(RUN_TO_FAILURE, {}), [0.5]).totals["failures"][0]
    assert totals.std() == pytest.approx(math.sqrt(150**2 + 250), rel=0.02)


def test_neither_the_order_of_the_assets_nor_the_unit_of_time_matters():
    def hours(history):
        events = [event._replace(time=24 * event.time) for event in history.events]
        return replace(history, events=events, end=24 * history.end, initial_age=24 * history.initial_age)

    days = run(frail("ara_inf", **REPAIRS), [USED, YOUNG], [50])
    other = run(frail("ara_inf", **REPAIRS, scale=2400), [hours(YOUNG), hours(USED)], [1200])
    assert other.means["failures"][::-1] == pytest.approx(days.means["failures"])


def test_failures_that_pile_up_leave_the_mean_open_but_not_the_median():
    found = run(Model("geometric", {"scale": 100, "shape": 2, "ratio": 2}), [History()], [5, 120, 121])
    assert np.isinf(found.means["failures"][0]).tolist() == [False, True, True]
    assert found.quantiles["failures"][0, 0] < 5
    assert [each.code for each in found.warnings] == ["runaway"]


@pytest.mark.parametrize(
    "policy",
    [
        Policy("periodic_inspection", {"threshold": 7, "period": 4}),
        Policy("predictive_inspection", {"risk": 0.2, "threshold": 6, "replace_above": 8.5, "repair_risk": None}),
    ],
)
def test_wear_costs_its_long_run_rate_with_downtime(policy):
    repair = {"repair": "beta"} if "risk" in policy.variables else {}
    values = {"coefficient": 1, "rate": 1} | ({"repair_alpha": 4, "repair_beta": 2} if repair else {})
    model = Model("gamma_process", values, settings={"failure_level": 10, **repair})
    costs = COSTS | {"inspection": 0.5, "corrective_replacement": 9, "downtime": 6, "failed_repair_extra": 3}
    found = run(model, [History()], [61, 161], policy, costs)
    assert found.totals["cost"][1].mean() / 100 == pytest.approx(price(model, policy, costs).cost_rate, rel=0.015)
