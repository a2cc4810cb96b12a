from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from overhaul.core import History, InputError, Model, fit, simulate
from tests.support.results import codes
from tests.support.wear import PROCESSES, REPAIRS, read_only, readings, repaired_fleet, wear_model

DESIGNS = ((), ("before",), ("after",), (), ("before",), ())


def height(model, histories, **changes):
    return fit(replace(model, parameters={"exponent": 1} | model.parameters | changes), histories).log_likelihood


@pytest.mark.parametrize("repair", ["ard1", "ara1", "ard_inf", "beta"])
@pytest.mark.parametrize("family", PROCESSES)
def test_the_likelihood_of_mixed_designs_is_level_at_the_truth(family, repair):
    """The simulator applies repairs by its own code, so a wrong filter shows as a slope of many standard errors."""
    model = wear_model(family, repair, exponent=1.2)
    fleet = [
        read_only(history, lambda number, asset=asset: DESIGNS[(asset + number) % len(DESIGNS)])
        for asset, history in enumerate(repaired_fleet(model, assets=48))
    ]
    middle = height(model, fleet)
    for name in (next(iter(REPAIRS[repair])), next(iter(PROCESSES[family]))):
        up, down = (height(model, fleet, **{name: model.parameters[name] * factor}) for factor in (1.0001, 0.9999))
        assert abs(up - down) / 2 < 3.5 * np.sqrt(2 * middle - up - down), name


def test_wiener_readings_through_unread_repairs_are_jointly_normal():
    model, kept = wear_model("wiener_process", "ard1", exponent=1.3), 0.4
    history = readings((1, 1.4), (2, "preventive"), (3, "preventive", 3.5), (4, "preventive"), (5, 5.1), (6, 8))
    clocks = np.diff(np.arange(7) ** 1.3)
    # Each reading is a sum of the gains so far, in which those before the last repair are shrunk.
    loads = np.array([[(kept if step < last else 1) * (step < time) for step in range(6)]
                      for time, last in ((1, 0), (3, 2), (5, 4), (6, 4))])  # fmt: skip
    law = stats.multivariate_normal(1.2 * loads @ clocks, 0.36 * loads * clocks @ loads.T)
    assert height(model, [history]) == pytest.approx(law.logpdf([1.4, 3.5, 5.1, 8]), abs=1e-7)


@pytest.mark.parametrize("coefficient", [1e-5, 0.002, 0.05, 0.13, 0.3, 5])
def test_an_unread_repair_between_singular_densities(coefficient):
    """QUADPACK takes the two end singularities as algebraic weights."""
    model = wear_model("gamma_process", "ard_inf", coefficient=coefficient, rate=1, rho=0.5)
    first, second = 2 * coefficient, coefficient
    integral = integrate.quad(lambda x: np.exp(-x - (3 - x / 2)), 0, 6, weight="alg", wvar=(first - 1, second - 1))[0]
    expected = np.log(integral) + (1 - second) * np.log(2) - special.gammaln([first, second]).sum()
    assert height(model, [readings((2, "preventive"), (3, 3))]) == pytest.approx(expected, abs=1e-6)


def test_a_failure_found_after_an_unread_repair():
    model = wear_model("gamma_process", "beta", {"failure_level": 9})
    history = readings((4, "preventive", 6), (8, "failure"))
    reached = stats.beta(3, 4).expect(lambda share: stats.gamma.sf(9 - 6 * share, 16, scale=1 / 3))
    assert height(model, [history]) == pytest.approx(stats.gamma.logpdf(6, 16, scale=1 / 3) + np.log(reached), abs=1e-7)


@pytest.mark.parametrize("family", PROCESSES)
def test_a_fit_does_not_depend_on_units_direction_or_order(family):
    fleet = simulate(wear_model(family, exponent=1.3), assets=5, horizon=10, seed=2)
    plain = fit(Model(family), fleet)
    walls = [
        History([event._replace(time=event.time * 8760, level=12 - event.level / 10) for event in history.events])
        for history in reversed(fleet)
    ]
    other = fit(Model(family, settings={"initial_level": 12, "failure_level": 1}), walls)
    assert other.log_likelihood == pytest.approx(plain.log_likelihood + 100 * np.log(10), abs=1e-5)
    assert other.model.parameters["exponent"] == pytest.approx(plain.model.parameters["exponent"], rel=1e-4)
    assert other.intervals["exponent"] == pytest.approx(plain.intervals["exponent"], rel=5e-3)
    assert not other.warnings


