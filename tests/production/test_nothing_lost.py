"""Kills, restarts and crowds."""

import itertools
import os
import random
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support.http import ok, refused
from tests.support.records import add_failures, event_count, failures_file, small_fleet
from tests.support.server import AS_JOB, environment, family_of, job_when, running, until

pytestmark = pytest.mark.production

ROWS = 5000


def stored_times(client):
    return sorted(event["time"] for event in ok(client.get("/v1/fleets/f/events?limit=10000"))["events"])


def test_sigkill_loses_no_acknowledged_write_and_leaves_no_half_import(either):
    numbers, batches, imports = itertools.count(), {}, {}

    def batch(client, number):
        times = range(3 * number, 3 * number + 3)
        return ok(add_failures(client, times, headers={"Idempotency-Key": str(number)} if number % 2 else {}))

    def upload(client, number):
        return ok(client.post(f"/v1/fleets/{number}/imports", content=failures_file(ROWS)))

    def stream(client, send, acknowledged):
        with suppress(httpx.TransportError):
            for number in itertools.islice(numbers, 1000):
                acknowledged[number] = False
                acknowledged[number] = bool(send(client, number))

    for round in (1, 2, 3):
        with running(either) as client, ThreadPoolExecutor() as pool:
            ok(client.put("/v1/fleets/f", json={}))
            streams = [pool.submit(stream, client, *each) for each in [(batch, batches), (upload, imports)] * 2]
            wanted = [(batches, sum(batches.values()) + 10), (imports, sum(imports.values()) + round)]
            until(lambda: all(sum(list(done.values())) >= least for done, least in wanted))  # noqa: B023
            client.process.kill()
            for each in streams:
                each.result()
            until(lambda: not family_of(client.process))

    assert not all(imports.values())
    with running(either) as client:
        for number, acknowledged in imports.items():
            assert event_count(client, number) in ({ROWS} if acknowledged else {0, ROWS})
        stored = [time // 3 for time in stored_times(client)]
        for number, acknowledged in batches.items():
            assert stored.count(number) in ({3} if acknowledged else {0, 3})
            if number % 2:  # whether its answer or its work was lost, sending it again counts it once
                assert batch(client, number)["accepted"] == 3


def test_32_clients_with_overlapping_batches_leave_exactly_the_right_events(either):
    def post(client, seed):
        """Each client's batches overlap those of others, in an order of its own."""
        choose, accepted = random.Random(seed), 0
        with httpx.Client(base_url=client.base_url, timeout=120, trust_env=False) as own:
            for part in range(4):
                times = choose.sample(range(10 * (seed + part), 10 * (seed + part) + 50), 50)
                headers = {"Idempotency-Key": f"{seed}-{part}"} if seed % 2 else {}
                accepted += ok(add_failures(own, times, headers=headers))["accepted"]
        return accepted

    with running(either) as one, running(either) as other, ThreadPoolExecutor(32) as pool:
        ok(one.put("/v1/fleets/f", json={}))
        assert sum(pool.map(post, [one, one, other, other] * 8, range(32))) == 390
        assert stored_times(other) == list(range(390))


def test_across_a_postgres_restart_requests_get_503_and_then_succeed(cluster, postgres):
    with running(postgres) as client:
        small_fleet(client)
        ok(client.post("/v1/fits", json={"fleet": "f"}))
        job = ok(client.post("/v1/fleets/g/imports", content=failures_file(400_000), headers=AS_JOB))
        assert job_when(client, job, "running")["status"] == "running"
        cluster.stop()
        try:
            for answer in (
                client.get("/readyz"),
                add_failures(client, [1]),
                client.post("/v1/fits", json={"fleet": "f"}),
            ):
                refused(answer, saying="database", status=503)
                assert answer.headers["Retry-After"]
            ok(client.get("/healthz"))
        finally:
            cluster.start()
        ok(client.get("/readyz"))
        ok(add_failures(client, [1]))
        assert ok(client.post("/v1/fits", json={"fleet": "f"}))["data"]["failures"] == 41
        assert job_when(client, job)["result"]["accepted"] == 400_000
        assert job_when(client, ok(client.post("/v1/fleets/f/refits", headers=AS_JOB)))["status"] == "succeeded"


def test_a_server_stops_while_its_job_waits_for_the_database_and_the_job_is_not_lost(cluster, postgres):
    with running(postgres) as client:
        job = ok(client.post("/v1/fleets/g/imports", content=failures_file(400_000), headers=AS_JOB))
        assert job_when(client, job, "running")["status"] == "running"
        cluster.stop()
        try:
            client.process.terminate()
            assert client.process.wait(60) == 0
            until(lambda: not family_of(client.process))
        finally:
            cluster.start()
    with running(postgres, worker_timeout=3) as client:
        assert job_when(client, job)["result"]["accepted"] == 400_000


def test_a_backup_of_a_running_service_restores_as_the_manual_says(either, cluster, tmp_path):
    is_sqlite = either.startswith("sqlite")
    manual = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
    backup, restore = (
        block
        for block in re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
        if ("$FILE" if is_sqlite else "pg_") in block
    )

    def run(script, url):
        more = {"FILE": url.removeprefix("sqlite:///"), "PATH": f"{cluster.programs}:{os.environ['PATH']}"}
        subprocess.run(["bash", "-e"], input=script, text=True, env=environment(url) | more, cwd=tmp_path, check=True)

    pages = ["/v1/fleets", "/v1/fits", "/v1/fleets/f/events", "/v1/fleets/f/refits", "/v1/fleets/f/schedule"]
    with running(either, "--no-jobs") as client:
        small_fleet(client)
        ok(client.post("/v1/fleets/f/refits"))
        ok(client.put("/v1/fleets/f/schedule", json={"cron": "0 0 29 2 *"}))
        job = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A", "uncertainty": "plug_in"}, headers=AS_JOB))
        before = [ok(client.get(page)) for page in pages]
        run(backup, either)
        ok(client.delete("/v1/fleets/f"))
        client.process.kill()  # which leaves SQLite's log behind, with the deletion in it
    restored = either if is_sqlite else cluster.new_database()
    run(restore, restored)
    with running(restored) as client:
        assert [ok(client.get(page)) for page in pages] == before
        assert job_when(client, job)["result"]["mean"] == pytest.approx(10, rel=1e-4)
        ok(add_failures(client, [1]))
