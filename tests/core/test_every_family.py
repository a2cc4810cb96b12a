"""What must hold for every family in the registry, at its documented example."""

from dataclasses import replace

import numpy as np
import pytest

from overhaul.core import Model, Policy, fit, remaining_life, simulate
from overhaul.core.history import History
from overhaul.core.registry import FAMILIES, sees_failures
from tests.support.families import example_of
from tests.support.statistics import assert_mean

every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def to_fit(model):
    """The model less what a fit finds. Components keep their shapes, which tell them apart."""
    settings = {name: value for name, value in model.settings.items() if name != "kaplan_meier"}
    if "components" in settings:
        settings["components"] = [
            each | {"parameters": {"shape": each["parameters"]["shape"]}} for each in settings["components"]
        ]
    return Model(model.family, settings=settings)


def values_in(model):
    parts = enumerate(model.settings.get("components", ()))
    return dict(model.parameters) | {
        f"components.{i}.{name}": x for i, each in parts for name, x in each["parameters"].items()
    }


@every_family
@pytest.mark.slow
def test_a_fit_recovers_the_parameters_of_its_own_simulation(family):
    model = example_of(family, **{each.name: each.example for each in family.parameters if each.name == "exponent"})
    life = remaining_life(model, History()).mean
    fleet = simulate(model, assets=150 if sees_failures(family) else 40, horizon=2.5 * life, seed=1)
    found = fit(to_fit(model), fleet)

    truth, estimates = values_in(model), values_in(found.model)
    assert found.converged
    assert {each.name for each in family.parameters if not each.optional and not each.defaults_to} <= set(
        found.intervals
    )
    for name, error in found.standard_errors.items():
        assert abs(estimates[name] - truth[name]) < min(4 * error, 0.6 * abs(truth[name])), name
    assert remaining_life(found.model, History()).mean == pytest.approx(life, rel=0.1)


@pytest.mark.parametrize("family", list(filter(sees_failures, FAMILIES.values())), ids=lambda family: family.name)
def test_each_simulated_failure_is_as_predicted_from_its_own_past(family):
    """Cut simulated histories at one time: each next failure must fall evenly among its own predicted quantiles."""
    model = example_of(family, **({"frailty_variance": 0.3} if family.frailty else {}))
    cut = 1.5 * remaining_life(model, History()).quantile(0.5)
    policy = None if family.without_preventive_work else Policy("pm_interval", {"interval": cut / 1.7})
    ranks = []
    for whole in simulate(model, assets=200, horizon=cut + cut / 1.7, policy=policy, seed=2):
        past = replace(whole, events=[event for event in whole.events if event.time <= cut], end=cut)
        following = next((event for event in whole.events if event.time > cut), None)
        rank = remaining_life(model, past).failure_probability((following.time if following else whole.end) - cut)
        ranks.append((rank, following is not None and following.kind == "failure"))
    # A life that was cut short at the rank r has any rank above r.
    reached, failed = np.array(ranks).T
    for p in (0.1, 0.5, 0.9):
        assert_mean(np.where(failed, reached < p, np.maximum(p - reached, 0) / (1 - reached)), p)


@every_family
def test_remaining_life_quantiles_match_simulated_lives(family):
    model = example_of(family, **({"frailty_variance": 0.3} if family.frailty else {}))
    span = (2 if sees_failures(family) else 0.3) * remaining_life(model, History()).quantile(0.5)
    (past,) = simulate(model, assets=1, horizon=span, seed=4)
    life, random, everyone = remaining_life(model, past), np.random.default_rng(5), np.arange(10_000)
    for p in (0.05, 0.5, 0.95):
        assets, time = family.simulated_assets(model, past, everyone.size, random), life.quantile(p)
        if sees_failures(family):
            lives = assets.draw_lives(everyone, random)
            assert_mean(lives < time, p)
            assert_mean(lives, life.mean)
        else:
            assets.run(everyone, np.full(everyone.size, time), random)
            assert_mean(assets.failed, p)
