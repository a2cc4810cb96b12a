import csv
import io
import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from overhaul.core import Model, Policy, price, simulate
from overhaul.core.advice.candidates import simplest
from tests.support.http import codes, ok, refused

OPENS = datetime(2020, 1, 1, tzinfo=UTC)
COSTS = {"failure": 10, "preventive": 1}
RENEWAL = {"family": "renewal", "parameters": {"scale": 100, "shape": 3}}
BEST_INTERVAL = 38.2456  # of age replacement for that model at those costs, as in the reference cases


def day(number):
    return (OPENS + timedelta(number)).isoformat()


def add(client, *events):
    listed = [{"asset": asset, "at": day(number), "kind": kind} for asset, number, kind in events]
    ok(client.post("/v1/fleets/f/events", json={"events": listed}))


def register(client, **details):
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": name, **own} for name, own in details.items()]}))


def plan(client, **query):
    answer = ok(client.get("/v1/fleets/f/plan", params=query))
    return answer, {row["asset"]: row for row in answer["assets"]}


@pytest.fixture
def fleet(client):
    """On day 100, three assets that were last repaired 50, 30 and 10 days ago, under a known model."""
    settings = {"observed_from": day(0), "observed_until": day(100), "start": "new", "model": RENEWAL, "costs": COSTS}
    ok(client.put("/v1/fleets/f", json=settings))
    add(client, ("late", 50, "failure"), ("=soon", 70, "failure"), ("fresh", 90, "failure"), ("gone", 5, "failure"))
    register(client, gone={"retired_at": day(60)})
    client.fit = ok(client.post("/v1/fits", json={"fleet": "f"}))
    return client


def test_the_plan_lists_the_assets_in_service_by_due_date_with_their_risk(fleet):
    answer, rows = plan(fleet)
    assert list(rows) == ["late", "=soon", "fresh"]
    assert (answer["fit"], answer["horizon"], answer["due_now"], answer["due_within_horizon"]) == (
        fleet.fit["id"],
        30,
        1,
        3,
    )
    for row, age in zip(rows.values(), (50, 30, 10), strict=True):
        assert (row["action"], row["due_in"]) == ("preventive", pytest.approx(BEST_INTERVAL - age, abs=1e-3))
        assert row["risk"] == pytest.approx(-math.expm1((age / 100) ** 3 - ((age + 30) / 100) ** 3))
        assert row["quantiles"][1]["time"] == pytest.approx(100 * ((age / 100) ** 3 + math.log(2)) ** (1 / 3) - age)
    assert rows["late"]["reason"] == "Preventive work is overdue by 12 days; its risk of failure within 30 days is 32%."
    assert answer["expected_saving"]["rate"] == pytest.approx(3 * (11.19846522 - 3.94935) / 100, rel=1e-5)


def test_a_due_date_stays_put_as_days_pass_and_moves_with_new_events(fleet):
    first, before = plan(fleet)
    assert plan(fleet)[0] == first
    ok(fleet.patch("/v1/fleets/f", json={"observed_until": day(120)}))
    add(fleet, ("late", 110, "preventive"))
    second, after = plan(fleet)
    assert (after["=soon"]["due_date"], after["=soon"]["due_in"] < 0) == (before["=soon"]["due_date"], True)
    assert (after["late"]["rank"], after["late"]["due_date"][:10]) == (3, day(148)[:10])
    assert second["fit"] == first["fit"]


def test_an_asset_with_its_own_costs_has_its_own_policy(fleet):
    register(fleet, fresh={"costs": {"failure": 2000, "preventive": 2}}, late={"costs": {"preventive": 20}})
    _, rows = plan(fleet)
    own = ok(fleet.post("/v1/policies", json={"fleet": "f", "asset": "fresh", "policy": {"kind": "pm_interval"}}))
    assert list(rows) == ["fresh", "=soon", "late"]
    assert rows["fresh"]["policy"]["interval"] == pytest.approx(own["policy"]["interval"], rel=1e-4)
    assert (rows["late"]["action"], rows["late"]["due_date"]) == ("none", None)


def test_covariates_stretch_the_interval_as_a_pricing_for_that_asset_does(fleet):
    register(fleet, **{name: {"covariates": {"load": n}} for n, name in enumerate(["late", "=soon", "fresh", "gone"])})
    ok(
        fleet.post(
            "/v1/fits", json={"fleet": "f", "model": RENEWAL | {"covariates": ["load"], "effects": {"load": 0.9}}}
        )
    )
    assert plan(fleet)[1]["fresh"]["policy"]["interval"] == pytest.approx(BEST_INTERVAL * math.exp(-0.6), rel=1e-4)


def test_without_costs_the_assets_are_ranked_by_risk(fleet):
    ok(fleet.patch("/v1/fleets/f", json={"costs": None}))
    answer, rows = plan(fleet, horizon=5)
    assert (list(rows), answer["expected_saving"]) == (["late", "=soon", "fresh"], None)
    assert {row["action"] for row in rows.values()} == {"none"}
    assert "not_priced" in codes(answer)


