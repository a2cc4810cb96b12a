"""One made-up fleet in several vendors' dialects; see README.md."""

import json
from pathlib import Path

import pytest

from tests.support.http import ok, refused

FOLDER = Path(__file__).parent
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


def entries(*, refusals):
    chosen = [entry for entry in EXPECTED["files"] if ("refused_naming" in entry) == refusals]
    return [pytest.param(entry, id=entry["file"]) for entry in chosen]


def send(client, entry, query):
    return client.post("/v1/fleets/f/imports", params=query, content=(FOLDER / entry["file"]).read_bytes())


@pytest.mark.parametrize("entry", entries(refusals=False))
def test_each_dialect_gives_the_same_histories_and_needs_no_query_the_second_time(client, entry):
    ok(client.put("/v1/fleets/f", json=entry["fleet"]))
    first = ok(send(client, entry, entry["query"]))
    assert first["rows"] == first["accepted"] + sum(first["ignored"].values())
    for query in (entry["query"], {}):
        again = ok(send(client, entry, query))
        assert (again["accepted"], again["withdrawn"], again["duplicates"]) == (0, 0, first["accepted"])
    histories = ok(client.get("/v1/fleets/f/histories"))["histories"]
    found = {each["asset"]: [[event["time"], event["kind"]] for event in each["events"]] for each in histories}
    assert found == {
        asset: [[pytest.approx(time, abs=1e-4), kind] for time, kind in events]
        for asset, events in EXPECTED["events"].items()
    }


@pytest.mark.parametrize("entry", entries(refusals=True))
def test_what_is_in_doubt_is_refused(client, entry):
    before = ok(client.put("/v1/fleets/f", json=entry["fleet"]))
    refused(send(client, entry, entry["query"]), saying=entry["refused_naming"])
    assert ok(client.get("/v1/fleets/f")) == before
