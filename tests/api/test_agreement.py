"""The plan, /v1/policies, /v1/next-inspection, a forecast and the pages agree on each asset's policy and next work."""

import html
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from overhaul.core import Model, Policy, simulate
from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES, sees_failures
from overhaul.web import wording
from tests.support.families import example_of
from tests.support.http import codes, history, ok, refused

OPENS = datetime(2020, 1, 1, tzinfo=UTC)
FAILURE_COSTS = {"failure": 8000, "preventive": 1200, "replacement": 9000}
REPAIR_COSTS = {"minimal_repair": 1000, "perfect_repair": 9000, "exponent": 2}
WEAR_COSTS = {"inspection": 30, "preventive": 400, "replacement": 900, "corrective_replacement": 2000, "downtime": 150}
REWARD = {"levels": [0, 4, 12], "rates": [1000, 900, -500]}
QUICK = {"ara_inf": ("", "pm_interval", "calendar_pm", "virtual_age_limit"), "hpp": ("",)}
QUICK |= {"gamma_process": ("periodic_repair",)}


def cases():
    """Every family with no policy, and every policy with the first family that it suits and with `QUICK`'s."""
    found = {(name, "") for name in FAMILIES} | {(name, kind) for name in QUICK for kind in QUICK[name]}
    preferred = [FAMILIES["ara_inf"], *FAMILIES.values()]
    found |= {
        (next(each.name for each in preferred if not kind.unsuitable(each)), name) for name, kind in POLICIES.items()
    }
    return [
        pytest.param(name, kind, marks=[] if kind in QUICK.get(name, ()) else [pytest.mark.slow], id=f"{name}-{kind}")
        for name, kind in sorted(found)
    ]


def store(client, name, kind, seed, *, frailty, covariates, reward, served):
    """A dated fleet of three assets under a model that is given in full, one of them with costs of its own."""
    family, wears = FAMILIES[name], not sees_failures(FAMILIES[name])
    model = example_of(family, **({"frailty_variance": 0.8} if frailty and family.frailty else {}))
    if kind == "repair_budget":
        model = Model("series", settings={"components": [example_of(FAMILIES["ara_inf"]).document()]})
    if name.endswith("_renewal"):  # these are fitted to the intervals
        model, truth = Model(name, model.parameters), example_of(FAMILIES["renewal"])
    else:
        truth = model
    if wears:
        model = replace(model, parameters={"exponent": 1, **model.parameters})
        days, today = 7, Policy("periodic_inspection", {"period": 2, "threshold": None})
    else:
        can_serve = served and not family.without_preventive_work and truth is model
        days, today = 2500, Policy("calendar_pm", {"period": 700}) if can_serve else None
    histories = simulate(truth, assets=3, horizon=days, policy=today, seed=seed)
    if covariates and family.frailty:
        model = replace(model, settings={**model.settings, "covariates": ["load"], "effects": {"load": 0.5}})
    costs = WEAR_COSTS if wears else REPAIR_COSTS if kind.startswith("repair_") else FAILURE_COSTS
    fleet = {"model": model.document(), "costs": costs, "start": "new", "observed_from": OPENS.isoformat()}
    fleet["observed_until"] = (OPENS + timedelta(days)).isoformat()
    fleet["reward"] = REWARD if wears and (reward or kind == "periodic_repair") else None
    fleet["policy"] = {"kind": kind, **({"budget": 20} if kind == "repair_budget" else {})} if kind else None
    client.delete("/v1/fleets/agreeing")
    ok(client.put("/v1/fleets/agreeing", json=fleet))
    register = [{"asset": each.asset, "covariates": {"load": index}} for index, each in enumerate(histories)]
    register[0]["costs"] = {name: 2.5 * cost for name, cost in list(costs.items())[:1]}
    ok(client.post("/v1/fleets/agreeing/assets", json={"assets": register}))
    events = [
        {"asset": each.asset, "at": (OPENS + timedelta(time)).isoformat(), "kind": event, "level": level}
        for each in histories
        for time, event, level, _ in each.events
    ]
    ok(client.post("/v1/fleets/agreeing/events", json={"events": events}))
    ok(client.post("/v1/fits", json={"fleet": "agreeing"}))


def assert_agreement(client, *, has_policy):
    plan = ok(client.get("/v1/fleets/agreeing/plan"))
    assert "not_priced" not in codes(plan)
    assert ok(client.post("/v1/policies", json={"fleet": "agreeing"}))["policy"] == plan["pricing"]["policy"]
    for row in plan["assets"]:
        work = {name: row[name] for name in ("action", "due_in", "due_date")}
        for route in ("policies", "next-inspection"):
            answer = ok(client.post(f"/v1/{route}", json={"fleet": "agreeing", "asset": row["asset"]}))
            assert (answer["policy"], answer["next_work"]) == (row["policy"], work)
            if not has_policy:
                assert answer.items() >= work.items()
            elif (row["due_in"] or 0) > 0:
                assert (answer["action"], answer["due_date"]) == ("none", row["due_date"])
        assert (row["cost_of_delay"] is None) == (row["action"] == "none")
    return plan


