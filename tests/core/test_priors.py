"""Priors, Weibayes bounds, and the posterior under which decisions are made."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from overhaul.core import Event, History, InputError, Model, Policy, fit, remaining_life, simulate
from overhaul.core.fitting.choosing import choose_and_fit
from overhaul.core.fitting.posterior import general_posterior
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.core.registry import FAMILIES
from tests.support.families import example_of

LIVES = np.array([410.0, 520, 900, 300, 300, 300])
PARTS = [History([Event(life)] if index < 3 else [], end=life) for index, life in enumerate(LIVES)]
Z = 1.6448536269514722


def with_priors(family, parameters=None, **priors):
    return Model(family, parameters or {}, settings={"priors": priors})


def weibull_log_likelihood(scale, shape):
    scale, shape = np.asarray(scale)[..., None], np.asarray(shape)[..., None]
    failures = np.log(shape / scale) + (shape - 1) * np.log(LIVES[:3] / scale)
    return failures.sum(axis=-1) - ((LIVES / scale) ** shape).sum(axis=-1)


def log_normal(value, low, high):
    return -(((np.log(value) - math.log(low * high) / 2) / (math.log(high / low) / 2 / Z)) ** 2) / 2


@pytest.mark.parametrize("priors", [{"shape": [4, 6]}, {"scale": [1000, 2000]}, {"shape": [1, 2], "scale": [200, 500]}])
def test_the_estimate_is_the_posterior_mode_and_the_likelihood_is_that_of_the_data(priors):
    def loss(logs):
        values = dict(zip(("scale", "shape"), np.exp(logs), strict=True))
        return -weibull_log_likelihood(**values) - sum(log_normal(values[name], *ends) for name, ends in priors.items())

    found, mode = fit(with_priors("renewal", **priors), PARTS), np.exp(minimize(loss, [6.5, 1]).x)
    assert list(found.model.parameters.values()) == pytest.approx(mode, rel=1e-3)
    assert found.log_likelihood == pytest.approx(weibull_log_likelihood(**found.model.parameters))
    assert found.aic == pytest.approx(4 - 2 * found.log_likelihood)
    assert fit(found.model, PARTS).log_likelihood == pytest.approx(found.log_likelihood)


def test_the_draws_follow_the_prior_where_the_data_are_weak():
    shapes = fit(with_priors("renewal", shape=[5.5, 6.5]), PARTS, draws=True).draws["shape"]
    assert 5 < min(shapes) < 5.7 < 6.1 < max(shapes) < 7


FITTED = [name for name in FAMILIES if name not in ("series", "empirical_renewal")]


@pytest.mark.parametrize("name", FITTED)
def test_a_narrow_prior_decides_any_parameter_of_any_family(name):
    truth = example_of(FAMILIES[name])
    if name == "copula_renewal":
        histories = simulate(example_of(FAMILIES["ara_inf"]), assets=6, horizon=4000, seed=1)
    else:
        wears = "failure_level" in truth.settings
        inspecting = Policy("periodic_inspection", {"period": 1, "threshold": None}) if wears else None
        histories = simulate(truth, assets=6, horizon=8 if wears else 2500, policy=inspecting, seed=1)
    for parameter, value in truth.parameters.items():
        held = {other: each for other, each in truth.parameters.items() if other != parameter}
        model = Model(
            name, held, settings={**truth.settings, "priors": {parameter: sorted([0.9 * value, 0.9005 * value])}}
        )
        try:
            assert fit(model, histories).model.parameters[parameter] == pytest.approx(0.9 * value, rel=2e-3)
        except InputError as refusal:  # such as the effect of repairs that wear records lack
            assert (refusal.field, "takes no prior" in refusal.message) == (f"model.priors.{parameter}", True)  # noqa: PT017


def test_a_prior_can_be_put_on_an_effect_a_component_and_pm_that_is_not_on_record():
    histories = [History(each.events, end=each.end, covariates={"load": index}) for index, each in enumerate(PARTS)]
    model = Model("hpp", settings={"covariates": ["load"], "priors": {"load": [0.499, 0.501]}})
    assert fit(model, histories).model.settings["effects"]["load"] == pytest.approx(0.5, abs=1e-3)
    settings = {"components": [{"family": "hpp"}], "priors": {"components.0.scale": [99, 101]}}
    (component,) = fit(Model("series", settings=settings), PARTS).model.settings["components"]
    assert component["parameters"]["scale"] == pytest.approx(100, rel=0.01)
    low, high = fit(with_priors("ara_inf", {"rho": 0.5}, rho_pm=[0.6, 0.9]), PARTS, confidence=0.9).intervals["rho_pm"]
    assert (low, high) == pytest.approx((0.6, 0.9), abs=0.01)


def test_a_prior_on_the_shape_rules_out_a_constant_rate():
    selection = choose_and_fit(with_priors("auto", shape=[2, 4]), PARTS, stored=False).selection
    assert "hpp" not in {each.model.family for each in selection.candidates}
    assert 2 < selection.chosen.fit.model.parameters["shape"] < 4


@pytest.mark.parametrize(
    ("model", "count", "time", "bound"),
    [
        (Model("renewal", {"shape": 2}), 10, 500, 913.5),
        (Model("hpp"), 40, 700, 9346.6),
        (Model("renewal", {"shape": 2.5}), 40, 700, 1973.9),
        (Model("ara_inf", {"shape": 2}), 10, 500, 913.5),
        (Model("brown_proschan", {"shape": 2}), 10, 500, 913.5),
        (Model("geometric", {"shape": 2}), 10, 500, 913.5),
    ],
)
def test_with_no_failure_the_scale_has_the_weibayes_bound(model, count, time, bound):
    found, shape = fit(model, [History(end=time)] * count, draws=True), model.parameters.get("shape", 1)
    assert found.intervals["scale"] == (pytest.approx(bound, abs=0.06), math.inf)
    assert found.model.parameters["scale"] == pytest.approx((count * time**shape / math.log(2)) ** (1 / shape))
    assert [caution.code for caution in found.warnings] == ["no_failures"]
    # One more unit of the same age survives with the probability n/(n + 1), whatever the shape.
    life = remaining_life(found.model, History(), drawn=drawn_models(found.model, found.draws))
    assert life.failure_probability(time) == pytest.approx(1 / (count + 1), rel=0.02)


def test_the_bound_counts_the_ages_that_preventive_work_leaves_and_follows_the_confidence():
    served = [History([Event(200, "preventive")], end=500)] * 10
    found = fit(Model("renewal", {"shape": 2}), served, confidence=0.8)
    assert found.intervals["scale"][0] == pytest.approx(math.sqrt(10 * (200**2 + 300**2) / -math.log(0.2)))


def test_with_no_failure_a_free_shape_needs_a_prior_which_auto_supplies():
    histories = [History(end=500, start="stationary")] * 10
    with pytest.raises(InputError, match="its shape held or given a range"):
        fit(Model("renewal"), histories)
    found = choose_and_fit(Model("auto"), histories, stored=False, draws=True).fit
    assert found.model.parameters["shape"] == pytest.approx(1.6)
    assert 0 < found.intervals["scale"][0] < found.model.parameters["scale"] < found.intervals["scale"][1] == math.inf
    assert np.std(np.log(found.draws["shape"])) == pytest.approx(0.6, rel=0.1)


def test_with_no_failure_a_prior_on_the_scale_is_moved_up_by_the_time_survived():
    found = fit(with_priors("hpp", scale=[500, 5000]), [History(end=500)] * 10)
    grid = np.geomspace(100, 1e5, 100_000)
    assert found.model.parameters["scale"] == pytest.approx(
        grid[np.argmax(log_normal(grid, 500, 5000) - 5000 / grid)], rel=1e-3
    )


def test_with_no_failure_a_repair_effect_is_left_at_the_middle_of_its_range():
    found = fit(with_priors("ara_inf", {"shape": 2}, scale=[500, 5000]), [History(end=500)] * 10)
    assert 0.35 < found.model.parameters["rho"] < 0.65


@pytest.mark.parametrize("end", [0, 100])
def test_with_no_failure_a_complete_series_keeps_its_parameters_and_a_free_one_is_refused(end):
    def series(**parameters):
        return Model("series", settings={"components": [{"family": "renewal", "parameters": parameters}]})

    found = fit(series(scale=400, shape=3), [History(end=end)], draws=True)
    assert found.log_likelihood == pytest.approx(-((end / 400) ** 3))
    with pytest.raises(InputError, match="any family but series"):
        fit(series(shape=3), [History(end=end)])


def test_the_general_posterior_is_that_of_a_dense_grid():
    _, draws, _ = general_posterior(Model("hpp", {"scale": 1}), PARTS, {}, ["failure"])
    scale, shape = np.meshgrid(np.geomspace(50, 1e7, 900), np.geomspace(0.2, 20, 300))
    weights = shape * np.exp(weibull_log_likelihood(scale, shape) - np.log(shape / 1.6) ** 2 / 0.72)
    for name, grid in (("scale", scale), ("shape", shape)):
        mean = np.average(np.log(grid), weights=weights)
        spread = math.sqrt(np.average((np.log(grid) - mean) ** 2, weights=weights))
        assert np.mean(np.log(draws[name])) == pytest.approx(mean, abs=0.15 * spread)
        assert np.std(np.log(draws[name])) == pytest.approx(spread, rel=0.2)


def test_a_sample_of_a_large_fleet_stands_for_all_its_assets_without_a_failure():
    histories = simulate(Model("renewal", {"scale": 1000, "shape": 2}), assets=12_000, horizon=150, seed=1)
    _, draws, _ = general_posterior(Model("hpp", {"scale": 1}), histories, {}, ["failure"])
    expected = 12_000 * (150 / np.array(draws["scale"])) ** np.array(draws["shape"])
    assert expected.mean() == pytest.approx(sum(each.count("failure") for each in histories), rel=0.04)


def test_the_draws_of_a_series_widen_its_predictions():
    truth = Model("series", settings={"components": [{"family": "renewal", "parameters": {"scale": 100, "shape": 3}}]})
    histories = simulate(truth, assets=2, horizon=400, seed=1)
    series = fit(Model("series", settings={"components": [{"family": "renewal"}]}), histories, draws=True)
    single = fit(Model("renewal"), histories, draws=True)
    one, other = (
        remaining_life(each.model, History(), drawn=drawn_models(each.model, each.draws)) for each in (series, single)
    )
    assert one.quantile(0.01) < 0.85 * remaining_life(series.model, History()).quantile(0.01)
    assert one.quantile(0.05) == pytest.approx(other.quantile(0.05), rel=0.15)
