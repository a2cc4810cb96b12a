import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

from overhaul.core import Event, History, Model, Policy, fit, simulate
from overhaul.core.evidence import curves, trends
from overhaul.core.evidence.ratios import ratio_tests
from overhaul.core.evidence.residuals import Residuals
from tests.support.statistics import assert_mean

RECORDS = [
    ([62, 110, 146, 175, 208, 231], 240),
    ([88, 139, 193], 200),
    ([74, 110, 168], 168),
    ([], 150),
    ([35, 120], 130),
    ([190, 222, 236], 260),
]
FLEET = [History([Event(time) for time in times], end=end) for times, end in RECORDS]
WEARING = Model("ara_inf", {"scale": 100, "shape": 2.7, "rho": 0.4, "rho_pm": 0.8})
FRAIL = Model("ara_inf", {**WEARING.parameters, "frailty_variance": 0.6}, frailty="gamma")


def at(steps, times):
    return np.array([steps.value, steps.low, steps.high]).T[np.searchsorted(steps.time, times, side="right") - 1]


def test_mean_cumulative_failures_agree_with_surpyval():
    """SurPyval 0.30: NonParametricCounting.fit(x, i, c), with each end as a censored row; then mcf and mcf_cb."""
    expected = [
        [0.16666667, 0.02784913, 0.99743796],
        [1.0, 0.52031477, 1.92191355],
        [1.81666667, 0.99795929, 3.30702647],
        [4.81666667, 3.84258116, 6.03768062],
    ]
    assert at(curves.mean_cumulative(FLEET, 0.95), [35, 110, 168, 236]) == pytest.approx(np.array(expected), rel=1e-6)


def test_kaplan_meier_agrees_with_surpyval():
    """SurPyval 0.30: KaplanMeier.fit on the intervals, with each asset's last one censored; then sf and cb."""
    expected = [
        [0.94736842, 0.6811868, 0.99241464],
        [0.55921053, 0.30846363, 0.75033817],
        [0.27960526, 0.1019862, 0.49096334],
        [0.11184211, 0.01876922, 0.29905185],
    ]
    assert at(curves.interval_survival(FLEET, 0.95), [14, 36, 62, 88]) == pytest.approx(np.array(expected), rel=1e-6)


def test_laplace_agrees_with_surpyval():
    """SurPyval 0.30: recurrent.tests.laplace(x, i, T), and laplace(x) for records that end at a failure."""
    pooled = trends.laplace([each for each in FLEET if each.end != 168])
    assert (pooled.statistic, pooled.p_value) == pytest.approx((2.54234993, 0.01101099), rel=1e-6)
    assert trends.laplace([replace(FLEET[0], end=231)]).statistic == pytest.approx(0.82824839)


def test_lewis_robinson_for_one_asset_is_laplace_over_the_coefficient_of_variation():
    intervals = np.diff([0, *RECORDS[0][0]])
    expected = 0.82824839 * intervals.mean() / intervals.std(ddof=1)
    assert trends.lewis_robinson([replace(FLEET[0], end=231)]).statistic == pytest.approx(expected)


def test_lewis_robinson_is_standard_normal_on_short_renewal_records_where_laplace_is_not():
    renewal = Model("renewal", {"scale": 100, "shape": 3, "frailty_variance": 0.5}, frailty="gamma")
    histories = simulate(renewal, assets=8000, horizon=350, seed=1)
    fleets = [histories[start : start + 40] for start in range(0, 8000, 40)]
    statistics = np.array([trends.lewis_robinson(each).statistic for each in fleets])
    assert_mean(statistics, 0)
    assert_mean(statistics**2, 1)
    assert trends.laplace(histories).p_value < 1e-6


def test_an_interval_that_began_before_the_records_is_left_out():
    old = History([Event(5), Event(25)], end=25, start="in_service", calendar_age=100)
    assert curves.interval_survival([old], 0.95).time.tolist() == [20]


@pytest.mark.parametrize(
    ("model", "start"),
    [
        (FRAIL, "new"),
        (FRAIL, "stationary"),
        (Model("brown_proschan", {"scale": 100, "shape": 2.7, "p": 0.4}), "new"),
    ],
)
@pytest.mark.slow
def test_residuals_of_the_true_model_are_unit_exponentials(model, start):
    policy = Policy("pm_interval", {"interval": 90})
    histories = simulate(model, assets=120, horizon=300, after=History(start=start), policy=policy, seed=2)
    residuals = Residuals(model, histories)
    assert_mean(residuals.pieces.by_asset(residuals.pieces.failed - residuals.values), 0)
    assert residuals.test([]).p_value > 0.01


def test_the_fitted_curve_of_a_power_law_is_its_cumulative_hazard():
    times, fitted = Residuals(Model("nhpp", {"scale": 90, "shape": 1.5}), FLEET).mean_cumulative()
    assert fitted == pytest.approx((times / 90) ** 1.5, rel=1e-6)


@pytest.mark.slow
def test_the_test_of_fit_keeps_its_size_with_estimated_parameters():
    """Each fit is the power law's closed form."""
    statistics = []
    for seed in range(150):
        histories = simulate(Model("nhpp", {"scale": 100, "shape": 2}), assets=30, horizon=200, seed=seed)
        times = np.array([event.time for history in histories for event in history.events])
        shape = -1 / np.log(times / 200).mean()
        fitted = Model("nhpp", {"scale": 200 / (times.size / 30) ** (1 / shape), "shape": shape})
        statistics.append(Residuals(fitted, histories).test(["scale", "shape"]))
    assert_mean([each.statistic - each.degrees_of_freedom for each in statistics], 0, errors=3)
    assert sum(each.p_value < 0.05 for each in statistics) <= 14


@pytest.mark.parametrize(("truth", "family"), [(WEARING, "nhpp"), (WEARING, "renewal"), (FRAIL, "ara_inf")])
def test_the_test_of_fit_rejects_a_wrong_model(truth, family):
    histories = simulate(truth, assets=100, horizon=500, seed=3)
    found = fit(Model(family), histories)
    assert Residuals(found.model, histories).test(list(found.intervals)).p_value < 1e-3


def test_likelihood_ratios_are_those_of_the_simpler_families_with_half_the_tail():
    histories = simulate(WEARING, assets=8, horizon=300, seed=4)
    peak = fit(Model("ara_inf"), histories).log_likelihood
    tests = ratio_tests(Model("ara_inf"), histories, ["scale", "shape", "rho"])
    for test, family in zip(tests, ("renewal", "nhpp"), strict=True):
        statistic = 2 * (peak - fit(Model(family), histories).log_likelihood)
        assert (test.statistic, test.p_value) == pytest.approx((statistic, chi2.sf(statistic, 1) / 2), rel=1e-4)


def test_an_estimate_on_the_boundary_speaks_for_the_simpler_model():
    alike = [History([Event(30), Event(70)], end=100)] * 10
    (test,) = ratio_tests(Model("hpp", frailty="gamma"), alike, ["scale", "frailty_variance"])
    assert (test.against, test.statistic, test.p_value) == ("no_frailty", 0, 1)


def test_a_ratio_of_one_is_not_on_a_boundary():
    (test,) = ratio_tests(Model("geometric"), FLEET, ["scale", "shape", "ratio"])
    assert test.p_value == pytest.approx(math.erfc(math.sqrt(test.statistic / 2)))
