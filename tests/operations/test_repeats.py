"""An answer that is given again is never stale, whichever replica took the write."""

import asyncio
import threading
from types import SimpleNamespace

import pytest

from overhaul.api import tasks
from overhaul.api.lookups import Lookups
from tests.conftest import serving
from tests.support.http import ok, refused
from tests.support.imports import send
from tests.support.records import add_failures, small_fleet

ASKED = {"fleet": "f", "asset": "A"}
AGEING = {"family": "nhpp", "parameters": {"shape": 2}}


@pytest.fixture
def calculations(monkeypatch):
    done, perform = [], tasks.perform

    def counted(database, work, progress):
        done.append(work.kind)
        return perform(database, work, progress)

    monkeypatch.setattr(tasks, "perform", counted)
    return lambda: done.count("rul")


def fitted(client, fleet="f", model=AGEING):
    return ok(client.post("/v1/fits", json={"fleet": fleet, "model": model}))["id"]


def test_every_write_through_another_replica_is_seen_at_once(client, database_url, calculations):
    small_fleet(client)
    first = fitted(client)
    writes = [
        lambda other: add_failures(other, [450]),
        lambda other: send(other, "id,asset,time,kind\nat-450,A,470,failure\n"),
        lambda other: other.delete("/v1/fleets/f/events", params={"id": "at-450"}),
        lambda other: other.post("/v1/fleets/f/assets", json={"assets": [{"asset": "A", "initial_age": 50}]}),
        lambda other: other.patch("/v1/fleets/f", json={"merge_within": 15}),
        lambda other: other.post("/v1/fits", json={"fleet": "f"}),
        lambda other: other.put(f"/v1/fits/{first}/pin"),
        lambda other: other.delete(f"/v1/fits/{first}/pin"),
    ]
    before = ok(client.post("/v1/rul", json=ASKED))
    with serving(database_url) as other:
        for write in writes:
            ok(write(other))
            after, done = ok(client.post("/v1/rul", json=ASKED)), calculations()
            assert after != before
            assert (ok(client.post("/v1/rul", json=ASKED)), calculations()) == (after, done)
            assert ok(other.post("/v1/rul", json=ASKED)) == after
            before = after
        ok(other.delete("/v1/fleets/f"))
    refused(client.post("/v1/rul", json=ASKED), "fleet", status=404)


def test_an_answer_from_the_fit_of_another_fleet_ends_with_that_fit(client):
    small_fleet(client)
    small_fleet(client, "g")
    asked = ASKED | {"fit": fitted(client, "g")}
    assert ok(client.post("/v1/rul", json=asked)) == ok(client.post("/v1/rul", json=asked))
    ok(client.delete("/v1/fleets/g"))
    refused(client.post("/v1/rul", json=asked), "fit", status=404)


@pytest.mark.parametrize(
    ("time", "fleet", "asset", "asked"),
    [
        ("2020-01-01", {"observed_until": "now"}, {}, {}),
        ("2020-01-01", {}, {"observed_until": "now"}, {}),
        ("2020-01-01", {}, {}, {"as_of": "now"}),
        (100, {}, {"usage_per_day": 2}, {"as_of": 50}),
    ],
)
def test_an_answer_that_follows_the_clock_is_calculated_each_time(client, calculations, time, fleet, asset, asked):
    ok(client.put("/v1/fleets/f", json=fleet))
    ok(send(client, f"asset,time,kind\nA,{time},failure\n"))
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": "A", **asset}]}))
    for _ in range(2):
        ok(client.post("/v1/rul", json=ASKED | asked | {"model": {"family": "hpp", "parameters": {"scale": 9}}}))
    assert calculations() == 2


def test_those_who_come_during_a_query_share_the_next_one():
    begun, may_end, queries = threading.Event(), threading.Event(), []

    def look(_):
        queries.append(number := len(queries))
        begun.set()
        may_end.wait(60)
        return number

    async def ask_during_a_query():
        lookups = Lookups(SimpleNamespace(is_sqlite=False))
        first = asyncio.create_task(lookups.ask(look))
        await asyncio.to_thread(begun.wait, 60)
        later = [asyncio.create_task(lookups.ask(look)) for _ in range(3)]
        await asyncio.sleep(0)
        may_end.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(ask_during_a_query()) == [0, 1, 1, 1]
