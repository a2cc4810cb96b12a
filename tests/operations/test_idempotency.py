from concurrent.futures import ThreadPoolExecutor

import pytest

from overhaul.fleets import keys
from overhaul.store import receipts
from tests.support.http import ok, refused
from tests.support.records import add_failures, event_count, failures_file, small_fleet
from tests.support.server import AS_JOB, until

KEY = {"Idempotency-Key": "order-17"}


@pytest.mark.parametrize(
    ("path", "sent", "headers"),
    [
        ("/v1/fits", {"json": {"fleet": "f"}}, {}),
        ("/v1/fits", {"json": {"fleet": "f"}}, AS_JOB),
        ("/v1/fleets/f/refits", {}, {}),
        ("/v1/fleets/f/assets", {"json": {"assets": [{"asset": "B"}]}}, {}),
        ("/v1/fleets/f/events", {"json": {"events": [{"asset": "B", "time": 1, "kind": "failure"}]}}, {}),
        ("/v1/fleets/f/imports", {"files": {"file": failures_file(5)}}, {}),
        ("/v1/fleets/f/imports", {"content": failures_file(5)}, AS_JOB),
        ("/v1/fleets/f/webhooks", {"json": {"url": "https://cmms.example.com/"}}, {}),
    ],
)
def test_a_request_sent_again_gets_the_first_answer(client, database, path, sent, headers):
    small_fleet(client)
    first, again = (client.post(path, headers=KEY | headers, **sent) for _ in range(2))
    assert ok(again, first.status_code) == ok(first)
    assert again.headers.get("Location") == first.headers.get("Location")
    assert (first.headers.get("Idempotent-Replayed"), again.headers["Idempotent-Replayed"]) == (None, "true")
    assert ok(client.post(path, headers=headers, **sent)) != ok(first)


def test_a_key_stands_for_one_request_of_one_client(client, database):
    small_fleet(client)
    small_fleet(client, "g")
    refused(add_failures(client, [-1], headers=KEY))
    ok(add_failures(client, [1], headers=KEY))
    refused(add_failures(client, [2], headers=KEY), "Idempotency-Key", "another request")
    refused(add_failures(client, [1], "g", headers=KEY), "Idempotency-Key", "another request")
    refused(add_failures(client, [2], headers={"Idempotency-Key": "k" * 256}), "Idempotency-Key", "255")
    client.headers["X-API-Key"] = keys.create(database, "other")
    assert ok(add_failures(client, [2], headers=KEY))["accepted"] == 1


def test_a_key_is_free_again_after_a_day(client):
    small_fleet(client)
    ok(add_failures(client, [1], headers=KEY))
    with client.app.state.database.writing() as transaction:
        transaction.exec_driver_sql(f"UPDATE receipts SET created_at = created_at - {25 * 3600 * 10**6}")
    assert ok(add_failures(client, [2], headers=KEY))["accepted"] == 1


def test_a_request_that_is_still_under_way_is_not_started_twice(client):
    small_fleet(client)
    with ThreadPoolExecutor() as pool:
        with client.app.state.database.writing() as transaction:
            transaction.exec_driver_sql("UPDATE fleets SET name = name")
            first = pool.submit(add_failures, client, [1], headers=KEY)
            until(lambda: client.app.state.under_way)
            refused(add_failures(client, [1], headers=KEY), "Idempotency-Key", "under way", status=409)
        assert ok(first.result()) == ok(add_failures(client, [1], headers=KEY))


@pytest.mark.parametrize("route", ["events", "imports"])
def test_the_work_is_undone_if_another_replica_answered_first(client, monkeypatch, route):
    small_fleet(client)
    ok(add_failures(client, [1], headers=KEY))
    monkeypatch.setattr(receipts, "find", lambda *_: None)  # as it was when this request began
    if route == "events":
        refused(add_failures(client, [2], headers=KEY), status=409)
    else:
        refused(client.post("/v1/fleets/f/imports", content=failures_file(5), headers=KEY), status=409)
    assert event_count(client) == 41