def test_noisy_pairs_give_rho_by_regression():
    history = readings((1, 1), (2, "preventive", 2, 1.1), (3, 2), (4, "preventive", 4, 1.9), (5, 3.2), (6, 4))
    found = fit(Model("gamma_process", {"exponent": 1}, settings={"repair": "ard_inf"}), [history])
    (rho,), (squares,), *_ = np.linalg.lstsq([[2], [4]], [0.9, 2.1])
    assert found.model.parameters["rho"] == pytest.approx(rho)
    assert found.standard_errors["rho"] == pytest.approx(np.sqrt(squares / 20))
    assert found.intervals["rho"][1] == pytest.approx(rho + stats.t.ppf(0.975, 1) * np.sqrt(squares / 20))
    assert "repairs_read_twice" in codes(found)


def test_rewinds_that_disagree_are_set_against_the_ends_of_their_periods():
    model = wear_model("gamma_process", "ara1", exponent=1)
    inside = readings((1, 1), (2, "preventive", 3, 0.5), (3, 1.5), (4, "preventive", 3.5, 2.5))
    ends = readings((2, "preventive", 3, 0.5), (4, "preventive", 3.5, 2.5))

    def of_repairs(history):
        return height(model, [history]) - height(model, [history], rho=0.3)

    assert of_repairs(inside) == pytest.approx(of_repairs(ends))
    assert "readings_disagree" in codes(fit(model, [inside]))


def test_the_unbounded_edge_of_the_gamma_likelihood_is_avoided_and_reported():
    truth = wear_model("gamma_process", "ard_inf", coefficient=0.45, rate=0.5)
    fleet = [read_only(history, lambda _: ("before",)) for history in repaired_fleet(truth, assets=8)]
    found = fit(Model("gamma_process", {"exponent": 1}, settings={"repair": "ard_inf"}), fleet)
    assert "irregular_likelihood" in codes(found)
    for name, (low, high) in found.intervals.items():
        assert low < truth.parameters[name] < high


def test_rounded_readings_with_many_zero_gains_give_the_true_wear():
    truth = wear_model("gamma_process", settings={"resolution": 0.5}, coefficient=2, rate=4)
    found = fit(Model("gamma_process", {"exponent": 1}), simulate(truth, assets=60, horizon=10, seed=1))
    assert found.model.settings == {"resolution": 0.5}
    assert "resolution_assumed" in codes(found)
    for name, (low, high) in found.intervals.items():
        assert low < truth.parameters[name] < high


def test_an_unknown_age_holds_the_exponent_and_conditions_on_the_first_reading():
    found = fit(Model("wiener_process"), [readings((1, 50), (2, 51), (3, 54), (5, 55), start="stationary")])
    assert found.model.parameters["exponent"] == 1
    assert found.model.parameters["drift"] == pytest.approx(5 / 4, rel=1e-4)
    assert "exponent_held" in codes(found)


def test_a_repair_that_no_reading_shows_is_left_out():
    found = fit(
        Model("gamma_process", settings={"repair": "ard1"}),
        [readings((1, 1), (2, 2.5), (3, 3), (4, 5), (5, "preventive"))],
    )
    assert "rho" not in found.model.parameters
    assert "repair_not_seen" in codes(found)


@pytest.mark.parametrize(
    ("settings", "rows", "field", "saying"),
    [
        ({}, [(1, 1.01), (2, 2.02), (3, 2.03), (4, 1.5)], "histories.0.events.3.level", "wiener_process"),
        ({}, [(1, 1), (2, "preventive"), (3, 2)], "histories.0.events.1.kind", "`repair`"),
        ({}, [(1, 1), (2, "failure")], "histories.0.events.1.level", "failure_level"),
        ({}, [(1, 1)], "histories", "1 usable reading"),
        ({}, [(1, 0), (2, 0), (3, 0)], "histories", "any wear"),
        ({}, [(1, 2), (2, 4), (3, 6), (5, 10)], "histories", "scatter"),
        (
            {"repair": "beta"},
            [(1, "preventive", 2, 2.01), (2, 3), (3, 3.001)],
            "histories.0.events.0.level_after",
            "2.01",
        ),
        ({"repair": "ard1"}, [(n, "preventive", None, n**1.5) for n in range(1, 9)], "model.parameters.rho", "Give"),
    ],
)
def test_readings_that_cannot_be_fitted_are_refused_by_name(settings, rows, field, saying):
    with pytest.raises(InputError, match=saying) as refusal:
        fit(Model("gamma_process", settings=settings), [readings(*rows)])
    assert refusal.value.field == field


def test_a_small_dip_counts_as_no_gain_and_is_named():
    model, dipped = wear_model("gamma_process", exponent=1), readings((1, 1), (2, 2), (3, 1.5), (4, 3), asset="V-2")
    found = fit(model, [dipped])
    assert found.log_likelihood == height(found.model, [readings((1, 1), (2, 2), (3, 2), (4, 3))])
    assert "'V-2', the reading 1.5 at time 3" in found.warnings[1].message
