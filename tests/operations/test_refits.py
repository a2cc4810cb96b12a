from datetime import UTC, datetime, timedelta

import pytest

from overhaul.fleets import fleet as fleets
from overhaul.fleets.fits import Draft
from overhaul.intake.instants import now
from overhaul.jobs import schedules
from overhaul.store import jobs
from tests.support.http import history, ok, refused
from tests.support.records import CONSTANT_RATE, add_failures, small_fleet


def refit(client, outcome, saying="", **query):
    answer = ok(client.post("/v1/fleets/f/refits", params=query))
    assert answer["outcome"] == outcome, answer
    assert saying in (answer["reason"] or "")
    assert answer["current_fit"] == ok(client.get("/v1/fleets/f"))["current_fit"]
    assert (answer["fit"] is not None and answer["fit"] == answer["current_fit"]) == (outcome == "accepted")
    return answer


def test_a_refit_happens_only_after_a_change_and_shows_what_changed(client):
    small_fleet(client)
    first = refit(client, "accepted")
    refit(client, "skipped", first["fit"])
    ok(client.patch("/v1/fleets/f", json={"description": "Pumps"}))
    refit(client, "skipped")
    ok(add_failures(client, [820]))
    changes = refit(client, "accepted")["changes"]
    assert changes["previous_fit"] == first["fit"]
    assert changes["parameters"] == {"scale": pytest.approx({"before": 10, "after": 20}, rel=1e-4)}
    assert changes["data"]["failures"] == {"before": 40, "after": 41}
    refit(client, "accepted", force=True)
    ok(client.patch("/v1/fleets/f", json={"model": {"family": "nhpp"}}))
    assert refit(client, "accepted")["changes"]["model"]["family"] == {"before": "hpp", "after": "nhpp"}
    outcomes = [each["outcome"] for each in ok(client.get("/v1/fleets/f/refits"))["refits"]]
    assert outcomes == ["accepted"] * 3 + ["skipped"] * 2 + ["accepted"]
    assert len(ok(client.get("/v1/fits?fleet=f"))["fits"]) == 4


def test_a_fleet_without_a_model_is_refitted_as_it_was_last_fitted(client):
    small_fleet(client, model=None)
    assert ok(client.get(f"/v1/fits/{refit(client, 'accepted')['fit']}"))["request"]["model"] == {"family": "auto"}
    ok(client.post("/v1/fits", json={"fleet": "f", "model": CONSTANT_RATE, "confidence": 0.8}))
    refit(client, "skipped")
    ok(add_failures(client, [500]))
    assert ok(client.get(f"/v1/fits/{refit(client, 'accepted')['fit']}"))["confidence"] == 0.8


def test_until_now_quiet_time_is_a_change_once_there_is_enough_of_it(client, monkeypatch):
    def day(number):
        return (datetime.now(UTC) + timedelta(number)).isoformat()

    ok(client.put("/v1/fleets/f", json={"model": CONSTANT_RATE, "observed_from": day(-1000), "observed_until": "now"}))
    events = [{"asset": "A", "at": day(-20 * number), "kind": "failure"} for number in range(1, 41)]
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    refit(client, "accepted")
    monkeypatch.setattr(fleets, "now", lambda: now() + 9 * 86_400 * 10**6)
    refit(client, "skipped")
    monkeypatch.setattr(fleets, "now", lambda: now() + 11 * 86_400 * 10**6)
    assert refit(client, "accepted")["changes"]["parameters"]["scale"]["after"] == pytest.approx(1011 / 40, rel=1e-4)
    for until in (day(0), day(1)):
        ok(client.patch("/v1/fleets/f", json={"observed_until": until[:10]}))
        refit(client, "accepted")


def test_a_refit_that_fails_or_fails_its_checks_leaves_the_old_fit(client):
    small_fleet(client)
    good = refit(client, "accepted")["fit"]
    ok(client.delete("/v1/fleets/f/events", params={"id": [f"at-{time}" for time in range(10, 220, 10)]}))
    assert refit(client, "rejected", "fell from 40 to 19")["current_fit"] == good
    refit(client, "skipped")
    ok(client.delete("/v1/fleets/f/events?all=true"))
    assert refit(client, "failed", "fleet")["current_fit"] == good
    ok(add_failures(client, [5]))
    assert refit(client, "rejected", "few_failures")["current_fit"] == good


