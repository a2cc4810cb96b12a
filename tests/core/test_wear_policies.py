from dataclasses import replace

import numpy as np
import pytest

from overhaul.core import History, InputError, Model, Policy, price, simulate
from overhaul.core.policies.registry import situation_of
from overhaul.core.prediction.remaining import due_by_policy
from overhaul.core.registry import FAMILIES
from tests.support.statistics import assert_mean
from tests.support.wear import readings, wear_model

COSTS = {
    "inspection": 0.2,
    "preventive": 1.5,
    "replacement": 7,
    "corrective_replacement": 10,
    "failed_repair_extra": 5,
    "downtime": 4,
}
REWARD = {"levels": [0, 4, 8, 12], "rates": [10, 9, 0, -12]}
LIMIT = {"failure_level": 8}
PREDICTIVE = Policy("predictive_inspection", {"risk": 0.15, "threshold": 5, "replace_above": 7.2})


def assert_rate(model, policy, expected, per_event, per_time):
    """Renewal-reward on each simulated asset's first life: the mean of amount − rate·length is 0.

    `per_time` is integrated by reading each interval at one random moment, on the bridge between its two readings.
    """
    wearing, random = FAMILIES[model.family].wearing(model), np.random.default_rng(0)
    rows = []
    for asset, history in enumerate(simulate(model, assets=3000, horizon=45, policy=policy, seed=4)):
        time = age = base = level = 0.0
        for event, following in zip(history.events, [*history.events[1:], None], strict=True):
            renewed = event.kind == "preventive" and following is not None and following.time == event.time
            rows.append((asset, age, event.time - time, level, event.level, per_event(event.kind, renewed)))
            if renewed or event.kind in ("failure", "replacement"):
                break
            age, time, level = age + event.time - time, event.time, event.level
            if event.kind == "preventive":
                age = base = base + wearing.repair.kept_time * (age - base)
                level = event.level_after
        else:
            pytest.fail("the horizon is too short for a whole life")
    assets, ages, spans, low, high, amounts = np.transpose(rows)
    moments = spans * random.random(spans.size)
    clocks = wearing.clock.gain(ages, moments), wearing.clock.gain(ages + moments, spans - moments)
    amounts += spans * per_time(low + wearing.process.draw_part(high - low, *clocks, random))
    assert_mean(np.bincount(assets.astype(int), amounts - expected * spans), 0, errors=3.5)


def spent(kind, renewed):
    name = {"failure": "corrective_replacement"}.get(kind, kind)
    return COSTS["inspection"] + COSTS[name] * (kind != "inspection") + COSTS["failed_repair_extra"] * renewed


def lost(levels):
    return COSTS["downtime"] * (levels >= 8)


def earned(levels):
    return np.interp(levels, REWARD["levels"], REWARD["rates"])


pytestmark = pytest.mark.filterwarnings("ignore:divide by zero", "ignore:overflow")


@pytest.mark.parametrize(
    ("family", "repair"),
    [
        ("gamma_process", "ard1"),
        ("inverse_gaussian_process", "ara1"),
        ("wiener_process", "ard_inf"),
        ("gamma_process", "beta"),
    ],
)
def test_periodic_repair_agrees_with_the_simulator(family, repair):
    model, policy = wear_model(family, repair, exponent=1.2), Policy("periodic_repair", {"periods": 4, "period": 2.8})
    profit = price(model, policy, COSTS, reward=REWARD).details["profit_rate"]
    assert_rate(model, policy, profit, lambda kind, _: -COSTS[kind], earned)


@pytest.mark.parametrize(
    ("family", "repair", "exponent"),
    [
        ("gamma_process", None, 1),
        ("inverse_gaussian_process", "ard1", 0.9),
        ("inverse_gaussian_process", "ara1", 1.3),
        ("gamma_process", "ard_inf", 1.3),
        ("gamma_process", "beta", 1.4),
    ],
)
def test_periodic_inspection_agrees_with_the_simulator(family, repair, exponent):
    model = wear_model(family, repair, LIMIT, exponent=exponent)
    policy = Policy("periodic_inspection", {"threshold": 6.5, "period": 2.5})
    assert_rate(model, policy, price(model, policy, COSTS).cost_rate, spent, lost)
    if exponent == 1:
        profit = price(model, policy, COSTS, reward=REWARD).details["profit_rate"]
        assert_rate(model, policy, profit, lambda *event: -spent(*event), earned)


