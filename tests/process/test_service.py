"""One `overhaul serve`, with its children and its worker."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families
from standardwebhooks import Webhook

from overhaul.cli import main
from tests.support.http import ok, refused
from tests.support.receiver import receiving
from tests.support.records import event_count, failures_file, small_fleet
from tests.support.server import AS_JOB, family_of, job_when, running, until


def metrics_of(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@pytest.mark.slow
def test_jobs_webhooks_metrics_and_logs(database_url, tmp_path):
    with (
        (tmp_path / "log").open("w") as log,
        receiving(500) as receiver,
        running(database_url, log=log, webhook_hosts=receiver.host, log_level="debug") as client,
    ):
        small_fleet(client)
        webhook = ok(client.post("/v1/fleets/f/webhooks", json={"url": f"{receiver.url}?token=hush"}))
        refit = ok(client.post("/v1/fleets/f/refits", headers=AS_JOB | {"X-Request-ID": "order-17"}), 202)
        assert job_when(client, refit)["result"]["outcome"] == "accepted"

        request = {"fleet": "f", "asset": "A"}
        good, bad = (ok(client.post("/v1/rul", json=request | more, headers=AS_JOB)) for more in ({}, {"asset": "B"}))
        assert job_when(client, good)["result"] == ok(client.post("/v1/rul", json=request))
        assert job_when(client, bad)["error"] == refused(
            client.post("/v1/rul", json=request | {"asset": "B"}), status=404
        )
        assert ok(client.delete(f"/v1/jobs/{good['id']}"))["status"] == "succeeded"

        small = ok(client.post("/v1/fleets/g/imports", files={"file": failures_file(300)}, headers=AS_JOB))
        assert job_when(client, small)["progress"] == 1
        large = ok(client.post("/v1/fleets/g/imports", content=failures_file(500_000), headers=AS_JOB))
        job_when(client, large, "running")
        assert ok(client.delete(f"/v1/jobs/{large['id']}"))["status"] == "cancelled"

        until(lambda: metrics_of(client)["overhaul_webhook_deliveries", "delivered"])
        first, second = (Webhook(webhook["secret"]).verify(*message) for message in receiver.messages)
        assert first == second
        assert event_count(client, "g") == 300
        until(lambda: metrics_of(client)["overhaul_jobs", "succeeded"] == 4)  # the re-fit queued a new plan
        metrics = metrics_of(client)
        assert metrics["overhaul_requests_total", "POST", "/v1/fleets/{fleet}/imports", "202"] == 2
        assert [metrics["overhaul_jobs", status] for status in ("succeeded", "failed", "cancelled")] == [4, 1, 1]
        assert metrics["overhaul_workers",] == 1
        ok(client.get("/readyz", headers={"X-API-Key": "hush"}))
    assert client.process.returncode == 0
    until(lambda: not family_of(client.process))
    text = (tmp_path / "log").read_text()
    lines = list(map(json.loads, text.splitlines()))
    assert {line["message"] for line in lines if line.get("request_id") == "order-17"} == {"request", "job"}
    assert "hush" not in text
    assert webhook["secret"] not in text


def test_keys_are_made_listed_and_revoked(database_url, monkeypatch, capsys):
    monkeypatch.setenv("OVERHAUL_DATABASE_URL", database_url)
    assert main(["migrate"]) == main(["keys", "create", "site", "--read-only", "--fleet", "a", "--fleet", "b"]) == 0
    secret = capsys.readouterr().out.splitlines()[-1]
    assert secret.startswith("ovh_")
    assert main(["keys", "create", "site"]) == main(["keys", "revoke", "nobody"]) == 1
    assert main(["keys", "revoke", "site"]) == main(["keys", "list"]) == 0
    shown = capsys.readouterr().out
    assert "site\tread-only\ta, b\trevoked" in shown
    assert secret not in shown


@pytest.mark.parametrize(("name", "value"), [("OVERHAUL_TIME_LIMIT", "soon"), ("OVERHAUL_PROCESSES", "0")])
def test_a_bad_setting_is_named(monkeypatch, capsys, name, value):
    monkeypatch.setenv(name, value)
    assert main(["migrate"]) == 1
    assert name in capsys.readouterr().err
