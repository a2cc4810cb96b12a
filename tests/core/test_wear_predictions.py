from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from overhaul.core import History, InputError, Model, Policy, remaining_life, simulate
from overhaul.core.law import Quantity
from overhaul.core.prediction.laws import law_of
from overhaul.core.prediction.remaining import assumptions
from overhaul.core.registry import FAMILIES
from overhaul.core.wear.comparison import compare
from tests.support.statistics import assert_mean
from tests.support.wear import PROCESSES, readings, wear_model

REPAIRS = ["ard1", "ara1", "ard_inf", "beta"]


def drawn(model, count, *steps, after=None):
    """Simulated wear after some steps, each a time to run or else an event."""
    random, everyone = np.random.default_rng(3), np.arange(count)
    assets = FAMILIES[model.family].simulated_assets(model, after or History(), count, random)
    for step in steps:
        if isinstance(step, str):
            assets.maintain(everyone, step, random)
        else:
            assets.run(everyone, np.full(count, step), random)
    return assets.level


@pytest.mark.parametrize("since_repair", [0, 0.7])
@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("family", PROCESSES)
def test_the_law_of_the_level_agrees_with_simulation(family, repair, since_repair):
    model = wear_model(family, repair, exponent=1.2)
    levels = drawn(model, 40_000, *[0.5, 1.0, "preventive"] * 3, since_repair)
    at = tuple(np.quantile(levels, [0.05, 0.5, 0.95]).round(2))
    law = law_of(model, Quantity("level", at, time=4.5 + since_repair, repair_period=1.5))
    assert_mean(levels, law.mean)
    assert_mean((levels - law.mean) ** 2, law.variance)
    for x, survival in zip(at, law.survival, strict=True):
        assert_mean(levels > x, survival)


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("family", ["gamma_process", "inverse_gaussian_process"])
def test_the_life_after_unread_repairs_agrees_with_simulation(family, repair):
    model = wear_model(family, repair, {"failure_level": 7}, exponent=1.2)
    history = readings((1, 1.5), (2, "preventive"), (3, "preventive"), (4, "preventive"), end=5)
    life = remaining_life(model, history)
    steps = (1, "preventive") * 3
    now = drawn(model, 40_000, *steps, 1, after=readings((1, 1.5)))
    assert_mean(now, life.state["level"])
    assert_mean(drawn(model, 40_000, *steps, 1 + life.quantile(0.3), after=readings((1, 1.5))) >= 7, 0.3)
    assert_mean(drawn(model, 40_000, 2, after=history) >= 7, life.failure_probability(2))


def test_nearly_deterministic_wear_after_a_random_repair():
    model = wear_model("inverse_gaussian_process", "beta", {"failure_level": 9}, mu=1, **{"lambda": 1e6})
    life = remaining_life(model, readings((8, "preventive", 8)))
    assert life.mean == pytest.approx(9 - 8 * 3 / 7, rel=1e-5)
    assert life.quantile(0.1) == pytest.approx(9 - 8 * stats.beta.ppf(0.9, 3, 4), rel=2e-3)


def test_a_falling_reading_mirrors_a_rising_one():
    rising = wear_model("gamma_process", "ard1", {"failure_level": 4})
    wall = replace(rising, settings={"repair": "ard1", "initial_level": 12, "failure_level": 8})
    first = remaining_life(rising, readings((1, 1), (2, "preventive"), end=3))
    second = remaining_life(wall, readings((1, 11), (2, "preventive"), end=3))
    assert (second.mean, 12 - second.state["level"]) == pytest.approx((first.mean, first.state["level"]))
    up, down = (
        law_of(model, Quantity("level", (x,), time=3, repair_period=2)) for model, x in ((rising, 2), (wall, 10))
    )
    assert (12 - down.mean, 1 - down.survival[0]) == pytest.approx((up.mean, up.survival[0]))
    (repaired,) = simulate(wall, assets=1, horizon=1, policy=Policy("periodic_repair", {"periods": 2, "period": 1}))
    read = repaired.events[0]
    assert read.level < read.level_after < 12


def test_wear_that_drifts_away_may_never_fail():
    life = remaining_life(Model("wiener_process", {"drift": -1, "sigma": 2}, settings={"failure_level": 3}), History())
    assert life.failure_probability(1e9) == pytest.approx(np.exp(-2 * 3 / 4))
    assert life.mean == life.quantile(0.5) == np.inf


def test_records_that_begin_in_mid_life_need_a_reading():
    model = wear_model("gamma_process", "ard1", {"failure_level": 9})
    with pytest.raises(InputError, match="add a reading"):
        remaining_life(model, History(start="stationary", end=5))
    history = readings((1, 4), (3, "preventive", 6), start="stationary")
    assert remaining_life(model, history).state["level"] == pytest.approx(4 + 0.4 * 2)
    assert [caution.code for caution in assumptions(model, history)] == ["earlier_repair_unknown"]


def orders(first, second, time=1.9):
    return compare(*(FAMILIES[model.family].wearing(model) for model in (first, second)), time, 1).orders


def test_a_better_repair_is_smaller_in_likelihood_ratio_under_ara1_but_not_under_ard1():
    """Mercier and Castro (2019), Proposition 2 and Remarks 2 and 4."""

    def of(repair, time):
        models = (
            wear_model("gamma_process", repair, coefficient=1, rate=1, exponent=2, rho=rho) for rho in (0.95, 0.9)
        )
        return orders(*models, time)

    assert of("ara1", 1.9)["likelihood_ratio"] == "first_smaller"
    assert (of("ard1", 1.2)["usual"], of("ard1", 1.2)["likelihood_ratio"]) == ("first_smaller", "not_comparable")
    assert of("ard1", 1)["likelihood_ratio"] == "first_smaller"


def test_normal_levels_are_ordered_by_their_means_and_variances():
    slow, fast = (wear_model("wiener_process", "ard1", drift=drift) for drift in (1, 1.2))
    assert set(orders(fast, slow).values()) == {"second_smaller", "not_comparable"}
    assert orders(fast, slow)["likelihood_ratio"] == "second_smaller"
    assert orders(wear_model("wiener_process", "ard1", drift=1, sigma=0.7), slow) == {
        "likelihood_ratio": "not_comparable",
        "usual": "not_comparable",
        "increasing_convex": "second_smaller",
        "increasing_concave": "first_smaller",
        "convex": "second_smaller",
    }


def test_removing_a_share_of_all_wear_beats_removing_it_of_the_latest():
    found = orders(wear_model("gamma_process", "ard_inf", rho=0.5), wear_model("gamma_process", "ard1", rho=0.5), 3.5)
    assert found["usual"] == found["increasing_convex"] == found["increasing_concave"] == "first_smaller"