def test_periodic_inspection_of_wear_that_may_fall_back_agrees_with_the_simulator():
    """Some assets are found failed although their readings have fallen back below the failure level."""
    model = wear_model("wiener_process", None, LIMIT, drift=1.5, sigma=1.6, exponent=1.1)
    policy, costs = Policy("periodic_inspection", {"threshold": 6.5, "period": 2}), COSTS | {"downtime": 0}
    assert_rate(model, policy, price(model, policy, costs).cost_rate, spent, lambda _: 0)


@pytest.mark.parametrize(
    "model",
    [
        wear_model("inverse_gaussian_process", "beta", LIMIT, repair_alpha=5, repair_beta=1.5),
        wear_model("gamma_process", None, LIMIT),
    ],
)
def test_predictive_inspection_agrees_with_the_simulator(model):
    policy = PREDICTIVE if model.settings.get("repair") else Policy(PREDICTIVE.kind, {"risk": 0.15, "threshold": 7})
    pricing = price(model, policy, COSTS)
    assert_rate(model, pricing.policy, pricing.cost_rate, spent, lost)
    assert_rate(model, pricing.policy, pricing.details["downtime_share"], lambda *_: 0, lambda levels: levels >= 8)


def test_the_long_run_of_predictive_inspection_agrees_with_the_simulator():
    model = wear_model("gamma_process", "beta", LIMIT, repair_alpha=5, repair_beta=2)
    details = price(model, PREDICTIVE, COSTS).details
    law, rows = details["stationary_level"], []
    for history in simulate(model, assets=4000, horizon=60, policy=PREDICTIVE, seed=5):
        tenth = [event for event in history.events if event.level is not None][9]
        after = {"inspection": tenth.level, "preventive": tenth.level_after}.get(tenth.kind, 0)
        rows.append((tenth.kind, after))
    kinds, after = np.array([kind for kind, _ in rows]), np.array([after for _, after in rows])
    shares = details["action_shares"]
    assert sum(shares.values()) == pytest.approx(1)
    assert_mean(kinds == "inspection", shares["none"])
    assert_mean(after >= 5, shares["failed_repair"])
    assert_mean(kinds == "replacement", shares["replace"])
    after[after >= 5] = 0
    assert_mean(after, law["mean"])
    for level, probability in list(zip(law["levels"], law["cumulative"], strict=True))[:-1:5]:
        assert_mean(after <= level, probability)


def test_repair_only_and_replace_only_are_the_ends_of_the_policy():
    """Mosayebi Omshi and Grall (2021), Table 2 with C_pr = 6, where the best policy does both."""
    model = wear_model(
        "inverse_gaussian_process", "beta", {"failure_level": 9}, mu=1, repair_alpha=2, repair_beta=5, **{"lambda": 1}
    )
    costs = COSTS | {"preventive": 4, "replacement": 6, "failed_repair_extra": 7}
    best = price(model, Policy(PREDICTIVE.kind), costs)
    assert best.cost_rate < best.details["repair_only_cost_rate"] == pytest.approx(0.9503, abs=1e-4)
    plain = Model(model.family, {"mu": 1, "lambda": 1}, settings={"failure_level": 9})
    replacing = price(plain, Policy(PREDICTIVE.kind), {name: costs[name] for name in costs if "repair" not in name})
    assert replacing.cost_rate == pytest.approx(best.details["replace_only_cost_rate"])
    assert price(model, best.policy, costs).cost_rate == pytest.approx(best.cost_rate)


@pytest.mark.parametrize(
    ("policy", "repair"), [("periodic_repair", "ard1"), ("periodic_inspection", None), ("predictive_inspection", None)]
)
def test_the_best_policy_does_not_depend_on_units_or_direction(policy, repair):
    reward = REWARD if policy == "periodic_repair" else None
    plain = price(wear_model("gamma_process", repair, LIMIT), Policy(policy), COSTS, reward=reward)
    wall = wear_model("gamma_process", repair, {"initial_level": 2, "failure_level": 1.2}, coefficient=4e-3, rate=30)
    reward = reward and {"levels": [2 - x / 10 for x in REWARD["levels"]], "rates": [x / 1000 for x in REWARD["rates"]]}
    other = price(wall, Policy(policy), COSTS | {"downtime": 4e-3}, reward=reward)
    assert other.cost_rate * 1000 == pytest.approx(plain.cost_rate, rel=1e-3)
    if threshold := plain.policy.variables.get("threshold"):
        assert other.policy.variables["threshold"] == pytest.approx(2 - threshold / 10, rel=1e-3)


