from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.http import ok, refused
from tests.support.imports import histories, times

WINDOW = {"observed_from": "2020-01-01", "observed_until": "2021-01-01"}


def add(client, *events):
    return client.post("/v1/fleets/f/events", json={"events": list(events)})


def event(asset, when, kind="failure", **fields):
    return {"asset": asset, "at" if isinstance(when, str) else "time": when, "kind": kind, **fields}


@pytest.fixture
def fleet(client):
    ok(client.put("/v1/fleets/f", json={}), 201)
    return client


def test_put_replaces_settings_patch_changes_some_and_neither_touches_data(fleet):
    ok(add(fleet, event("A", 1)))
    ok(fleet.put("/v1/fleets/f", json={"time_unit": "km", "costs": {"failure": 5}}), 200)
    patched = ok(fleet.patch("/v1/fleets/f", json={"time_unit": None, "start": "stationary"}))
    assert (patched["time_unit"], patched["start"], patched["costs"]) == ("days", "stationary", {"failure": 5})
    replaced = ok(fleet.put("/v1/fleets/f", json={}))
    assert (replaced["start"], replaced["costs"], replaced["events"]) == (None, None, 1)


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"timezone": "../etc"}, "timezone"),
        ({"observed_from": "2021-02-30"}, "observed_from"),
        ({"observed_from": "2022-01-01", "observed_until": "2021-01-01"}, "observed_until"),
        ({"model": {"family": "hpp", "parameters": {"frailty_variance": 1}}}, "model.parameters.frailty_variance"),
    ],
)
def test_bad_settings_create_no_fleet(client, settings, field):
    refused(client.put("/v1/fleets/f", json=settings), field)
    refused(client.get("/v1/fleets/f"), "fleet", status=404)


def test_deleting_a_fleet_takes_its_data_and_fits_and_no_others(fleet):
    ok(add(fleet, event("A", 1)))
    ok(fleet.post("/v1/fits", json={"fleet": "f", "model": {"family": "hpp"}}))
    ok(fleet.post("/v1/fleets/other/imports", content="asset,time,kind\nA,1,failure"))
    ok(fleet.delete("/v1/fleets/f"), 204)
    assert [(each["name"], each["events"]) for each in ok(fleet.get("/v1/fleets"))["fleets"]] == [("other", 1)]
    assert ok(fleet.get("/v1/fits"))["fits"] == []
    assert ok(fleet.put("/v1/fleets/f", json={}))["assets"] == 0


def test_ids_are_any_text(fleet):
    names = ["00417", "417", "P-101/A", "Kühler 2", "'; DROP TABLE events; --", "<script>", "%_"]
    ok(add(fleet, *(event(name, 1) for name in names)))
    assert histories(fleet)[0].keys() == set(names)
    assert list(histories(fleet, asset="%_")[0]) == ["%_"]
    refused(add(fleet, event("a\0b", 1)), "events.0.asset", "control character")


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (event("B", -1), "events.2.time"),
        (event("B", "2020-01-01"), "events.2.time"),
        (event("B", "yesterday"), "events.2.at"),
        (event("A", 11), "events.2.time"),
        (event("B", 1, id="x"), "events.2.id"),
        (event("B", 1, level_after=2), "events.2.level_after"),
        ({"asset": "B", "kind": "failure"}, "events.2.time"),
    ],
)
def test_a_batch_with_one_bad_event_stores_nothing(fleet, bad, field):
    refused(add(fleet, event("A", 1, id="x"), event("A", 10, "end"), bad), field)
    stored = ok(fleet.get("/v1/fleets/f"))
    assert (stored["assets"], stored["events"]) == (0, 0)


def test_the_end_binds_later_batches_until_it_is_moved(fleet):
    ok(add(fleet, event("A", 5), event("A", 10, "end"), event("B", 8)))
    refused(add(fleet, event("A", 12)), "events.0.time", "after the end")
    refused(add(fleet, event("B", 7, "end")), "events.0.time", "before some of its stored events")
    ok(add(fleet, event("A", 12), event("A", 20, "end")))
    assert histories(fleet)[0]["A"]["end"] == 20


def test_events_sent_again_change_nothing_and_an_id_corrects_its_event(fleet):
    batch = [event("A", 5), event("A", 5), event("A", 9, id=77)]
    assert ok(add(fleet, *batch)) == {"accepted": 3, "corrected": 0, "duplicates": 0}
    assert ok(add(fleet, *batch)) == {"accepted": 0, "corrected": 0, "duplicates": 3}
    assert ok(add(fleet, event("A", 7, id="77"))) == {"accepted": 1, "corrected": 1, "duplicates": 0}
    assert times(histories(fleet)[0]["A"]) == [5, 5, 7]


