"""From a fleet's records to the histories that a fit sees."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.http import codes, ok, refused
from tests.support.imports import histories, send, stored, times

WINDOW = {"observed_from": "2020-01-01", "observed_until": "2021-01-01"}
CONSTANT_RATE = {"family": "hpp", "parameters": {"scale": 1000}}


def fill(client, log, register=None, **settings):
    ok(client.put("/v1/fleets/f", json=settings))
    if register:
        ok(client.post("/v1/fleets/f/assets", json={"assets": register}))
    ok(send(client, "asset,time,kind,level\n" + "\n".join(log)))
    return histories(client)


def test_the_start_follows_from_what_is_known_of_the_installation(client):
    register = [
        {"asset": "young", "installed_at": "2020-12-01"},
        {"asset": "old", "installed_at": "2019-01-01", "covariates": {"make": "ABB", "length": 2}},
        {"asset": "overhauled", "installed_at": "2019-01-01", "start": "stationary_after_repair"},
        {"asset": "unknown"},
        {"asset": "replaced", "installed_at": "2010-01-01"},
    ]
    log = ["old,2020-01-11,failure", "stray,2020-01-11,failure", "replaced,2019-12-22,replacement"]
    found, _ = fill(client, log, register, **WINDOW)
    assert {name: (each["start"], each.get("calendar_age"), each["end"]) for name, each in found.items()} == {
        "young": ("new", None, 31),
        "old": ("in_service", 365, 366),
        "overhauled": ("stationary_after_repair", None, 366),
        "unknown": ("stationary", None, 366),
        "replaced": ("in_service", 10, 366),
        "stray": ("stationary", None, 366),
    }
    assert (times(found["old"]), found["old"]["covariates"]) == ([10], {"make": "ABB", "length": 2})

    ok(client.patch("/v1/fleets/f", json={"start": "in_service"}))
    found, warnings = histories(client)
    assert found.keys() == {"young", "old", "overhauled", "replaced"}
    assert warnings == {"no_installation_date", "events_before_window"}
    refused(client.get("/v1/fleets/f/histories?asset=unknown"), "start", "installed_at")
    own = {"assets": [{"asset": "unknown", "start": "in_service"}]}
    refused(client.post("/v1/fleets/f/assets", json=own), "assets.0.installed_at")


def test_numeric_times_have_no_window_and_no_calendar_age(client):
    assert "window_not_used" in fill(client, ["A,1,failure"], **WINDOW)[1]
    ok(client.patch("/v1/fleets/f", json={"start": "in_service"}))
    refused(client.get("/v1/fleets/f/histories"), "start", "dated events")


@pytest.mark.parametrize("unit", [1, 0.1, 3600])
def test_failures_within_a_span_of_the_first_count_as_one(client, unit):
    log = [
        f"A,{time * unit:.1f},{kind}"
        for time, kind in [(4, "CM"), (1, "CM"), (2, "PM"), (3, "CM"), (5, "CM"), (9, "end")]
    ]
    found, warnings = fill(client, log, merge_within=round(3 * unit, 1))
    assert times(found["A"]) == pytest.approx([1 * unit, 2 * unit, 5 * unit])
    assert (warnings, len(stored(client, "id"))) == ({"failures_merged"}, 6)


def test_a_day_is_the_fleets_own(client):
    log = [f"A,2020-06-{when},failure" for when in ("01 00:30", "01 23:30", "02 00:30")]
    assert fill(client, log, timezone="Europe/Oslo", **WINDOW)[1] == {"same_day_failures"}
    ok(client.patch("/v1/fleets/f", json={"merge_within": "day"}))
    found, warnings = histories(client)
    assert (np.diff(times(found["A"])), warnings) == (pytest.approx([1]), {"failures_merged"})


def test_a_day_needs_a_unit_of_time(client):
    found, _ = fill(client, ["A,1,CM", "A,23,CM", "A,24,CM"], time_unit="hours", merge_within="day")
    assert times(found["A"]) == [1, 24]
    refused(client.patch("/v1/fleets/f", json={"time_unit": "km"}), "merge_within")


@pytest.mark.parametrize(
    ("log", "register", "expected"),
    [
        (["A,1,CM", "B,2,CM"], [], {"no_register", "no_end"}),
        (["A,1,CM", "A,3,end", "B,2,end"], [], set()),
        (
            ["A,1,CM", "A,3,end", "0,1,CM", "0,2,end"],
            ["A", "B"],
            {"not_in_register", "placeholder_asset", "no_records"},
        ),
        (["0,1,end", "1,1,CM", "1,2,end"], [], set()),
        (["A,0,inspection,0", "A,5,inspection,2", "B,5,PM,3", "C,4,failure,11"], [], set()),
    ],
)
def test_what_would_bias_a_fit_is_warned_of(client, log, register, expected):
    assert fill(client, log, [{"asset": name} for name in register])[1] == expected


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([100, 900, *range(2000, 3650, 10)], {"late_records": "2 failures before 2005-06-23"}),
        (range(0, 2001, 10), {"early_end_of_records": "0 failures after 2005-06-23"}),
        (3650 * np.random.default_rng(1).random(300) ** (1 / 3), {}),
    ],
    ids=["late", "stopped", "ageing"],
)
def test_a_window_longer_than_the_log_is_told_from_ageing(client, days, expected):
    log = [f"A,{date(2000, 1, 1) + timedelta(int(day))},failure" for day in days]
    fill(client, log, observed_from="2000-01-01", observed_until="2010-01-01")
    warnings = ok(client.get("/v1/fleets/f/histories"))["warnings"]
    found = {each["code"]: each["message"] for each in warnings if each["code"] != "same_day_failures"}
    assert found.keys() == expected.keys()
    assert all(expected[code] in found[code] for code in found)


@pytest.mark.parametrize(
    ("details", "query", "expected"),
    [
        ({"observed_until": "2024-03-01"}, {}, "2024-03-11"),
        ({"observed_until": "2024-03-01"}, {"as_of": 700}, "2024-03-15"),
        ({"installed_at": "2024-03-01"}, {}, "2024-03-21"),
    ],
)
def test_usage_turns_meter_time_into_dates(client, details, query, expected):
    fill(client, ["A,500,end"], [{"asset": "A", "usage_per_day": 50, **details}], time_unit="km")
    request = {"model": CONSTANT_RATE, "fleet": "f", "asset": "A", "horizons": [500], **query}
    assert ok(client.post("/v1/rul", json=request))["failure_probability"][0]["date"] == f"{expected}T00:00:00+00:00"


def test_a_meter_reading_with_no_date_is_taken_as_todays(client):
    fill(client, ["A,500,end"], [{"asset": "A", "usage_per_day": 50}], time_unit="km")
    assert "calendar_assumed" in codes(
        ok(client.post("/v1/rul", json={"model": CONSTANT_RATE, "fleet": "f", "asset": "A"}))
    )


def test_an_asset_known_only_from_its_events_goes_with_them(client):
    fill(client, ["A,1,CM", "B,1,CM"], [{"asset": "A"}])
    ok(client.delete("/v1/fleets/f/events?all=true"))
    assert ok(client.get("/v1/fleets/f/assets"))["assets"] == [{"asset": "A"}]
