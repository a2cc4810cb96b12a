import json

import pytest
from fastapi.testclient import TestClient

from overhaul.api import gate, limits
from overhaul.fleets import imports, keys
from tests.support.http import history, ok, refused
from tests.support.records import CONSTANT_RATE, add_failures, event_count, failures_file, small_fleet
from tests.support.server import AS_JOB

RUL = {"model": {"family": "hpp", "parameters": {"scale": 10}}, "history": {}}


def bearer(database, name, **rights):
    return {"Authorization": f"Bearer {keys.create(database, name, **rights)}"}


def test_without_a_key_only_this_machine_is_served(client):
    for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        ok(client.get("/v1/fleets", headers={"Host": host, "Origin": f"http://{host}"}))
    for host in ("plant.example", "127.0.0.1.plant.example", "[", ""):
        refused(client.get("/v1/fleets", headers={"Host": host}), saying="Host", status=403)
    for origin in ("https://plant.example", "null", "http://127.0.0.1:9"):
        refused(client.put("/v1/fleets/f", json={}, headers={"Origin": origin}), saying="Origin", status=403)
    from_afar = TestClient(client.app, base_url="http://127.0.0.1", client=("192.0.2.1", 1))
    refused(from_afar.get("/v1/fleets"), saying="overhaul keys create", status=403)
    assert ok(client.get("/v1/fleets"))["fleets"] == []


def test_a_key_is_stored_hashed_and_revoking_the_last_one_opens_nothing(client, database):
    secret = keys.create(database, "cmms")
    assert secret not in repr(keys.every(database))
    for headers in ({"X-API-Key": secret}, {"Authorization": f"bearer {secret}", "Host": "plant.example"}):
        ok(client.get("/v1/fleets", headers=headers))
    keys.revoke(database, "cmms")
    refused(client.get("/v1/fleets", headers={"X-API-Key": secret}), saying="revoked", status=401)
    assert client.get("/v1/fleets").headers["WWW-Authenticate"] == "Bearer"
    ok(client.get("/readyz"))


def test_a_read_only_key_reads_and_calculates_but_changes_nothing(client, database):
    small_fleet(client)
    others = ok(client.post("/v1/rul", json=RUL, headers=AS_JOB))
    client.headers.update(bearer(database, "dashboard", read_only=True))
    ok(client.post("/v1/rul", json=RUL))
    for path, operations in ok(client.get("/openapi.json"))["paths"].items():
        for method, operation in operations.items():
            if method != "get" and "decisions" not in operation["tags"]:
                answer = client.request(method, path.format(fleet="f", id=others["id"]), json={})
                refused(answer, saying="read-only", status=403)
    own = ok(client.post("/v1/rul", json=RUL, headers=AS_JOB))
    assert ok(client.delete(f"/v1/jobs/{own['id']}"))["status"] == "cancelled"
    assert event_count(client) == 40


def test_a_key_for_some_fleets_sees_only_those_and_their_fits_and_jobs(client, database):
    fits = {}
    for fleet in ("mine", "7"):
        small_fleet(client, fleet)
        fits[fleet] = ok(client.post("/v1/fits", json={"fleet": fleet}))["id"]
    inline = {"model": CONSTANT_RATE, "histories": [history(3, 9)]}
    loose = ok(client.post("/v1/fits", json=inline))["id"]
    job = ok(client.post("/v1/rul", json={"fit": fits["mine"], "history": {}}, headers=AS_JOB))
    client.headers.update(bearer(database, "site", fleets=["mine", "future"]))

    assert [fleet["name"] for fleet in ok(client.get("/v1/fleets"))["fleets"]] == ["mine"]
    assert [fit["id"] for fit in ok(client.get("/v1/fits"))["fits"]] == [fits["mine"]]
    ok(client.get(f"/v1/jobs/{job['id']}"))
    ok(client.post("/v1/rul", json={"fleet": "mine", "asset": "A"}))
    ok(client.get(client.post("/v1/rul", json=RUL, headers=AS_JOB).headers["Location"]))
    ok(client.post("/v1/fleets/future/imports", content=failures_file(3)))
    for answer in (
        client.post("/v1/rul", json={"fleet": 7, "asset": "A"}),
        client.post("/v1/rul", json={"fleet": "mine", "asset": "A", "fit": fits["7"]}),
        client.post("/v1/rul", content=json.dumps({"fit": loose, "history": {}})),
        client.post("/v1/fits", json=inline),
        client.get("/v1/fits?fleet=mine&fleet=7"),
        client.get(f"/v1/fits/{loose}/histories"),
    ):
        refused(answer, saying="limited to the fleets", status=403)


def test_json_without_a_content_type_is_taken_as_json(calculator):
    assert ok(calculator.post("/v1/rul", content=json.dumps(RUL)))["mean"] == pytest.approx(10)


@pytest.mark.parametrize("depth", [limits.DEEPEST + 1, 100_000])
def test_deep_nesting_is_refused(calculator, depth):
    refused(calculator.post("/v1/rul", content="[" * depth + "]" * depth), "body", "nested")


def test_a_long_list_is_refused_by_name(calculator):
    request = RUL | {"history": {"events": [0] * (limits.LONGEST_LIST + 1)}}
    refused(calculator.post("/v1/rul", json=request), "history.events", "100,001 items")


def test_a_large_body_is_refused_whether_or_not_it_declares_its_length(client, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_BODY", 1000)
    monkeypatch.setattr(imports, "LARGEST_FILE", 10_000)
    file = failures_file(10_000).encode()
    for path, body in (("/v1/rul", b" " * 1001), ("/v1/fleets/f/imports", file)):
        refused(client.post(path, content=body), saying="larger than", status=413)
        refused(client.post(path, content=iter([body])), saying="larger than", status=413)
    refused(client.post("/v1/fleets/f/imports", files={"file": file}), status=413)
    ok(client.post("/v1/fleets/f/imports", content=failures_file(200)))
    refused(add_failures(client, range(100)), status=413)
    assert event_count(client) == 200


def test_a_full_queue_or_server_says_when_to_come_back(client, database, configure, monkeypatch):
    configure(queue_limit=1)
    ok(client.post("/v1/rul", json=RUL, headers=AS_JOB), 202)
    monkeypatch.setattr(gate, "MOST_AT_ONCE", 1)
    full_queue = client.post("/v1/rul", json=RUL, headers=AS_JOB)
    monkeypatch.setattr(gate, "MOST_AT_ONCE", 0)
    for answer, status in ((full_queue, 429), (client.post("/v1/rul", json=RUL), 503)):
        refused(answer, status=status)
        assert int(answer.headers["Retry-After"]) > 0
    ok(client.get("/healthz"))
