import math
from dataclasses import replace

import numpy as np
import pytest

from overhaul.core import Event, History, InputError, Model, Policy, fit, price, remaining_life, simulate
from overhaul.core.prediction.remaining import assumptions
from tests.support.results import codes

TERMS = ["material", "log(length)"]
EFFECTS = {"material=CI": 0.0, "material=PVC": -1.0, "log(length)": 0.6}
VALUES = {"scale": 3, "shape": 2.5, "rho": 0.4}
GIVEN = Model("ara_inf", VALUES, settings={"covariates": TERMS, "effects": EFFECTS})


def counted(failures, end, **covariates):
    return History([Event(end * (n + 1) / failures) for n in range(failures)], end=end, covariates=covariates)


def fitted(histories, terms, **settings):
    return fit(Model("hpp", settings={"covariates": terms, **settings}), histories)


def test_a_constant_rate_by_label_has_the_poisson_closed_form():
    found = fitted([counted(40, 10, site="A"), counted(10, 5, site="B")], ["site"])
    assert found.model.parameters["scale"] == pytest.approx(0.25, rel=1e-5)
    assert found.model.settings["effects"] == pytest.approx({"site=A": 0, "site=B": math.log(0.5)}, abs=1e-5)
    assert found.standard_errors["site=B"] == pytest.approx(math.sqrt(1 / 40 + 1 / 10), rel=1e-3)
    assert found.aic == pytest.approx(4 - 2 * found.log_likelihood)


@pytest.mark.parametrize(
    ("start", "variance"), [({}, 0.4), ({"start": "stationary"}, 0), ({"start": "in_service", "calendar_age": 1}, 0)]
)
@pytest.mark.slow
def test_effects_are_recovered_with_every_start(start, variance):
    truth = replace(GIVEN, parameters=VALUES | {"frailty_variance": variance}, frailty="gamma")
    kinds = [{"material": material, "length": length} for material in ("CI", "PVC") for length in (5, 40, 300)]
    fleet = [
        history
        for seed, kind in enumerate(kinds)
        for history in simulate(truth, assets=25, horizon=3, after=History(covariates=kind, **start), seed=seed)
    ]
    frailty = "gamma" if variance else None
    found = fit(Model("ara_inf", {"rho": 0.4}, frailty=frailty, settings={"covariates": TERMS}), fleet)
    for name in ("material=PVC", "log(length)"):
        assert abs(found.model.settings["effects"][name] - EFFECTS[name]) < 3 * found.standard_errors[name] < 0.7
    assert fit(found.model, fleet).log_likelihood == pytest.approx(found.log_likelihood, abs=1e-9)


def test_a_covariate_far_from_zero_only_moves_the_scale():
    def effect(offset):
        fleet = [counted(5 + 3 * n, 10, year=offset + 10 * n) for n in range(5)]
        found = fitted(fleet, ["year"])
        return found.model.settings["effects"]["year"], found.standard_errors["year"], found.log_likelihood

    assert effect(1960) == pytest.approx(effect(0), rel=1e-4)


def test_rare_labels_are_pooled_and_stand_in_for_missing_and_unseen_ones():
    fleet = [counted(30, 10, m="CI"), counted(3, 10, m="lead"), counted(3, 10, m="wood"), counted(3, 10)]
    found = fitted(fleet, ["m"])
    assert found.model.settings["effects"] == pytest.approx({"m=CI": 0, "m=other": math.log(0.1)}, abs=1e-5)
    assert {"labels_pooled", "covariate_default"} <= codes(found)
    assert fit(found.model, fleet).log_likelihood == pytest.approx(found.log_likelihood)
    unseen = History(covariates={"m": "gold"})
    assert remaining_life(found.model, unseen).mean == pytest.approx(10 / 3, rel=1e-4)
    assert [caution.code for caution in assumptions(found.model, unseen)] == ["covariate_default"]


def test_a_missing_number_counts_as_the_mean_of_the_fit():
    found = fitted([counted(10, 10, x=1), counted(40, 10, x=3), counted(20, 10)], ["x"])
    assert found.model.settings["covariate_defaults"] == {"x": 2}
    assert remaining_life(found.model, History()).mean == pytest.approx(0.5, rel=1e-4)


def test_an_effect_multiplies_the_intensity():
    history = History(end=1, covariates={"material": "PVC", "length": math.e})
    gain = (2 / 3) ** 2.5 - (1 / 3) ** 2.5
    assert remaining_life(GIVEN, history).failure_probability(1) == pytest.approx(-np.expm1(-math.exp(-0.4) * gain))
    own, plain = (
        price(model, Policy("run_to_failure"), {"failure": 1}, history=history).cost_rate
        for model in (GIVEN, Model("ara_inf", VALUES))
    )
    assert own / plain == pytest.approx(math.exp(-0.4 / 2.5))


@pytest.mark.parametrize(("terms", "saying"), [(["colour"], "they have 'same', 'x'"), (["same"], "same for every")])
def test_a_covariate_that_cannot_be_fitted_is_named(terms, saying):
    with pytest.raises(InputError, match=saying):
        fitted([counted(9, 1, x=1, same=4), counted(7, 1, x=2, same=4)], terms)
