import pytest

from overhaul.core import Event, History, InputError, Model, simulate
from overhaul.core.fitting import selection
from overhaul.core.fitting.attempt import attempt
from overhaul.core.fitting.choosing import choose_and_fit
from overhaul.core.fitting.disagreement import disagreement

AUTO = Model("auto")


def chosen(fleet, model=AUTO):
    return choose_and_fit(model, fleet, stored=False)


@pytest.mark.parametrize(
    "truth",
    [
        Model("hpp", {"scale": 1}),
        Model("renewal", {"scale": 1, "shape": 2, "frailty_variance": 0.6}, frailty="gamma"),
        Model("ara_inf", {"scale": 1.5, "shape": 3, "rho": 0.4}),
    ],
)
@pytest.mark.slow
def test_the_true_family_is_chosen(truth):
    choice = chosen(simulate(truth, assets=40, horizon=4, seed=2))
    assert (choice.fit.model.family, choice.fit.model.frailty) == (truth.family, truth.frailty)
    assert choice.selection.reason.startswith(truth.family)
    ranked = [each.attempt.fit.aic for each in choice.selection.candidates]
    assert ranked == pytest.approx(sorted(ranked), abs=1e-3)
    assert all(low < high for low, high in choice.fit.intervals.values())


def test_all_candidates_see_the_same_assets_and_a_failing_one_is_survived():
    fleet = simulate(Model("hpp", {"scale": 1}), assets=30, horizon=2, seed=1)
    fleet += [History([Event(0.5)], end=1, start="stationary", asset="undated")]
    seen = set()

    def attempted(model, histories):
        seen.add(len(histories))
        if model.family != "hpp":
            raise FloatingPointError
        return attempt(model, histories, {})

    found = selection.select(AUTO, fleet, attempted)
    assert seen == {30}
    assert [caution.code for caution in found.cautions] == ["assets_left_out"]
    assert (found.chosen.model.family, found.candidates[-1].refusal) == (
        "hpp",
        "could not be calculated for these data",
    )


def test_data_that_no_candidate_can_fit_are_refused_with_the_cause():
    with pytest.raises(InputError, match="no time was observed"):
        chosen([History()])


def test_readings_are_fitted_as_wear():
    truth = Model("gamma_process", {"coefficient": 0.2, "rate": 1, "exponent": 1.6}, settings={"failure_level": 1e3})
    choice = chosen(simulate(truth, assets=30, horizon=20, seed=1), Model("auto", settings={"failure_level": 1e3}))
    assert choice.fit.model.family == "gamma_process"
    assert choice.fit.intervals["exponent"][0] > 1


def test_rivals_that_advise_otherwise_are_named():
    worn, alike = Model("renewal", {"scale": 1, "shape": 2}), Model("ara_inf", {"scale": 1, "shape": 2, "rho": 0.95})
    assert disagreement(worn, [alike], {}) == []
    (caution,) = disagreement(worn, [alike, Model("hpp", {"scale": 1})], {})
    assert "hpp advises no preventive work" in caution.message
    assert "renewal advises preventive work every 0.33" in caution.message