def test_a_fit_that_did_not_converge_or_was_overtaken_does_not_become_current(client):
    small_fleet(client)
    database = client.app.state.database
    slow = Draft.read(database, {"fleet": "f"})
    current = refit(client, "accepted")["fit"]
    overtaken, stuck = slow.fitted(), slow.fitted()
    stuck.result["converged"] = False
    with database.writing() as transaction:
        assert slow.store_version(transaction, overtaken, "schedule").outcome == "held"
        assert slow.store_version(transaction, stuck, "fit").reason == "The fit did not converge."
    assert ok(client.get("/v1/fleets/f"))["current_fit"] == current


def test_a_pinned_fit_stays_until_it_is_unpinned(client):
    small_fleet(client)
    old = refit(client, "accepted")["fit"]
    ok(add_failures(client, [820]))
    newer = refit(client, "accepted")["fit"]
    assert ok(client.put(f"/v1/fits/{old}/pin")) == {"fleet": "f", "current_fit": old, "pinned": True}
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    ok(add_failures(client, [840]))
    newest = refit(client, "held", "pinned")["fit"]
    assert ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A"}))["fit"] == old
    refused(client.delete(f"/v1/fits/{old}"), status=409)
    assert ok(client.delete(f"/v1/fits/{newer}/pin"))["pinned"]
    assert ok(client.delete(f"/v1/fits/{old}/pin")) == {"fleet": "f", "current_fit": newest, "pinned": False}

    loose = ok(client.post("/v1/fits", json={"model": CONSTANT_RATE, "histories": [history(3, 9)]}))
    refused(client.put(f"/v1/fits/{loose['id']}/pin"), "fit", "no fleet", status=409)
    ok(client.patch("/v1/fleets/f", json={"time_unit": "km"}))
    refused(client.put(f"/v1/fits/{old}/pin"), "fit", "counts time in days", status=409)


def test_a_schedule_runs_by_the_clock_of_its_fleet(client):
    ok(client.put("/v1/fleets/f", json={"timezone": "Asia/Kolkata"}))
    refused(client.get("/v1/fleets/f/schedule"), saying="no schedule", status=404)
    schedule = ok(client.put("/v1/fleets/f/schedule", json={"cron": "30  2 * * mon"}))
    assert schedule["next_run_at"].endswith("T02:30:00+05:30")
    assert datetime.fromisoformat(schedule["next_run_at"]).weekday() == 0
    for cron in ("0 0 30 2 *", "* * * * * *", "61 * * * *", "*/0 * * * *", "R * * * *", "@daily", "0 0 * abc *"):
        refused(client.put("/v1/fleets/f/schedule", json={"cron": cron}), "cron")
    refused(client.put("/v1/fleets/f/schedule", json={"cron": "0 0 * * *", "timezone": "Mars"}), "timezone")
    assert ok(client.get("/v1/fleets/f/schedule")) == schedule
    ok(client.delete("/v1/fleets/f/schedule"))
    refused(client.get("/v1/fleets/f/schedule"), status=404)


def test_missed_ticks_make_one_refit_and_early_ones_none(client, database):
    def queued_after_tick(*, overdue):
        with database.writing() as transaction:
            fleet_id = fleets.find(transaction, "f").row.id
            if overdue:
                transaction.exec_driver_sql("UPDATE schedules SET next_run_at = 0")
        schedules.fire(database, fleet_id)
        with database.reading() as transaction:
            return jobs.waiting(transaction)

    small_fleet(client)
    schedule = ok(client.put("/v1/fleets/f/schedule", json={"cron": "0 0 1 1 *"}))
    assert [queued_after_tick(overdue=overdue) for overdue in (False, True, False, True)] == [0, 1, 1, 1]
    assert ok(client.get("/v1/fleets/f/schedule")) == schedule
