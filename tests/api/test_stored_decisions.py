from datetime import datetime

import pytest

from overhaul import __version__
from overhaul.fleets import demo
from tests.support.http import codes, history, ok, refused

ROWS = ["A,2020-03-01", "A,2020-09-01", "A,2020-12-02", "B,2020-05-01", "B,2020-11-01"]
SETTINGS = {
    "observed_from": "2020-01-01",
    "observed_until": "2021-01-01",
    "start": "new",
    "model": {"family": "renewal"},
    "costs": {"failure": 10, "preventive": 1},
    "policy": {"kind": "pm_interval"},
}


def fill(client, name="f", rows=ROWS):
    ok(client.put(f"/v1/fleets/{name}", json=SETTINGS))
    ok(client.post(f"/v1/fleets/{name}/imports", content="asset,time,kind\n" + "".join(f"{r},failure\n" for r in rows)))
    return ok(client.post("/v1/fits", json={"fleet": name}), 201)


def test_a_fit_records_its_request_data_and_version(client):
    fit = fill(client)
    assert ok(client.get(f"/v1/fits/{fit['id']}")) == fit
    assert fit["request"] == {"fleet": "f", "model": {"family": "renewal"}}
    assert (fit["version"], fit["data"]["failures"]) == (__version__, 5)
    assert fill(client, "shuffled", ROWS[::-1])["fingerprint"] == fit["fingerprint"]
    assert fill(client, "fewer", ROWS[1:])["fingerprint"] != fit["fingerprint"]

    histories = ok(client.get("/v1/fleets/f/histories"))["histories"]
    inline = ok(client.post("/v1/fits", json={"model": {"family": "renewal"}, "histories": histories}))
    assert (inline["model"], inline["fingerprint"]) == (fit["model"], fit["fingerprint"])
    assert ok(client.get(f"/v1/fits/{inline['id']}/histories"))["histories"] == histories
    assert [each["id"] for each in ok(client.get("/v1/fits", params={"fleet": "f"}))["fits"]] == [fit["id"]]


def test_the_last_fit_of_the_whole_fleet_is_current_and_cannot_be_deleted(client):
    first = fill(client)
    second = ok(client.post("/v1/fits", json={"fleet": "f", "model": {"family": "hpp"}}))
    ok(client.post("/v1/fits", json={"fleet": "f", "as_of": "2020-10-01"}))
    assert ok(client.put("/v1/fleets/f", json={}))["current_fit"] == second["id"]
    refused(client.delete(f"/v1/fits/{second['id']}"), "fit", "current", 409)
    ok(client.delete(f"/v1/fits/{first['id']}"), 204)
    refused(client.get(f"/v1/fits/{first['id']}"), "fit", status=404)


def test_stored_and_inline_sources_give_one_answer(client):
    fit = fill(client)
    inline = history(60, 244, 336, end=366)
    answers = [
        ok(client.post("/v1/rul", json=model | data | {"uncertainty": "plug_in"}))
        for model in ({"fit": fit["id"]}, {"model": fit["model"]})
        for data in ({"fleet": "f", "asset": "A"}, {"history": inline})
    ]
    assert len({answer["mean"] for answer in answers}) == 1
    assert ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A", "uncertainty": "plug_in"})) == answers[0]
    assert {answer["uncertainty"] for answer in answers} == {"plug_in"}
    assert {"plug_in", "few_failures"} <= codes(answers[0])

    median = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A"}))["quantiles"][1]
    elapsed = datetime.fromisoformat(median["date"]) - datetime.fromisoformat(answers[0]["as_of"])
    assert elapsed.total_seconds() == pytest.approx(median["time"] * 86_400, abs=1)
    due = ok(client.post("/v1/next-inspection", json={"fleet": "f", "asset": "A", "risk": 0.5}))
    assert (due["due_in"], due["due_date"]) == (median["time"], median["date"])


