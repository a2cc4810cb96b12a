import pytest

from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES
from tests.support.families import example_of
from tests.support.http import codes, history, ok, refused

COSTS = {"failure": 8000, "preventive": 1200}
BETA = {"parameter": "rho", "law": "beta", "a": 2, "b": 3}
MIXED = {"family": "ara_inf", "parameters": {"scale": 1, "shape": 2}, "mixture": BETA}


def example(name, **changes):
    return example_of(FAMILIES[name], **changes).document()


def test_the_catalogue_lists_the_registry(calculator):
    catalogue = ok(calculator.get("/v1/models"))
    models = {each["family"]: each for each in catalogue["models"]}
    assert (list(models), [each["kind"] for each in catalogue["policies"]]) == (list(FAMILIES), list(POLICIES))
    required = [each["name"] for each in models["polya"]["parameters"] if each["required"]]
    assert (required, models["polya"]["starts"]) == (["scale", "shape", "contagion"], ["new"])
    assert {"pm_interval", "block_replacement", "auto"} - set(models["polya"]["policies"]) == {"pm_interval"}


def test_auto_returns_the_cheapest_policy_that_the_costs_allow(calculator):
    request = {"model": example("ara_inf"), "policy": {"kind": "auto"}, "costs": COSTS}
    best = ok(calculator.post("/v1/policies", json=request))
    rates = {each["policy"]["kind"]: each["cost_rate"] for each in best["candidates"]}
    assert rates.keys() == {"run_to_failure", "pm_interval", "calendar_pm", "virtual_age_limit", "dynamic_pm"}
    assert best["cost_rate"] == rates[best["policy"]["kind"]] == min(rates.values())
    assert "horizon" not in best


def test_auto_takes_a_horizon_where_there_is_no_long_run(calculator):
    request = {"model": example("ara1"), "policy": {"kind": "auto"}, "costs": COSTS}
    best = ok(calculator.post("/v1/policies", json=request))
    assert "horizon_assumed" in codes(best)
    assert best["cost_rate"] + 10 * best["standard_error"] < best["run_to_failure_cost_rate"]
    again = ok(calculator.post("/v1/policies", json=request | {"policy": best["policy"], "horizon": best["horizon"]}))
    assert again["cost_rate"] == best["cost_rate"]


@pytest.mark.parametrize(
    ("policy", "due_in", "action"),
    [
        ({"kind": "block_replacement", "period": 1000}, 400, "none"),
        ({"kind": "count_replacement", "failures": 3}, None, "none"),
        ({"kind": "count_or_age_replacement", "failures": 2, "period": 1000}, 0, "replace"),
    ],
)
def test_a_replacement_falls_due_from_the_last_one(calculator, policy, due_in, action):
    request = {"model": example("polya"), "history": history(200, (300, "replacement"), 500, 900), "policy": policy}
    answer = ok(calculator.post("/v1/next-inspection", json=request))
    assert (answer["due_in"], answer["action"]) == (due_in, action)


def test_the_dynamic_policy_comes_with_its_warning(calculator):
    request = {"model": example("ara_inf"), "policy": {"kind": "dynamic_pm"}, "costs": COSTS, "history": history(700)}
    answer = ok(calculator.post("/v1/policies", json=request))
    assert "short_sighted_policy" in codes(answer)
    assert answer["due_in"] == answer["policy"]["interval"]


def test_an_asset_beyond_the_kaplan_meier_curve_has_no_remaining_life(calculator):
    request = {"model": example("copula_renewal"), "history": history(100, end=1700), "horizons": [10]}
    life = ok(calculator.post("/v1/rul", json=request))
    assert life["mean"] is life["quantiles"][0]["time"] is life["failure_probability"][0]["probability"] is None
    assert codes(life) == {"beyond_records"}


def test_hidden_repairs_are_listed_with_their_chance_of_having_been_perfect(calculator):
    life = ok(calculator.post("/v1/rul", json={"model": example("brown_proschan"), "history": history(900, 2200)}))
    first, last = (each["perfect_probability"] for each in life["repairs"])
    assert (first > 0.9, last) == (True, pytest.approx(0.4))


