import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overhaul.fleets import demo
from tests.support.http import codes, ok, refused
from tests.support.wear import PROCESSES, REPAIRS

GAMMA = {"family": "gamma_process", "failure_level": 9, "parameters": {"coefficient": 1, "rate": 0.2}}
REWARD = {"b1": 11, "k1": 1, "alpha1": 0.1, "k2": 1, "alpha2": 0.25, "c": 4}
COSTS = {
    "inspection": 0.2,
    "preventive": 4,
    "replacement": 7,
    "corrective_replacement": 10,
    "failed_repair_extra": 7,
    "downtime": 4,
}


def test_a_stored_reading_that_falls_is_named_with_the_ways_out(client):
    levels = {1: 1.01, 2: 2.02, 3: 2.03, 4: 0.5}
    events = [{"asset": "V-2", "time": time, "kind": "inspection", "level": level} for time, level in levels.items()]
    ok(client.put("/v1/fleets/vessels", json={"model": {"family": "gamma_process"}}))
    ok(client.post("/v1/fleets/vessels/events", json={"events": events}))
    detail = refused(client.post("/v1/fits", json={"fleet": "vessels"}))["detail"]
    for part in ("V-2", "0.5 at time 4", "Record the repair", "wiener_process"):
        assert part in detail


@pytest.mark.parametrize("kind", ["periodic_repair", "periodic_inspection"])
def test_a_reward_with_no_mean_has_no_profit_and_no_optimum(calculator, kind):
    request = {"model": GAMMA, "policy": {"kind": kind}, "costs": COSTS, "reward": REWARD, "history": {}}
    answer = ok(calculator.post("/v1/policies", json=request))
    assert answer["profit_rate"] is answer["policy"]["period"] is None
    assert "infinite_loss" in codes(answer)


def test_costs_alone_give_the_best_inspection_policy(calculator):
    costs = {name: COSTS[name] for name in ("inspection", "replacement", "corrective_replacement", "downtime")}
    model = GAMMA | {"parameters": {"coefficient": 1, "rate": 1}}
    answer = ok(calculator.post("/v1/policies", json={"model": model, "policy": {"kind": "auto"}, "costs": costs}))
    assert [each["policy"]["kind"] for each in answer["candidates"]] == ["predictive_inspection", "periodic_inspection"]
    assert answer["policy"]["replace_above"] == answer["policy"]["threshold"]


@pytest.mark.parametrize(
    ("second", "field"),
    [
        ({"family": "hpp", "parameters": {"scale": 1}}, "models.1.family"),
        (GAMMA | {"repair": "ard1"}, "models.1.parameters.rho"),
        (GAMMA | {"parameters": {"coefficient": [1, 2], "exponent": [1], "rate": 1}}, "models.1.parameters.exponent"),
    ],
)
def test_a_comparison_names_the_model_at_fault(calculator, second, field):
    refused(calculator.post("/v1/comparisons", json={"models": [GAMMA, second], "repair_period": 1, "time": 3}), field)


def test_the_demo_finds_the_truth_of_the_liners(client):
    demo._fill_liners(client.app.state.database)
    fit = ok(client.post("/v1/fits", json={"fleet": demo.LINERS, "confidence": 0.99}), 201)
    for name, truth in demo._LINER_TRUTH.parameters.items():
        assert fit["intervals"][name][0] < truth < fit["intervals"][name][1]
    answer = ok(client.post("/v1/next-inspection", json={"fleet": demo.LINERS, "asset": "L-07"}))
    assert 10 <= answer["policy"]["replace_above"] <= answer["policy"]["threshold"] < 40
    assert answer["due_date"] >= "2026"


sizes = st.sampled_from([1e-100, 1e-9, 1e9, 1e100]) | st.floats(-2, 2).map(lambda power: 10**power)
spans = st.sampled_from([1e-30, 1e-6, 1e6, 1e30]) | st.floats(0.1, 10)
levels = st.none() | st.sampled_from([0, -1, 1e60]) | st.floats(0, 12)