def test_nearly_deterministic_wear_is_replaced_just_before_it_fails():
    model = Model("inverse_gaussian_process", {"mu": 1, "lambda": 1e8}, settings=LIMIT)
    for kind in ("periodic_inspection", "predictive_inspection"):
        assert price(model, Policy(kind), COSTS).cost_rate == pytest.approx(7.2 / 8, rel=5e-3)


def test_perfect_repairs_that_cost_less_make_replacement_pointless():
    model = wear_model("gamma_process", "ard1", rho=1)
    best = price(model, Policy("periodic_repair"), COSTS, reward=REWARD)
    assert best.policy.variables["periods"] is None
    renewing = price(model, Policy("periodic_repair", {"periods": 1}), COSTS | {"replacement": 1.5}, reward=REWARD)
    assert best.details["profit_rate"] == pytest.approx(renewing.details["profit_rate"], rel=1e-5)


@pytest.mark.parametrize(
    ("policy", "rows", "end", "expected"),
    [
        ({"periods": 2, "period": 3}, [], 1, (2, "none")),
        ({"periods": 2, "period": 3}, [], 4, (0, "repair")),
        ({"periods": 2, "period": 3}, [(3, "preventive")], 6, (0, "replace")),
        ({"threshold": 6, "period": 3}, [(3, "preventive", 4, 2)], 4, (2, "none")),
        ({"threshold": 6, "period": 3}, [(3, 4)], 3, (3, "repair")),
        ({"threshold": 6, "period": 3}, [(3, 7)], 3, (3, "replace")),
        ({"threshold": 6, "period": 3}, [(3, 8)], 3, (3, "corrective_replace")),
    ],
)
def test_what_the_periodic_policies_call_for(policy, rows, end, expected):
    history, kind = readings(*rows, end=end), "periodic_repair" if "periods" in policy else "periodic_inspection"
    situation, _ = situation_of(wear_model("gamma_process", "ard1"), {}, history, REWARD)
    work = due_by_policy(situation, Policy(kind, policy), history)
    assert (work.due_in, work.action) == expected


def test_a_simulation_goes_on_from_the_action_that_is_due():
    model = wear_model("gamma_process", "beta", LIMIT)
    first = simulate(model, assets=1, horizon=9, after=readings((4, 7.5)), policy=PREDICTIVE)[0].events[0]
    assert first[:3] == (0, "replacement", 7.5)


@pytest.mark.parametrize(
    ("model", "policy", "field"),
    [
        (Model("hpp", {"scale": 1}), PREDICTIVE, "policy.kind"),
        (wear_model("wiener_process", "beta", LIMIT), PREDICTIVE, "policy.kind"),
        (wear_model("gamma_process", "beta", LIMIT, exponent=2), PREDICTIVE, "model.parameters.exponent"),
        (wear_model("gamma_process", "ard1", LIMIT), PREDICTIVE, "model.repair"),
        (wear_model("gamma_process", "beta"), PREDICTIVE, "model.failure_level"),
        (wear_model("gamma_process", None, LIMIT), PREDICTIVE, "policy.replace_above"),
        (wear_model("gamma_process", None, LIMIT), Policy("periodic_inspection", {"threshold": 9}), "policy.threshold"),
        (wear_model("gamma_process", "ard1"), Policy("periodic_repair"), "reward"),
        (
            replace(wear_model("gamma_process"), settings={"repair": "ard1"}),
            Policy("periodic_inspection"),
            "model.parameters.rho",
        ),
    ],
)
def test_a_policy_that_does_not_suit_is_refused_by_name(model, policy, field):
    with pytest.raises(InputError) as refusal:
        price(model, policy, COSTS, history=History())
    assert refusal.value.field == field
