"""Several processes on one database, and work that must be stopped."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime

import httpx
import pytest
from dbos import DBOSClient, DBOSPortableJSONSerializer

from overhaul.fleets import fleet as fleets
from overhaul.intake.instants import now
from overhaul.store import schedules
from overhaul.store.database import Database
from tests.support.http import ok, refused
from tests.support.receiver import receiving
from tests.support.records import add_failures, event_count, failures_file, small_fleet
from tests.support.server import (
    AS_JOB,
    client_of,
    family_of,
    job_when,
    overhaul,
    running,
    started,
    until,
    wait_for_compiler,
    working,
)

pytestmark = pytest.mark.production

RUL = {"model": {"family": "hpp", "parameters": {"scale": 10}}, "history": {}}


@contextmanager
def holding(url, fleet="f"):
    """Keep a fleet locked, so that work on it goes on until the block ends."""
    with closing(Database(url)) as database, database.writing() as transaction:
        fleets.find(transaction, fleet, lock=True)
        yield


def blocked(url):
    """How many connections to Postgres wait for a lock."""
    with closing(Database(url)) as database, database.reading() as transaction:
        query = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
        return transaction.exec_driver_sql(query).scalar()


def set_schedule(url, cron, next_run_at):
    """Behind the API, which allows no more than a tick a minute."""
    with closing(Database(url)) as database, database.writing() as transaction:
        schedules.save(
            transaction, schedules.ScheduleRow(fleets.find(transaction, "f").row.id, cron, "UTC", next_run_at)
        )


def refits_of(client):
    return ok(client.get("/v1/fleets/f/refits"))["refits"]


@pytest.mark.parametrize(("ending", "attempts"), [(signal.SIGKILL, 2), (signal.SIGTERM, 1)])
def test_the_job_of_a_worker_that_ends_is_finished_once_by_another(either, ending, attempts):
    with running(either, "--no-jobs") as client:
        job = ok(client.post("/v1/fleets/f/imports", content=failures_file(800_000), headers=AS_JOB))
        with working(either, worker_timeout=3) as first:
            assert job_when(client, job, "running")["status"] == "running"
            first.send_signal(ending)
            assert first.wait(30) == (0 if ending == signal.SIGTERM else -ending)
            until(lambda: not family_of(first))
        assert event_count(client) == 0
        with working(either):
            job = job_when(client, job)
        assert (job["status"], job["attempts"]) == ("succeeded", attempts)
        assert job["result"]["accepted"] == event_count(client) == 800_000


def test_a_worker_that_was_only_frozen_does_not_store_its_fit_as_well(postgres):
    with running(postgres, "--no-jobs") as client, working(postgres, worker_timeout=3) as first, ExitStack() as stack:
        small_fleet(client)
        with holding(postgres):
            job = ok(client.post("/v1/fits", json={"fleet": "f"}, headers=AS_JOB))
            until(lambda: blocked(postgres) == 1)
            first.send_signal(signal.SIGSTOP)  # its child goes on
            try:
                stack.enter_context(working(postgres))
                until(lambda: blocked(postgres) == 2)
            finally:
                first.send_signal(signal.SIGCONT)
        job = job_when(client, job)
        until(lambda: not blocked(postgres))
        with holding(postgres):  # both attempts have ended
            assert [fit["id"] for fit in ok(client.get("/v1/fits"))["fits"]] == [job["result"]["id"]]


def test_two_replicas_start_together_on_an_empty_database_and_fire_each_tick_once(either):
    period, serve = 5, ("serve", "--port", "0")
    with started(either, *serve) as one, started(either, *serve) as other, client_of(one), client_of(other) as client:
        small_fleet(client)
        ok(client.post("/v1/fleets/f/refits", headers=AS_JOB))
        until(lambda: refits_of(client))
        set_schedule(either, f"*/{period} * * * * *", (now() // 10**6 // period + 2) * period * 10**6)
        until(lambda: len(refits_of(client)) > 4)
        ok(client.delete("/v1/fleets/f/schedule"))
        with closing(Database(either)) as database, database.reading() as transaction:
            query = "SELECT created_at FROM jobs WHERE client IS NULL AND kind = 'refits' ORDER BY created_at"
            ticks = [instant // 10**6 // period for instant in transaction.exec_driver_sql(query).scalars()]
    assert len(ticks) >= 4
    assert ticks == list(range(ticks[0], ticks[0] + len(ticks)))


def test_a_schedule_set_through_the_api_fires_and_downtime_is_made_up_once(sqlite):
    with running(sqlite, "--no-jobs") as client:
        small_fleet(client)
        set_schedule(sqlite, "0 0 29 2 *", 0)
        with working(sqlite):
            until(lambda: refits_of(client))
            ok(add_failures(client, [500]))
            due = ok(client.put("/v1/fleets/f/schedule", json={"cron": "* * * * *"}))["next_run_at"]
            until(lambda: len(refits_of(client)) > 1)
        second, first = refits_of(client)
    assert [(each["trigger"], each["outcome"]) for each in (first, second)] == [("schedule", "accepted")] * 2
    assert 0 <= (datetime.fromisoformat(second["created_at"]) - datetime.fromisoformat(due)).total_seconds() < 30


def test_time_limits_and_cancelling_end_the_process_and_store_nothing(postgres):
    with (
        receiving() as receiver,
        running(postgres, "--no-jobs", time_limit=8, processes=1, webhook_hosts=receiver.host) as client,
        working(postgres, job_time_limit=8, webhook_hosts=receiver.host) as worker,
        ThreadPoolExecutor() as pool,
    ):
        wait_for_compiler(client.process)
        wait_for_compiler(worker)
        small_fleet(client)
        ok(client.post("/v1/fleets/f/webhooks", json={"url": receiver.url}))
        ok(client.post("/v1/rul", json=RUL))
        idle = [family_of(process) for process in (client.process, worker)]
        with holding(postgres):
            slow = pool.submit(client.post, "/v1/fits", json={"fleet": "f"})
            until(lambda: blocked(postgres))
            crowd = [pool.submit(client.post, "/v1/fits", json={"fleet": "f"}) for _ in range(2)]
            ok(client.post("/v1/rul", json=RUL))
            assert not slow.done()
            refused(slow.result(), saying="Prefer: respond-async", status=422)
            turned_away = [each.result() for each in crowd if each.result().status_code == 503]
            assert turned_away[0].headers["Retry-After"]
            assert family_of(client.process) == idle[0]

            cancelled = ok(client.post("/v1/fits", json={"fleet": "f"}, headers=AS_JOB))
            until(lambda: family_of(worker) != idle[1])
            ok(client.delete(f"/v1/jobs/{cancelled['id']}"))
            until(lambda: family_of(worker) == idle[1], seconds=6)

            late = ok(client.post("/v1/fleets/f/refits", headers=AS_JOB))
            until(lambda: family_of(worker) != idle[1])
            until(lambda: family_of(worker) == idle[1])
        assert job_when(client, late)["error"]["status"] == 422
        assert job_when(client, cancelled)["status"] == "cancelled"
        assert ok(client.get("/v1/fits"))["fits"] == []
        message = json.loads(until(lambda: receiver.messages)[0][0])
        assert (message["type"], message["data"]["reason"]) == ("refit.failed", refits_of(client)[0]["reason"])
        assert "time limit of 8 s" in message["data"]["reason"]


@pytest.mark.parametrize("at_once", [1, 2])
def test_long_jobs_in_all_of_a_workers_places_hold_up_no_other(postgres, at_once):
    with running(postgres, jobs_at_once=at_once) as client:
        small_fleet(client)
        with holding(postgres):
            long = [ok(client.post("/v1/fits", json={"fleet": "f"}, headers=AS_JOB)) for _ in range(at_once)]
            assert job_when(client, ok(client.post("/v1/rul", json=RUL, headers=AS_JOB)))["status"] == "succeeded"
            assert [job_when(client, job, "running")["status"] for job in long] == ["running"] * at_once


def test_a_calculation_stops_when_its_client_hangs_up(postgres):
    with running(postgres, "--no-jobs") as client, closing(Database(postgres)) as database:
        wait_for_compiler(client.process)
        idle = family_of(client.process)
        ok(client.post("/v1/rul", json=RUL))
        assert family_of(client.process) > idle
        with database.writing() as transaction:
            transaction.exec_driver_sql("LOCK TABLE fleets")
            with pytest.raises(httpx.ReadTimeout):
                client.post("/v1/rul", json={"fleet": "f", "asset": "A"}, timeout=2)
            until(lambda: family_of(client.process) == idle)


def test_the_hourly_tidying_deletes_only_what_is_old(either):
    def counts():
        with database.reading() as transaction:
            return [transaction.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() for table in aged]

    def unfinished():
        with database.reading() as transaction:
            queries = ["jobs WHERE finished_at IS NULL", f"{workflows} WHERE completed_at IS NULL"]
            return any(transaction.exec_driver_sql(f"SELECT count(*) FROM {each}").scalar() for each in queries)

    workflows = "workflow_status" if either.startswith("sqlite") else "dbos.workflow_status"
    month = 31 * 86_400 * 10**6
    aged = {
        "jobs": f"finished_at = finished_at - {month}",
        "receipts": f"created_at = created_at - {month}",
        "refits": f"created_at = created_at - {month}",
        workflows: f"completed_at = completed_at - {month // 1000}",
    }
    with running(either) as client, closing(Database(either)) as database:
        small_fleet(client)
        for key in "abc":
            if key == "c":
                with database.writing() as transaction:
                    for table, change in aged.items():
                        transaction.exec_driver_sql(f"UPDATE {table} SET {change}")
            job_when(client, ok(client.post("/v1/fleets/f/refits", headers=AS_JOB | {"Idempotency-Key": key})))
            until(lambda: not unfinished())  # the refresh of the plan
        dbos = DBOSClient(system_database_engine=database.engine, serializer=DBOSPortableJSONSerializer())
        dbos.trigger_schedule("tidy").get_result()
        *ours, theirs = counts()
        assert ours == [2, 1, 2]
        assert theirs < 5
        assert [each["outcome"] for each in refits_of(client)] == ["skipped", "accepted"]


def test_a_job_whose_process_keeps_dying_fails_and_the_worker_goes_on(postgres):
    with running(postgres) as client:
        wait_for_compiler(client.process)
        small_fleet(client)
        idle = family_of(client.process)
        with holding(postgres):
            job = ok(client.post("/v1/fits", json={"fleet": "f"}, headers=AS_JOB))
            for _ in range(3):
                [child] = until(lambda: family_of(client.process) - idle)
                os.kill(child, signal.SIGKILL)
                until(lambda: child not in family_of(client.process))  # noqa: B023
            job = job_when(client, job)
        assert "died 3 times" in job["error"]["detail"]
        assert job_when(client, ok(client.post("/v1/rul", json=RUL, headers=AS_JOB)))["status"] == "succeeded"


def test_a_request_under_way_is_answered_before_the_server_stops(postgres):
    with running(postgres) as client, ThreadPoolExecutor() as pool:
        small_fleet(client)
        with holding(postgres):
            fit = pool.submit(client.post, "/v1/fits", json={"fleet": "f"})
            until(lambda: blocked(postgres))
            os.killpg(client.process.pid, signal.SIGTERM)  # as an init system does, to every process of the service
        ok(fit.result(), 201)
        assert client.process.wait(30) == 0
        until(lambda: not family_of(client.process))


def test_the_refit_command_reports_each_fleet(sqlite):
    with running(sqlite, "--no-jobs") as client:
        small_fleet(client)
        first, second = overhaul(sqlite, "refit"), overhaul(sqlite, "refit", "f", "nowhere")
        current = ok(client.get("/v1/fleets/f"))["current_fit"]
    assert (first.returncode, first.stdout) == (0, f"f: accepted. The current fit is {current}\n")
    assert second.returncode == 1
    assert [line.split(".")[0] for line in second.stdout.splitlines()] == ["f: skipped", "nowhere: failed"]
