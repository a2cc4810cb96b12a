"""Parts that live once leave the plan and the forecast when they fail."""

import math
import random
from datetime import datetime, timedelta

import pytest

from tests.support.http import codes, ok, refused

COSTS = {"failure": 10, "preventive": 1}
MODEL = {"family": "renewal", "parameters": {"scale": 1000, "shape": 3}}


def parts():
    """For each part, how long it ran and whether it then failed."""
    draw = random.Random(14)
    lives = [(draw.weibullvariate(1000, 3), draw.uniform(300, 1200)) for _ in range(60)]
    return {f"A{index}": (min(life, seen), life <= seen) for index, (life, seen) in enumerate(lives)}


SURVIVORS = {name: age for name, (age, failed) in parts().items() if not failed}
FAILED = next(name for name in parts() if name not in SURVIVORS)


def store(client, *, ends_at_failure=True, **settings):
    events = [{"asset": name, "time": age, "kind": "failure"} for name, (age, failed) in parts().items() if failed]
    events += [
        {"asset": name, "time": age, "kind": "end"}
        for name, (age, failed) in parts().items()
        if ends_at_failure or not failed
    ]
    ok(client.put("/v1/fleets/f", json={"costs": COSTS, "time_unit": "hours", **settings}))
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    return ok(client.post("/v1/fits", json={"fleet": "f"}))


@pytest.mark.parametrize("ends_at_failure", [True, False])
@pytest.mark.parametrize("repairable", [False, None])
def test_only_the_survivors_are_planned_for(client, repairable, ends_at_failure):
    fit = store(client, ends_at_failure=ends_at_failure, repairable=repairable)
    plan = ok(client.get("/v1/fleets/f/plan"))
    assert (fit["model"]["family"], "taken_as_not_repairable" in codes(fit)) == ("renewal", repairable is None)
    assert {row["asset"] for row in plan["assets"]} == SURVIVORS.keys()
    assert plan["pricing"]["policy"] == {"kind": "pm_interval", "interval": pytest.approx(382, rel=0.1)}
    asked = {"fleet": "f", "asset": FAILED}
    refused(client.post("/v1/rul", json=asked), "asset", "has failed")
    answer = ok(client.post("/v1/next-inspection", json=asked))
    assert (answer["action"], answer["due_in"], "asset_ended" in codes(answer)) == ("none", None, True)


def test_a_replacement_cost_prices_age_replacement_too(client):
    store(client, repairable=False, model=MODEL, costs={"failure": 10, "replacement": 1})
    pricing = ok(client.get("/v1/fleets/f/plan"))["pricing"]
    assert pricing["policy"] == {"kind": "block_replacement", "period": pytest.approx(382.456, rel=1e-4)}


def test_a_part_that_is_removed_in_time_makes_way_for_a_new_one(client):
    draw, events = random.Random(1), []
    for index in range(90):
        life = draw.weibullvariate(1000, 3)
        kind = "end" if index >= 80 else "failure" if life < 800 else "preventive"
        events.append({"asset": f"A{index}", "time": min(life, 800) / (2 if kind == "end" else 1), "kind": kind})
    ok(client.put("/v1/fleets/f", json={"costs": COSTS, "repairable": False}))
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    plan = ok(client.get("/v1/fleets/f/plan"))
    assert (plan["in_service"], plan["today"]["policy"]) == (10, {"kind": "pm_interval", "interval": 800})
    assert plan["pricing"]["policy"]["interval"] == pytest.approx(382, rel=0.2)


def test_the_setting_overrules_what_the_records_suggest(client):
    store(client, repairable=True, model=MODEL)
    assert ok(client.get("/v1/fleets/f/plan"))["in_service"] == 60


def test_each_survivor_fails_or_is_removed_at_most_once(client):
    store(client, repairable=False, model=MODEL)
    asked = {"fleet": "f", "horizons": [400, 5000], "quantiles": [0.999]}
    alone, planned = (
        ok(client.post("/v1/forecasts", json=asked | more)) for more in ({}, {"policy": {"kind": "plan"}})
    )
    expected = sum(-math.expm1((age / 1000) ** 3 - ((age + 400) / 1000) ** 3) for age in SURVIVORS.values())
    assert alone["periods"][0]["failures"]["mean"] == pytest.approx(expected, rel=0.01)
    assert alone["total"]["failures"] == {"mean": 40, "quantiles": [{"p": 0.999, "value": 40}]}
    assert planned["total"]["failures"]["mean"] + planned["total"]["planned_work"]["mean"] == pytest.approx(40)


def test_a_failure_ends_a_dated_history_and_what_follows_it_is_named(client):
    window = {"observed_from": "2020-01-01", "observed_until": "2022-01-01", "start": "new"}
    ok(client.put("/v1/fleets/f", json={"repairable": False, "model": MODEL, **window}))
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": "sound"}]}))
    dates = [(datetime.fromisoformat("2020-01-01") + timedelta(days)).isoformat() for days in (100, 300)]
    ok(
        client.post(
            "/v1/fleets/f/events", json={"events": [{"asset": "A", "at": at, "kind": "failure"} for at in dates]}
        )
    )
    found = ok(client.get("/v1/fleets/f/histories"))
    assert [(each["end"], len(each["events"])) for each in found["histories"]] == [(100, 1), (731, 0)]
    assert "events_after_failure" in codes(found)
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    assert [row["asset"] for row in ok(client.get("/v1/fleets/f/plan"))["assets"]] == ["sound"]