@pytest.mark.parametrize(("name", "kind"), cases())
def test_every_route_gives_the_plans_answer(calculator, name, kind):
    """With every feature that the family takes. Quick cases are also tried with random sets of features."""
    features = dict.fromkeys(("frailty", "covariates", "reward", "served"), st.booleans())

    @settings(max_examples=3, phases=[Phase.explicit, *[Phase.generate] * (kind in QUICK.get(name, ()))])
    @given(seed=st.integers(1, 1000), features=st.fixed_dictionaries(features))
    @example(seed=1, features=dict.fromkeys(features, True))
    def check(seed, features):
        store(calculator, name, kind, seed, **features)
        assert_forecast_follows(calculator, assert_agreement(calculator, has_policy=bool(kind)))

    check()


def assert_forecast_follows(calculator, plan):
    """A new degree of repair is followed from a start only, and `periodic_repair` never looks for a failure."""
    if not plan["pricing"]["policy"]["kind"].startswith(("repair_", "periodic_repair")):
        asked = {"fleet": "agreeing", "horizons": [1], "policy": {"kind": "plan"}}
        followed = {
            each["asset"]: each["policy"] for each in ok(calculator.post("/v1/forecasts", json=asked))["assets"]
        }
        assert followed == {row["asset"]: row["policy"] for row in plan["assets"]}


@pytest.mark.slow
def test_so_do_the_default_path_its_forecast_and_its_pages(client, site):
    store(client, "ara_inf", "", 1, frailty=True, covariates=True, reward=False, served=True)
    fit = ok(client.post("/v1/fits", json={"fleet": "agreeing", "model": {"family": "auto", "covariates": ["load"]}}))
    plan = assert_agreement(client, has_policy=False)
    forecast = ok(
        client.post("/v1/forecasts", json={"fleet": "agreeing", "horizons": [900], "policy": {"kind": "plan"}})
    )
    assert (fit["model"]["family"], plan["today"]["policy"]["kind"]) == ("geometric", "calendar_pm")  # it has no PM
    assert ("general_model_used" in codes(forecast), forecast["total"]["planned_work"]["mean"] >= 3) == (True, True)
    for row in plan["assets"]:
        page = site.get("/ui/fleets/agreeing/asset", params={"name": row["asset"]}).text
        text = html.unescape(re.sub(r"<[^>]*>", "", page))
        for saying in (
            wording.ACTIONS[row["action"]],
            row["due_date"][:10],
            wording.policy_sentence(row["policy"], "days"),
        ):
            assert saying in text


def test_a_forecast_that_follows_the_plan_does_each_assets_work_on_its_date(client):
    store(client, "ara_inf", "calendar_pm", 1, frailty=True, covariates=True, reward=False, served=True)
    rows = {row["asset"]: row for row in ok(client.get("/v1/fleets/agreeing/plan"))["assets"]}
    forecast = ok(
        client.post("/v1/forecasts", json={"fleet": "agreeing", "horizons": [3000], "policy": {"kind": "plan"}})
    )
    jobs = {name: 1 + (3000 - max(row["due_in"], 0)) // row["policy"]["period"] for name, row in rows.items()}
    assert {each["asset"]: each["planned_work"]["mean"] for each in forecast["assets"]} == jobs
    assert len(set(jobs.values())) > 1


def test_other_costs_in_a_request_give_the_plan_that_those_costs_would(client):
    store(client, "ara_inf", "", 1, frailty=False, covariates=False, reward=False, served=True)
    costs = {"failure": 2000, "preventive": 1900}
    answer = ok(client.post("/v1/policies", json={"fleet": "agreeing", "costs": costs}))
    assert answer["policy"] != ok(client.get("/v1/fleets/agreeing/plan"))["pricing"]["policy"]
    asked = {"fleet": "agreeing", "costs": costs, "horizons": [1], "policy": {"kind": "plan"}}
    assert ok(client.post("/v1/forecasts", json=asked))["policy"] == answer["policy"]
    ok(client.patch("/v1/fleets/agreeing", json={"costs": costs}))
    assert answer["policy"] == ok(client.get("/v1/fleets/agreeing/plan"))["pricing"]["policy"]


@pytest.mark.parametrize("served", [False, True])
def test_a_forecast_says_when_it_leaves_out_preventive_work_that_the_fleet_has(client, served):
    store(client, "ara_inf", "", 1, frailty=False, covariates=False, reward=False, served=served)
    asked = {"fleet": "agreeing", "horizons": [100]}
    assert ("no_preventive_work_assumed" in codes(ok(client.post("/v1/forecasts", json=asked)))) == served
    assert "no_preventive_work_assumed" not in codes(
        ok(client.post("/v1/forecasts", json=asked | {"policy": {"kind": "plan"}}))
    )


def test_histories_that_are_not_stored_have_no_plan_to_follow(calculator):
    asked = {"model": example_of(FAMILIES["hpp"]).document(), "histories": [history(end=5)], "horizons": [1]}
    refused(calculator.post("/v1/forecasts", json=asked | {"policy": {"kind": "plan"}}), "policy.kind", "stored fleet")
