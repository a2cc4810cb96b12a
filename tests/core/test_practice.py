"""Today's practice, as inferred from the records of simulated plants."""

import math

import numpy as np
import pytest

from overhaul.core import Event, History, Policy
from overhaul.core.advice.practice import current_practice
from overhaul.core.policies.registry import interval_of
from tests.support.plant import RUN_TO_FAILURE, Plant, Truth, policy_of

TRUTH = Truth(2.5, 0.5, 0.8, 0.3)


def histories_of(plant, keep=lambda kind: True, rename=lambda kind: kind):
    histories = []
    for asset in plant.assets:
        first = max(asset.installed, 0)
        events = [Event(time - first, rename(kind)) for time, kind in asset.events if time > 0 and keep(kind)]
        start = "stationary" if asset.installed < 0 else "new"
        histories.append(History(events, end=plant.now - first, start=start, asset=asset.name))
    return histories


def plant_after(*eras, assets=30, old=True, seed=0):
    """Each era is a policy, or one for each asset, and its years."""
    plant = Plant(TRUTH, assets, old=old, seed=seed)
    for policies, years in eras:
        plant.run(policies if isinstance(policies, list) else [policies] * assets, years)
    return plant


def assert_is(policy, kind, interval, rel=0.04):
    assert (policy.kind, interval_of(policy)) == (kind, pytest.approx(interval, rel=rel))


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("interval", [90, 400, 900])
@pytest.mark.parametrize("kind", ["calendar_pm", "pm_interval"])
def test_the_kind_and_the_interval_are_found_though_the_dates_slip(kind, interval, old):
    histories = histories_of(plant_after((policy_of(kind, interval), 6), assets=60 if interval > 90 else 300, old=old))
    practice = current_practice(histories)
    assert_is(practice.policy, kind, interval)
    assert (practice.source, practice.own) == ("records", {})
    assert practice.limit(practice.policy) == 1.5 * interval_of(practice.policy)
    assert current_practice(histories[::-1]) == practice


@pytest.mark.parametrize(("before", "now"), [(200, 300), (300, 200), (500, 180)])
def test_the_latest_interval_counts_a_year_after_a_change(before, now):
    plant = plant_after((policy_of("calendar_pm", before), 6), (policy_of("calendar_pm", now), 1))
    assert_is(current_practice(histories_of(plant)).policy, "calendar_pm", now, rel=0.08)


@pytest.mark.parametrize(("now", "years", "step"), [(300, 1, 1), (300, 2.2, 1.5), (130, 0.5, 1.5)])
def test_a_lengthened_interval_takes_no_further_step_for_two_cycles(now, years, step):
    plant = plant_after((policy_of("calendar_pm", 200), 6), (policy_of("calendar_pm", now), years))
    practice = current_practice(histories_of(plant))
    assert practice.is_on_trial == (step == 1)
    assert practice.limit(practice.policy) == pytest.approx(max(step * now, 205), rel=0.09)


def test_a_given_interval_that_is_longer_than_that_on_record_is_on_trial():
    histories = histories_of(plant_after((policy_of("calendar_pm", 200), 6)))
    trials = [current_practice(histories, Policy("calendar_pm", {"period": each})).is_on_trial for each in (200, 300)]
    assert trials == [False, True]


def test_missed_jobs_and_repeated_orders_leave_the_interval_as_it_is():
    random = np.random.default_rng(1)
    plant = plant_after((policy_of("calendar_pm", 120), 6))
    for asset in plant.assets:
        asset.events += [(time + 0.5, kind) for time, kind in asset.events[:-1] if kind == "preventive"][::3]
    practice = current_practice(histories_of(plant, keep=lambda kind: kind == "failure" or random.random() > 0.12))
    assert_is(practice.policy, "calendar_pm", 120)
    assert len(practice.own) <= 1


def test_assets_with_another_interval_or_none_have_their_own_practice():
    policies = [policy_of("calendar_pm", 360)] * 20 + [policy_of("calendar_pm", 90)] * 3 + [RUN_TO_FAILURE] * 7
    histories = histories_of(plant_after((policies, 6)))
    practice = current_practice(histories)
    for history, policy in zip(histories, policies, strict=True):
        assert_is(practice.of(history), policy["kind"], policy.get("period", math.inf), rel=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_irregular_work_counts_as_about_as_many_jobs_by_the_calendar(seed):
    """Each asset is served in one round of four, at random."""
    rounds = np.random.default_rng(seed).random((25, 24)) < 0.25
    histories = [
        History(
            [Event(15.0 * (day + 1), "preventive") for day in np.flatnonzero(row)],
            end=365,
            start="stationary",
            asset=str(index),
        )
        for index, row in enumerate(rounds)
    ]
    assert_is(current_practice(histories).policy, "calendar_pm", 25 * 365 / rounds.sum(), rel=0.3)


def test_a_few_stray_jobs_are_no_practice():
    histories = histories_of(plant_after((RUN_TO_FAILURE, 6), old=False))
    for index, time in enumerate((300, 900, 1400)):
        histories[index] = History([Event(time, "preventive")], end=2000, asset=histories[index].asset)
    assert current_practice(histories).policy == Policy("run_to_failure")


def test_work_that_has_stopped_is_no_practice_but_a_log_that_has_ended_is_no_sign_of_that():
    plant = plant_after((policy_of("calendar_pm", 100), 4))
    quiet = [
        History(each.events, end=each.end + 700, start=each.start, asset=each.asset) for each in histories_of(plant)
    ]
    assert_is(current_practice(quiet).policy, "calendar_pm", 100)
    plant.run([RUN_TO_FAILURE] * 30, 2)
    assert current_practice(histories_of(plant)).policy == Policy("run_to_failure")


def test_planned_replacements_are_a_practice_too():
    plant = plant_after((policy_of("calendar_pm", 400), 6))
    histories = histories_of(plant, rename=lambda kind: "replacement" if kind == "preventive" else kind)
    assert_is(current_practice(histories).policy, "block_replacement", 400)


def test_a_longer_step_is_allowed_where_many_assets_have_run_that_long():
    plant = plant_after((policy_of("calendar_pm", 500), 5), (policy_of("calendar_pm", 150), 1))
    practice = current_practice(histories_of(plant))
    assert 450 < practice.limit(practice.policy) < 600


def test_quiet_years_at_the_ends_of_a_wrong_window_do_not_lift_the_limit():
    events = [Event(2000 + 100 * number, "preventive") for number in range(4)]
    practice = current_practice([History(events, end=4000, asset=str(index)) for index in range(30)])
    assert practice.limit(practice.policy) == 150


def test_spans_in_a_log_with_no_preventive_work_do_not_lift_the_limit_of_a_given_practice():
    plant = plant_after((policy_of("calendar_pm", 100), 6))
    given = Policy("calendar_pm", {"period": 100})
    practice = current_practice(histories_of(plant, keep=lambda kind: kind == "failure"), given)
    assert (practice.policy, practice.source, practice.limit(given)) == (given, "settings", 150)