def test_pages_come_from_one_plan_and_the_file_keeps_text_as_text(fleet):
    first, _ = plan(fleet, limit=2, sort="asset")
    add(fleet, ("another", 99, "failure"))
    rest, _ = plan(fleet, cursor=first["next_cursor"], sort="asset")
    assert [row["asset"] for row in first["assets"] + rest["assets"]] == ["=soon", "fresh", "late"]
    assert rest["next_cursor"] is None
    file = fleet.get("/v1/fleets/f/plan", headers={"Accept": "text/csv"})
    lines = list(csv.DictReader(io.StringIO(file.text)))
    assert [line["asset"] for line in lines] == ["late", "'=soon", "fresh", "another"]
    assert (lines[0]["due_date"][:10], lines[0]["fit"]) == (day(88)[:10], fleet.fit["id"])
    refused(fleet.get("/v1/fleets/f/plan", params={"cursor": "0" * 32 + "-1"}), "cursor", "start again")


def test_an_asset_that_the_model_cannot_take_keeps_its_line(fleet):
    ok(fleet.post("/v1/fits", json={"fleet": "f", "model": RENEWAL | {"family": "nhpp"}}))
    register(fleet, odd={"start": "stationary"})
    _, rows = plan(fleet)
    assert (rows["odd"]["risk"], rows["odd"]["rank"]) == (None, 4)
    assert "no steady state" in rows["odd"]["reason"]


def test_with_no_fit_the_plan_says_how_to_get_one(client):
    ok(client.put("/v1/fleets/f", json={}))
    refused(client.get("/v1/fleets/f/plan"), "fleet", 'POST /v1/fits with {"fleet": "f"}', 409)


def test_from_events_and_two_costs_to_a_plan_that_owns_its_uncertainty(client):
    ok(client.put("/v1/fleets/f", json={"costs": COSTS}))
    events = [
        {"asset": history.asset, "time": time, "kind": kind}
        for history in simulate(Model.from_document(RENEWAL), assets=12, horizon=300, seed=3)
        for time, kind, *_ in [*history.events, (300, "end")]
    ]
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    fit = ok(client.post("/v1/fits", json={"fleet": "f"}))
    assert [each["model"]["family"] for each in fit["candidates"] if each["chosen"]] == ["renewal"]
    assert fit["reason"].startswith("renewal")
    assert "draws" not in fit

    answer, rows = plan(client)
    low, high = answer["pricing"]["intervals"]["interval"]
    assert low < BEST_INTERVAL < high
    assert (answer["uncertainty"], answer["pricing"]["probability_beats_run_to_failure"]) == ("predictive", 1)
    asked = {"fleet": "f", "asset": "simulated-03", "horizons": [answer["horizon"]]}
    life, plug_in = (ok(client.post("/v1/rul", json=asked | more)) for more in ({}, {"uncertainty": "plug_in"}))
    assert rows["simulated-03"]["risk"] == pytest.approx(life["failure_probability"][0]["probability"])
    assert rows["simulated-03"]["quantiles"][2]["time"] == pytest.approx(life["quantiles"][2]["time"])
    assert life["quantiles"][2]["time"] > plug_in["quantiles"][2]["time"]
    assert (life["uncertainty"], plug_in["uncertainty"], "plug_in" in codes(life)) == ("predictive", "plug_in", False)


def test_a_measured_asset_is_inspected_when_its_risk_is_reached_and_can_be_overdue(client):
    model = {
        "family": "gamma_process",
        "failure_level": 10,
        "parameters": {"coefficient": 1, "rate": 10, "exponent": 1},
    }
    ok(client.put("/v1/fleets/f", json={"observed_from": day(0), "observed_until": day(60), "start": "new"}))
    readings = [("worn", 40, 9), ("sound", 60, 5), ("failed", 55, 11)]
    events = [
        {"asset": asset, "at": day(number), "kind": "inspection", "level": level} for asset, number, level in readings
    ]
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    ok(client.post("/v1/fits", json={"fleet": "f", "model": model}))
    _, rows = plan(client)
    then = ok(client.post("/v1/next-inspection", json={"fleet": "f", "asset": "worn", "as_of": day(40), "risk": 0.05}))
    assert [(name, row["action"]) for name, row in rows.items()] == [
        ("failed", "corrective_replace"),
        ("worn", "inspect"),
        ("sound", "inspect"),
    ]
    assert (rows["worn"]["due_date"], rows["worn"]["due_in"]) == (then["due_date"], pytest.approx(then["due_in"] - 20))


def test_a_rule_without_a_due_date_is_passed_over_even_where_it_is_cheapest():
    rates = {"dynamic_pm": 0.9, "virtual_age_limit": 1.0, "pm_interval": 1.005, "run_to_failure": 2.0}
    candidates = [{"policy": {"kind": kind}, "cost_rate": rate} for kind, rate in rates.items()]
    cheapest = price(Model(**RENEWAL), Policy("dynamic_pm"), COSTS)
    assert simplest(replace(cheapest, cost_rate=0.9, details={"candidates": candidates})).kind == "pm_interval"