def test_overlapping_batches_at_once_leave_each_event_once(fleet):
    batches = [[event(f"A{n % 5}", n) for n in range(first, first + 30)] for first in range(0, 80, 10)]
    with ThreadPoolExecutor(8) as pool:
        reports = list(pool.map(lambda batch: ok(add(fleet, *batch)), batches))
    assert sum(report["accepted"] for report in reports) == ok(fleet.get("/v1/fleets/f"))["events"] == 100


def test_events_are_paged_and_deleted(fleet):
    ok(add(fleet, *(event("AB"[n % 2], n, id=f"e{n}") for n in range(7))))
    seen, query = [], {"limit": 3}
    while query.get("cursor", "") is not None:
        page = ok(fleet.get("/v1/fleets/f/events", params=query))
        seen, query["cursor"] = seen + [each["id"] for each in page["events"]], page["next_cursor"]
    assert seen == [f"e{n}" for n in range(7)]
    refused(fleet.delete("/v1/fleets/f/events"), "id")
    assert ok(fleet.delete("/v1/fleets/f/events", params={"id": ["e0", "e2", "none"]})) == {"deleted": 2}
    assert ok(fleet.delete("/v1/fleets/f/events", params={"asset": "B"})) == {"deleted": 3}
    assert times(histories(fleet)[0]["A"]) == [4, 6]


def test_an_asset_keeps_the_fields_that_an_update_leaves_out(fleet):
    def store(**fields):
        return fleet.post("/v1/fleets/f/assets", json={"assets": [{"asset": "A", **fields}]})

    assert ok(store(installed_at="2020-01-01", initial_age=3))["created"] == 1
    assert ok(store(initial_age=None, costs={"failure": 9}))["updated"] == 1
    refused(store(retired_at="2019-01-01"), "assets.0.retired_at", "before installed_at")
    listed = ok(fleet.get("/v1/fleets/f/assets"))["assets"]
    assert listed == [{"asset": "A", "installed_at": "2020-01-01", "costs": {"failure": 9}}]


def test_dated_histories_follow_the_window_and_the_register(fleet):
    ok(fleet.put("/v1/fleets/f", json=WINDOW))
    register = [
        {"asset": "young", "installed_at": "2020-03-01", "retired_at": "2020-04-01"},
        {"asset": "quiet"},
        {"asset": "future", "installed_at": "2022-01-01"},
    ]
    ok(fleet.post("/v1/fleets/f/assets", json={"assets": register}))
    ok(add(fleet, event("young", "2020-03-11T12:00"), event("young", "2020-02-01"), event("old", "2020-01-03")))
    ok(add(fleet, event("old", "2021-06-01")))
    found, warnings = histories(fleet)
    assert found == {
        "young": {"start": "new", "end": 31, "events": [{"time": 10.5, "kind": "failure"}]},
        "old": {"start": "stationary", "end": 366, "events": [{"time": 2, "kind": "failure"}]},
        "quiet": {"start": "stationary", "end": 366, "events": []},
    }
    assert warnings == {"events_before_installation", "events_after_window", "assets_outside_window", "not_in_register"}
    assert times(histories(fleet, as_of="2022-01-01")[0]["old"]) == [2, 517]


def test_elapsed_time_is_real_time_across_a_clock_change(fleet):
    settings = {"timezone": "Europe/Oslo", "time_unit": "hours", "observed_from": "2021-03-28"}
    ok(fleet.put("/v1/fleets/f", json=settings))
    ok(add(fleet, event("A", "2021-03-29"), event("A", "2021-03-29T00:00Z")))
    found, warnings = histories(fleet)
    assert times(found["A"]) == [23, 25]
    assert warnings == {"window_assumed", "same_day_failures"}
    refused(fleet.patch("/v1/fleets/f", json={"time_unit": "km"}), "time_unit", "hours")


def test_numeric_histories_end_at_their_end_row_or_else_their_last_event(fleet):
    ok(add(fleet, event("A", 4), event("A", 9, "end"), event("B", 6), event("C", 3, "end")))
    found, warnings = histories(fleet)
    assert {name: each["end"] for name, each in found.items()} == {"A": 9, "B": 6, "C": 3}
    assert "no_end" in warnings
    assert [each["end"] for each in histories(fleet, as_of=5)[0].values()] == [5, 5, 3]
    refused(fleet.get("/v1/fleets/f/histories", params={"as_of": "2020-01-01"}), "as_of", "a number")
