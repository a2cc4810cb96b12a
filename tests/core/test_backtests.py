import numpy as np
import pytest
from scipy.stats import gamma

from overhaul.core import Event, History, Model, Policy, simulate
from overhaul.core.evidence import scores
from overhaul.core.evidence.backtest import Split, backtest
from overhaul.core.evidence.scores import Outcomes
from tests.support.statistics import assert_mean

TRUTH = Model("ara_inf", {"scale": 100, "shape": 2.5, "rho": 0.5, "frailty_variance": 0.5}, frailty="gamma")


def trial(model, histories, cutoff, horizon):
    return backtest(model, [Split.at(each, cutoff) for each in histories], horizon, stored=False, predictive=False)


def test_ties_in_a_ranking_share_the_places_that_are_left():
    rank, failures = np.array([3.0, 2, 2, 2, 2] + [1] * 35), np.array([1.0, 4, 0, 0, 0] + [0] * 30 + [1] * 5)
    assert scores.top_share(rank, failures) == scores.top_share(rank[::-1], failures[::-1]) == pytest.approx(0.2)
    assert scores.top_share(np.ones(7), np.arange(7.0)) == pytest.approx(0.05)
    assert scores.top_share(rank, 0 * failures) is None


def test_scores_allow_for_censoring():
    random = np.random.default_rng(0)
    lives, ends = random.exponential(size=(2, 40_000))
    outcomes, p = Outcomes(ends, lives, np.minimum(lives, ends), lives < ends), -np.expm1(-0.5)
    assert scores.brier(np.full(lives.size, 0.2), outcomes, 0.5) == pytest.approx(p * 0.64 + (1 - p) * 0.04, abs=0.004)
    assert scores.coverage(-np.expm1(-outcomes.life), outcomes.failed, 0.7) == pytest.approx(0.7, abs=0.01)
    assert scores.calibration(np.full(lives.size, 0.2), outcomes, 0.5) == [pytest.approx((40_000, 0.2, p), abs=0.01)]
    assert scores.coverage(np.array([0.1, 0.3]), np.array([True, False]), 0.5) is None


@pytest.mark.slow
def test_the_true_model_is_calibrated_and_beats_the_simple_rules():
    histories = simulate(TRUTH, assets=1500, horizon=420, seed=1)
    cut_short = [Split.at(each, 310 + index % 110).past for index, each in enumerate(histories)]
    found = trial(TRUTH, cut_short, 300, 60)
    own, outcomes = found.predictions["model"], found.outcomes
    assert_mean(outcomes.failures - own.expected, 0)
    assert scores.coverage(own.reached, outcomes.failed, 0.5) == pytest.approx(0.5, abs=0.04)
    briers = {name: scores.brier(each.probability, outcomes, 60) for name, each in found.predictions.items()}
    assert min(briers, key=briers.get) == "model"


@pytest.mark.slow
def test_planned_work_is_taken_to_go_on():
    model = Model("ara_inf", {"scale": 100, "shape": 2.5, "rho": 0.2, "rho_pm": 0.9})
    histories = simulate(model, assets=300, horizon=800, policy=Policy("block_replacement", {"period": 100}), seed=2)
    found = trial(model, histories, 400, 400)
    assert found.predictions["model"].expected.sum() == pytest.approx(found.outcomes.failures.sum(), rel=0.15)
    assert [each.code for each in found.warnings] == ["planned_work_assumed", "nothing_refitted"]


def test_a_power_law_is_predicted_exactly_over_the_time_followed():
    histories = [History([Event(50), Event(100), Event(130), Event(130)], end=end) for end in (140, 300)]
    found = trial(Model("nhpp", {"scale": 100, "shape": 2}), [*histories, History(end=80)], 100, 100)
    assert found.outcomes.failures.tolist() == [1, 1]
    assert found.predictions["model"].expected == pytest.approx([1.4**2 - 1, 3])
    assert found.predictions["constant_rate"].expected == pytest.approx(np.array([40, 100]) * 4 / 280)


def test_assets_with_the_same_records_tie_even_where_their_futures_are_simulated():
    histories = [History([Event(150 + index)], end=300, asset=str(index)) for index in range(5)]
    assert np.ptp(trial(TRUTH, histories, 100, 100).predictions["model"].rank) == 0


def test_wear_fails_where_its_readings_cross_the_level():
    def read(*levels):
        return History([Event(4.0 * (index + 1), "inspection", level) for index, level in enumerate(levels)])

    model = Model("gamma_process", {"coefficient": 1, "rate": 1, "exponent": 1}, settings={"failure_level": 10})
    found = trial(model, [read(4, 8, 12), read(3, 5, 9), read(11, 13, 15)], 4, 8)
    assert (found.outcomes.life.tolist(), found.outcomes.failures.tolist()) == ([6, 8], [1, 0])
    assert found.predictions["model"].probability == pytest.approx(gamma.sf([10 - 4, 10 - 3], 8))
