import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overhaul.core.law import FAILURE_QUANTITIES
from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES
from tests.support.http import history, ok, refused

VALUES = {"scale": 900, "shape": 2.7, "rho": 0.4}
MODEL = {"family": "ara_inf", "parameters": VALUES}
FLEET = [history(100, 250, 300, end=400)]
COSTS = {"failure": 10, "preventive": 1}


def post(client, path, request):
    """Sent as text, so that NaN and Infinity get through."""
    return client.post(f"/v1/{path}", content=json.dumps(request), headers={"Content-Type": "application/json"})


@pytest.mark.parametrize(
    ("changes", "field", "saying"),
    [
        ({"histories": [*FLEET, history(5, -1)]}, "histories.1.events.1.time", "-1"),
        ({"histories": [history(math.nan)]}, "histories.0.events.0.time", "finite"),
        ({"histories": [history(1, end=math.inf)]}, "histories.0.end", "finite"),
        ({"histories": [history("12")]}, "histories.0.events.0.time", "number"),
        ({"histories": [history(9, 3, end=5)]}, "histories.0.events.0.time", "after the end"),
        ({"histories": [history((1, "broke"))]}, "histories.0.events.0.kind", "'failure'"),
        ({"histories": [history((1, "preventive"), end=5)]}, "histories", "no failure"),
        ({"histories": [history(0, start="stationary")]}, "histories", "no time"),
        ({"histories": []}, "histories", "at least 1"),
        ({"histories": None}, "histories", "or `fleet`"),
        ({"histories": [history(1, start="stationary", initial_age=3)]}, "histories.0.initial_age", "'new'"),
        ({"model": {"family": "nhpp"}, "histories": [history(1, start="stationary")]}, "histories.0.start", "ara_inf"),
        ({"model": {"family": "weibul"}}, "model.family", "'ara_inf'"),
        ({"model": {}}, "model.family", "missing"),
        ({"model": {"family": "ara_m"}}, "model.memory", "missing"),
        ({"model": {"family": "ara1", "memory": 2}}, "model.memory", "not a field"),
        ({"model": {"family": "ara1", "parameters": {"rho": 1.2}}}, "model.parameters.rho", "1.2"),
        ({"model": {"family": "hpp", "parameters": {"scale": 0}}}, "model.parameters.scale", "greater"),
        ({"model": {"family": "hpp", "parameters": {"shape": 2}}}, "model.parameters.shape", "not a field"),
        (
            {"model": {"family": "hpp", "parameters": {"frailty_variance": 1}}},
            "model.parameters.frailty_variance",
            '"frailty": "gamma"',
        ),
        ({"estimator": "profile"}, "estimator", "frailty"),
        ({"confidence": 95}, "confidence", "less than 1"),
        ({"asset": "A"}, "asset", "needs `fleet`"),
        ({"fleet": "pumps"}, "histories", "not both"),
        ({"modle": 1}, "modle", "not a field"),
    ],
)
def test_a_bad_fit_is_refused_by_name_and_stores_nothing(calculator, changes, field, saying):
    before = ok(calculator.get("/v1/fits", params={"limit": 1}))
    refused(post(calculator, "fits", {"model": {"family": "ara_inf"}, "histories": FLEET} | changes), field, saying)
    assert ok(calculator.get("/v1/fits", params={"limit": 1})) == before


@pytest.mark.parametrize(
    ("path", "request_", "field"),
    [
        ("rul", {}, "history"),
        ("rul", {"history": {}, "model": {"family": "renewal", "parameters": {"scale": 1}}}, "model.parameters.shape"),
        ("rul", {"history": {}, "quantiles": [0.5, 1]}, "quantiles.1"),
        ("rul", {"history": {}, "horizons": [-1]}, "horizons.0"),
        ("rul", {"history": {}, "overrides": {"rho": 2}}, "overrides.rho"),
        ("rul", {"history": {"start": "stationary"}, "overrides": {"rho": 0}}, "history.start"),
        ("rul", {"history": {}, "fit": "abc"}, "fit"),
        ("next-inspection", {"history": {}}, "risk"),
        ("next-inspection", {"history": {}, "risk": 0}, "risk"),
        ("policies", {"costs": COSTS}, "policy"),
        ("policies", {"policy": {"kind": "weekly"}, "costs": COSTS}, "policy.kind"),
        ("policies", {"policy": {"kind": "pm_interval"}, "costs": {"failure": 1}}, "costs.preventive"),
        ("policies", {"policy": {"kind": "pm_interval"}, "costs": COSTS | {"failure": -1}}, "costs.failure"),
        ("policies", {"policy": {"kind": "pm_interval", "interval": 0}, "costs": COSTS}, "policy.interval"),
        ("simulations", {"horizon": 1, "assets": 0}, "assets"),
        ("simulations", {"horizon": 1e9, "assets": 5000}, "horizon"),
        ("simulations", {"horizon": 1, "start": "stationary", "overrides": {"rho": 0}}, "start"),
    ],
)
def test_a_bad_calculation_is_refused_by_name(calculator, path, request_, field):
    refused(post(calculator, path, {"model": MODEL} | request_), field)