@st.composite
def any_model(draw):
    family, repair = draw(st.sampled_from(list(PROCESSES))), draw(st.sampled_from(list(REPAIRS)))
    parameters = {name: draw(sizes) for name in PROCESSES[family]}
    parameters["exponent"] = draw(st.sampled_from([1, 1, 1, 0.05, 0.7, 2, 20]))
    for name in REPAIRS[repair]:
        parameters[name] = draw(st.sampled_from([0, 1e-9, 0.5, 1] if name == "rho" else [0.01, 2, 1e4]))
    if "drift" in parameters:
        parameters["drift"] *= draw(st.sampled_from([1, 1, 0, -1]))
    gauge = draw(st.sampled_from([{}, {}, {"resolution": 0.5}, {"initial_level": 12}]))
    return {
        "family": family,
        "failure_level": 9,
        "parameters": parameters,
        **gauge,
        **({"repair": repair} if repair else {}),
    }


@st.composite
def any_history(draw):
    events, time, level = [], 0, 0
    for kind in draw(
        st.lists(st.sampled_from(["inspection", "preventive"] * 3 + ["failure", "replacement"]), max_size=5)
    ):
        time, gain = min(time + draw(st.just(0) | spans), 1e30), draw(levels)
        level += gain or 0
        after = draw(levels) if kind == "preventive" else None
        events.append({"time": time, "kind": kind, "level": None if gain is None else level, "level_after": after})
    return {"events": events, "start": draw(st.sampled_from(["new", "new", "new", "stationary"]))}


def assert_answered(calculator, path, **request):
    """A fault in the application is raised in the test, and so is a NaN."""
    response = calculator.post(f"/v1/{path}", json=request)
    assert response.status_code in (200, 201, 422), response.text


@given(any_model(), any_history(), spans)
def test_any_readings_get_an_answer_or_a_reason(calculator, model, history, horizon):
    assert_answered(calculator, "fits", model=model, histories=[history])
    assert_answered(calculator, "rul", model=model, history=history, horizons=[0, horizon])
    assert_answered(calculator, "simulations", model=model, history=history, horizon=horizon, seed=1)


@settings(max_examples=12)
@given(any_model(), any_model(), spans, st.sampled_from([0, 0.5, 1, 3.5]))
def test_any_levels_get_an_answer_or_a_reason(calculator, first, second, period, periods):
    when = {"time": period * periods, "repair_period": period}
    assert_answered(calculator, "distributions", model=first, quantity="level", at=[-1e300, 0, 3, 1e300], **when)
    assert_answered(calculator, "comparisons", models=[first, second], **when)


any_policy = st.one_of(
    st.fixed_dictionaries({"kind": st.just(kind)} | {name: st.none() | values for name, values in variables.items()})
    for kind, variables in {
        "periodic_repair": {"periods": st.integers(1, 4), "period": spans},
        "periodic_inspection": {"threshold": st.floats(0, 12), "period": spans},
        "predictive_inspection": {
            "risk": st.floats(1e-9, 0.99),
            "threshold": st.floats(0, 12),
            "repair_risk": st.floats(0, 1),
        },
    }.items()
)


@settings(max_examples=15)
@given(any_model(), any_policy, st.sampled_from([None, REWARD, {"levels": [0, 10], "rates": [5, -1]}]), any_history())
def test_any_policy_gets_an_answer_or_a_reason(calculator, model, policy, reward, history):
    assert_answered(calculator, "policies", model=model, policy=policy, costs=COSTS, reward=reward)
    assert_answered(calculator, "next-inspection", model=model, policy=policy, reward=reward, history=history)


def test_a_policy_that_can_only_replace_is_complete_without_a_repair_risk(calculator):
    model = {"family": "gamma_process", "failure_level": 10, "parameters": {"coefficient": 1, "rate": 1}}
    request = {"model": model, "history": {}}
    policy = {"kind": "predictive_inspection", "risk": 0.1, "threshold": 7}
    by_policy, by_risk = (
        ok(calculator.post("/v1/next-inspection", json=request | more)) for more in ({"policy": policy}, {"risk": 0.1})
    )
    assert by_policy["due_in"] == pytest.approx(by_risk["due_in"])
