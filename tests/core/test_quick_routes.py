"""Each shortcut of a fit or a price, against the general route to the same number."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

from overhaul.core import Event, History, Model, Policy, fit, price, simulate
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.likelihood import AgeingLikelihood
from overhaul.core.failure.plain import PlainLikelihood
from overhaul.core.fitting import maximiser
from overhaul.core.fitting.newton import descend
from overhaul.core.numerics.minima import lowest_if_smooth
from overhaul.core.registry import FAMILIES
from tests.support.families import model_of

_MARGIN = stats.chi2.ppf(0.95, 1) / 2


def likelihoods(model, histories):
    family = FAMILIES[model.family]
    arguments = histories, family.estimable(model, histories), Design(), partial(family.ageing, model)
    return PlainLikelihood(*arguments), AgeingLikelihood(*arguments)


@pytest.mark.parametrize("model", [Model("ara_inf"), Model("ara1"), Model("ara_m", settings={"memory": 2})])
def test_the_plain_likelihood_is_that_of_the_walk_and_knows_its_best_shape(model):
    histories = [
        History([Event(0), Event(2, "preventive"), Event(3), Event(3, "replacement"), Event(7)], initial_age=5, end=9),
        History([Event(1e-9), Event(2), Event(2.5, "inspection"), Event(6)]),
        History([Event(4)], initial_age=30, end=5),
        History(end=0),
    ]
    plain, general = likelihoods(model, histories)
    for rho, rho_pm in ((0, 0), (0.3, 0.8), (1, 0.5), (1, 1)):
        effects = {"rho": rho, "rho_pm": rho_pm}

        def height(shape, effects=effects):
            return general({**effects, "shape": shape, "scale": general.anchor({**effects, "shape": shape})})

        for shape in (0.2, 1, 3.5, 20):
            values = {**effects, "shape": shape, "scale": 11}
            assert (plain(values), plain.anchor(values)) == pytest.approx((general(values), general.anchor(values)))
        best = minimize_scalar(lambda shape: -height(shape), bounds=(0.2, 20), options={"xatol": 1e-9})
        assert plain.concave_peak(effects) == pytest.approx(best.x, rel=1e-6)


# The last three have a narrow peak just below rho 1, and the two before them a second, wider one far from the first.
@pytest.mark.parametrize("seed", [*range(16), 101, 135, 51, 117, 198])
def test_a_plain_fit_has_the_peak_and_the_intervals_of_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    family, shape = ("ara_inf", "ara1")[seed % 2], random.choice([0.8, 1.1, 1.6, 3])
    truth = model_of(family, shape=shape, rho=random.choice([0.05, 0.5, 0.95, 1]))
    histories = simulate(truth, assets=int(random.choice([4, 30, 150])), horizon=4, seed=seed)
    found, (plain, _) = fit(Model(family), histories), likelihoods(Model(family), histories)

    def inside(shape, rho):
        values = {"rho": rho, "shape": shape}
        return plain({**values, "scale": plain.anchor(values)}) - found.log_likelihood + _MARGIN

    shapes = []
    rhos = [np.linspace(0, 1, 101), 1 - np.geomspace(1e-6, 0.01, 25), np.linspace(*found.intervals["rho"], 25)]
    for rho in np.concatenate(rhos).tolist():
        best = plain.concave_peak({"rho": rho})
        assert inside(best, rho) < _MARGIN + 1e-7
        if inside(best, rho) > 0:
            shapes += [end if inside(end, rho) > 0 else brentq(inside, best, end, (rho,), 1e-5) for end in (0.2, 20)]
    assert found.intervals["shape"] == pytest.approx((min(shapes), max(shapes)), abs=0.025 * np.ptp(shapes))


def read_fleet(assets, start="new"):
    random, histories = np.random.default_rng(3), []
    for gaps in random.uniform(0.2, 3, (assets, 6)):
        readings = zip(np.cumsum(gaps).tolist(), np.cumsum(random.gamma(2 * gaps, 0.5)).tolist(), strict=True)
        events = [Event(time, "inspection", level) for time, level in readings]
        histories.append(History(events, start=start, calendar_age=1.5 if start == "in_service" else None))
    return histories


@pytest.mark.parametrize("exponent", [1, 1.3])
def test_a_gamma_fit_from_the_summary_of_many_gains_has_the_exact_likelihood(exponent):
    histories = read_fleet(500)
    found = fit(Model("gamma_process", {"exponent": exponent}), histories)
    times, levels = np.array([[(0, 0), *((each.time, each.level) for each in one.events)] for one in histories]).T

    def exact(coefficient, rate):
        shapes = coefficient * np.diff(times**exponent, axis=0)
        return stats.gamma.logpdf(np.diff(levels, axis=0), shapes, scale=1 / rate).sum()

    coefficient, rate = (found.model.parameters[name] for name in ("coefficient", "rate"))
    assert found.log_likelihood == pytest.approx(exact(coefficient, rate), abs=1e-7)
    for one, other in ((1e-4, 0), (0, 1e-4), (1e-4, 1e-4)):
        assert max(exact(coefficient + side * one, rate + side * other) for side in (-1, 1)) < found.log_likelihood


@pytest.mark.parametrize("start", ["new", "stationary", "in_service"])
@pytest.mark.parametrize("family", ["gamma_process", "wiener_process"])
def test_readings_count_the_same_whether_they_are_read_at_once_or_one_by_one(family, start):
    histories = read_fleet(12, start)
    histories[0] = replace(histories[0], events=[Event(0, "inspection", 0.001), *histories[0].events])
    # An inspection with no reading adds nothing, but only the general reader knows that.
    odd = [replace(history, events=[*history.events, Event(0.1, "inspection")]) for history in histories]
    quick, general, both = (fit(Model(family), each) for each in (histories, odd, histories[:6] + odd[6:]))
    for found in (quick, both):
        assert (found.log_likelihood, found.bic) == pytest.approx((general.log_likelihood, general.bic), abs=1e-7)
        assert found.model.parameters == pytest.approx(general.model.parameters, rel=1e-4)


@pytest.mark.parametrize(("shape", "failure"), [(1.3, 20), (2.5, 5), (12, 1.5), (3, 1e9)])
def test_age_replacement_is_the_limit_of_the_chain_of_ages(shape, failure):
    costs = {"failure": failure, "preventive": 1}
    closed, chained = (
        price(model, Policy("pm_interval"), costs)
        for model in (model_of("renewal", shape=shape), model_of("ara_inf", shape=shape, rho=1 - 1e-9))
    )
    assert closed.policy.variables == pytest.approx(chained.policy.variables, rel=1e-5)
    for ours, theirs in zip(closed.curve, chained.curve, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-4)
    assert closed.cost_rate == pytest.approx(chained.cost_rate, rel=1e-7)


@pytest.mark.parametrize("function", [lambda x: np.cosh(x - 0.123), lambda x: np.abs(x - 0.123) + 1])
def test_the_minimum_is_found_where_a_polynomial_follows_the_function_and_where_none_does(function):
    assert lowest_if_smooth(function, np.linspace(-3, 3, 21), 1e-7) == pytest.approx((0.123, 1), abs=1e-6)


@pytest.mark.parametrize(("high", "expected"), [(5.0, (0.3, 0.6)), (0.1, (0.1, 0.2))])
def test_newton_finds_a_very_sharp_bottom_or_the_bound_before_it(high, expected):
    tried = []

    def depth(position):
        x, y = position
        return 1e8 * (np.exp(x - 0.3) - x) + 1e9 * (y - 2 * x) ** 2

    def loss(position):
        tried.append(position)
        return depth(position) - depth(np.zeros(2))

    assert descend(loss, np.zeros(2), np.full(2, -5.0), np.array([high, 5.0]), 1e-4)
    assert min(tried, key=depth) == pytest.approx(expected, abs=1e-6)


def test_draws_along_the_tangent_are_those_that_follow_the_anchor(monkeypatch):
    histories = simulate(model_of("ara_inf", shape=2.5, rho=0.6), assets=5500, horizon=6.5, seed=1)
    quick = fit(Model("ara_inf"), histories, draws=True)
    monkeypatch.setattr(maximiser, "_VAST", np.inf)
    general = fit(Model("ara_inf"), histories, draws=True)
    assert quick.draws != general.draws
    for name, error in general.standard_errors.items():
        assert quick.draws[name] == pytest.approx(general.draws[name], abs=0.03 * error)