def test_what_is_not_json_is_explained(calculator):
    as_json = {"Content-Type": "application/json"}
    refused(calculator.post("/v1/rul", content='{"model": ', headers=as_json), "body", "not valid JSON")
    refused(calculator.post("/v1/rul", data={"model": "x"}), "body", "Content-Type: application/json")
    refused(calculator.post("/v1/rul", content='{"\\ud800": 1}', headers=as_json))
    refused(calculator.get("/v1/nothing"), saying="/docs", status=404)


def within(low, high):
    """Either end of a range, or anything in it, evenly in the logarithm."""
    if low < 0:
        return st.floats(low, high)
    least = low or 1e-9
    return st.sampled_from([low, high]) | st.floats(0, 1).map(lambda x: min(least * (high / least) ** x, high))


@st.composite
def any_model(draw):
    family = draw(st.sampled_from(list(FAMILIES.values())))
    parameters = [each for each in family.parameters if not each.optional or draw(st.booleans())]
    parameters += [family.frailty] if family.frailty and draw(st.booleans()) else []
    model = {"family": family.name, **{setting.name: setting.example for setting in family.settings if setting.example}}
    ranges = {parameter.name: parameter.valid for parameter in parameters} | {"scale": (1e-3, 1e3)}
    values = {parameter.name: draw(within(*ranges[parameter.name])) for parameter in parameters}
    values |= {each.name: round(values[each.name]) for each in parameters if each.form == "whole"}
    return model | {"parameters": values} | ({"frailty": "gamma"} if family.frailty in parameters else {})


any_history = st.builds(
    lambda events, start: history(*events, start=start),
    st.lists(st.tuples(within(0, 1e3), st.sampled_from(["failure", "preventive", "replacement"])), max_size=5),
    st.sampled_from(["new", "new", "stationary", "stationary_after_repair"]),
)


def assert_answered(response):
    """A fault in the application is raised in the test, and so is a NaN."""
    assert response.status_code in (200, 201, 422), response.text
    if response.status_code == 422:
        assert response.json()["errors"][0]["field"]


@settings(max_examples=150)
@given(any_model(), any_history)
@pytest.mark.slow
def test_any_valid_model_gets_a_likelihood_and_a_life_or_a_reason(calculator, model, history_):
    assert_answered(post(calculator, "fits", {"model": model, "histories": [history_]}))
    assert_answered(post(calculator, "rul", {"model": model, "history": history_, "horizons": [0, 1, 1e30]}))


@settings(max_examples=25)
@given(any_model(), st.data(), within(1e-6, 1e6), st.none() | within(1e-3, 1e3))
@pytest.mark.slow
def test_any_valid_model_gets_a_price_or_a_reason(calculator, model, data, cost, horizon):
    kind = data.draw(
        st.sampled_from([each for each in POLICIES.values() if not each.unsuitable(FAMILIES[model["family"]])])
    )
    policy = {"kind": kind.name}
    for variable in kind.variables:
        if data.draw(st.booleans()):
            value = data.draw(within(max(variable.valid[0], 1e-9), min(variable.valid[1], 1e9)))
            policy[variable.name] = {float: value, int: round(value)}.get(variable.type, variable.example)
    costs = dict.fromkeys(kind.costs, 1) | {"failure": cost}
    assert_answered(
        post(calculator, "policies", {"model": model, "policy": policy, "costs": costs, "horizon": horizon})
    )


@settings(max_examples=25)
@given(any_model(), st.sampled_from(FAILURE_QUANTITIES), st.none() | st.sampled_from([1, 2, 40]), within(1e-3, 1e3))
def test_any_valid_model_gets_a_law_or_a_reason(calculator, model, quantity, index, time):
    options = {"time": time} if quantity == "failure_count" else {"index": index}
    request = {"model": model, "quantity": quantity, "at": [-1, 0, 3, time, 1e300], **options}
    assert_answered(post(calculator, "distributions", request))


@settings(max_examples=15)
@given(any_model(), st.lists(any_history, min_size=1, max_size=3))
@pytest.mark.slow
def test_any_histories_get_a_fit_or_a_reason(calculator, model, histories):
    assert_answered(post(calculator, "fits", {"model": model | {"parameters": {}}, "histories": histories}))