def test_a_policy_takes_its_costs_from_the_asset_then_the_fleet_and_counts_from_the_last_maintenance(client):
    fill(client)
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": "B", "costs": {"failure": 1000}}]}))
    common, first, second = (
        ok(client.post("/v1/policies", json={"fleet": "f"} | asset)) for asset in ({}, {"asset": "A"}, {"asset": "B"})
    )
    assert first["policy"] == common["policy"]
    assert (first["due_in"], first["action"]) == (pytest.approx(common["policy"]["interval"] - 30), "none")
    assert second["policy"]["interval"] < 61
    assert (second["due_in"], second["action"]) == (0, "preventive")
    assert ok(client.post("/v1/next-inspection", json={"fleet": "f", "asset": "A"}))["due_in"] == first["due_in"]
    again = ok(client.post("/v1/policies", json={"fleet": "f", "policy": common["policy"]}))
    assert again["cost_rate"] == pytest.approx(common["cost_rate"], rel=1e-12)


def test_overrides_answer_a_what_if(client):
    fill(client)
    request = {"fleet": "f", "asset": "A", "overrides": {"shape": 1, "scale": 50}}
    assert ok(client.post("/v1/rul", json=request))["mean"] == pytest.approx(50)


def test_what_is_missing_or_has_changed_is_explained(client):
    ok(client.put("/v1/fleets/empty", json={}))
    refused(client.post("/v1/rul", json={"fleet": "empty", "asset": "A"}), "model", "no fit yet")
    refused(client.post("/v1/fits", json={"fleet": "empty", "model": {"family": "hpp"}}), "fleet", "nothing to fit")
    fill(client)
    refused(client.post("/v1/rul", json={"fleet": "f", "asset": "Z"}), "asset", "'Z'", 404)
    ok(client.patch("/v1/fleets/f", json={"start": None}))
    refused(client.post("/v1/fits", json={"fleet": "f", "model": {"family": "ara1"}}), "fleet.start", "asset 'A'")
    ok(client.patch("/v1/fleets/f", json={"time_unit": "hours"}))
    refused(client.post("/v1/rul", json={"fleet": "f", "asset": "A"}), "fit", "days")


def test_a_simulation_repeats_by_its_seed_and_can_be_fitted(client):
    fit = fill(client)
    request = {"fit": fit["id"], "assets": 20, "horizon": 900, "policy": {"kind": "pm_interval", "interval": 150}}
    first = ok(client.post("/v1/simulations", json=request))
    assert ok(client.post("/v1/simulations", json=request | {"seed": first["seed"]})) == first
    refit = ok(client.post("/v1/fits", json={"fit": fit["id"], "histories": first["histories"]}))
    assert refit["data"]["assets"] == 20
    assert refit["data"]["preventive_events"] > 0

    request = {"fleet": "f", "asset": "A", "horizon": 5, "policy": {"kind": "pm_interval", "interval": 31}, "seed": 1}
    future = ok(client.post("/v1/simulations", json=request))["histories"][0]
    assert (future["initial_age"], future["events"]) == (30, [{"time": 1, "kind": "preventive"}])


def test_the_demo_is_honest_about_the_signals_and_finds_the_truth_of_the_pumps(client):
    for _ in range(2):
        demo.load(client.app.state.database)
    (signals,), (pumps,) = (ok(client.get(f"/v1/fits?fleet={name}"))["fits"] for name in (demo.SIGNALS, demo.PUMPS))
    assert signals["log_likelihood"] == pytest.approx(-164.6834, abs=1e-4)
    assert {"no_wear", "not_identified"} <= codes(signals)
    request = {"fleet": demo.SIGNALS, "policy": {"kind": "pm_interval"}, "costs": SETTINGS["costs"]}
    advice = ok(client.post("/v1/policies", json=request))
    assert advice["policy"]["interval"] is None
    assert {"no_wear", "no_preventive_benefit"} <= codes(advice)

    assert "Simulated" in ok(client.get(f"/v1/fleets/{demo.PUMPS}"))["description"]
    for name, truth in {"scale": 900, "shape": 2.7, "rho": 0.4, "rho_pm": 0.8, "frailty_variance": 0.3}.items():
        assert abs(pumps["model"]["parameters"][name] - truth) < 3 * pumps["standard_errors"][name]