@pytest.mark.slow
def test_the_stand_ins_of_three_like_parts_do_as_liu_found(calculator):
    """Configuration II of Liu (2020), Table 5.2."""
    part = {"family": "renewal", "parameters": {"scale": 1, "shape": 3.5}}
    answer = ok(calculator.post("/v1/stand-ins", json={"model": {"family": "series", "components": [part] * 3}}))
    found = {each["model"]["family"]: each for each in answer["stand_ins"]}
    assert next(iter(found)) == "ara_inf"
    for name, gini in {"hpp": 0.1192, "empirical_renewal": 0.1195, "ara_inf": 0.0894}.items():
        assert found[name]["gini"] == pytest.approx(gini, abs=3 * found[name]["gini_standard_error"])
        assert found[name]["mean_interval"] == pytest.approx(answer["mean_interval"], rel=0.03)
    assert found["copula_renewal"]["lag1_correlation"] == pytest.approx(answer["lag1_correlation"], abs=0.08)


@pytest.mark.parametrize(
    ("path", "request_", "field", "saying"),
    [
        ("distributions", {"model": example("ara1"), "quantity": "interval"}, "quantity", "`index`"),
        ("distributions", {"quantity": "level"}, "quantity", "failure_count"),
        ("distributions", {"quantity": "failure_count"}, "time", "missing"),
        ("distributions", {"quantity": "spread", "index": 2}, "index", "no meaning"),
        ("distributions", {"model": example("polya"), "quantity": "virtual_age"}, "quantity", "no virtual age"),
        (
            "distributions",
            {"model": MIXED | {"mixture": BETA | {"mean": 1}}, "quantity": "interval"},
            "model.mixture.mean",
            "a and b",
        ),
        (
            "distributions",
            {"model": example("ara_inf") | {"mixture": BETA}, "quantity": "interval"},
            "model.parameters.rho",
            "leave it out",
        ),
        ("rul", {"model": MIXED, "history": {}}, "model.mixture", "/v1/distributions"),
        ("fits", {"model": MIXED, "histories": [history(1)]}, "model.mixture", "/v1/distributions"),
        (
            "rul",
            {"model": example("polya", delay_time=1, delay_failures=1), "history": {}},
            "model.parameters.delay_time",
            "not both",
        ),
        ("rul", {"model": example("geometric"), "history": {"start": "stationary"}}, "history.start", "ara_inf"),
        ("rul", {"model": example("series"), "history": history((1, "preventive"))}, "history.events", "no component"),
        (
            "rul",
            {"model": {"family": "series", "components": [example("polya")]}, "history": {}},
            "model.components.0.family",
            "renewal",
        ),
        ("rul", {"model": {"family": "empirical_renewal"}, "history": {}}, "model.kaplan_meier", "fit"),
        (
            "policies",
            {"model": example("polya"), "policy": {"kind": "pm_interval"}},
            "policy.kind",
            "block_replacement",
        ),
        (
            "policies",
            {"model": example("brown_proschan"), "policy": {"kind": "virtual_age_limit"}},
            "policy.kind",
            "pm_interval",
        ),
        ("policies", {"policy": {"kind": "repair_budget"}}, "policy.kind", "series"),
        ("policies", {"policy": {"kind": "auto"}, "costs": {"preventive": 1}}, "costs.failure", "missing"),
        ("policies", {"policy": {"kind": "run_to_failure"}, "horizon": 0}, "horizon", "greater"),
        ("stand-ins", {}, "model.family", "series"),
    ],
)
def test_what_has_no_meaning_is_refused_with_what_to_use(calculator, path, request_, field, saying):
    refused(calculator.post(f"/v1/{path}", json={"model": example("ara_inf")} | request_), field, saying)


def test_a_wear_model_takes_neither_a_failure_policy_nor_a_horizon(calculator):
    request = {"model": example("gamma_process"), "policy": {"kind": "block_replacement"}}
    refused(calculator.post("/v1/policies", json=request), "policy.kind", "wear model")
    refused(
        calculator.post("/v1/policies", json=request | {"policy": {"kind": "auto"}, "horizon": 5}), "horizon", "wear"
    )


def test_auto_serves_wear_models_too(calculator):
    costs = {"inspection": 1, "preventive": 4, "replacement": 10, "corrective_replacement": 30, "downtime": 5}
    request = {
        "model": example("gamma_process"),
        "policy": {"kind": "auto"},
        "costs": costs | {"failed_repair_extra": 1},
    }
    best = ok(calculator.post("/v1/policies", json=request))
    rates = {each["policy"]["kind"]: each["cost_rate"] for each in best["candidates"]}
    assert rates.keys() == {"periodic_inspection", "predictive_inspection"}
    assert best["cost_rate"] == min(rates.values())
