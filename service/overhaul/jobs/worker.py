"""A worker: DBOS runs its queues and schedules, and a plain thread does what DBOS leaves undone."""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, Self

from dbos import DBOS, DBOSPortableJSONSerializer, ScheduleInput

from overhaul import logs
from overhaul.intake.instants import instant_of, now
from overhaul.jobs import delivery, ledger, queue, running, schedules
from overhaul.jobs.children import Children, Limit
from overhaul.jobs.work import Perform
from overhaul.settings import Settings
from overhaul.store import jobs, receipts, refits, webhooks, workers
from overhaul.store import schedules as schedule_rows
from overhaul.store.database import Database, StoreError

_OTHERS_AT_ONCE = 8  # deliveries, and as many ticks
_LONG_JOB = 10 * 10**6  # microseconds
_POLL, _JOB_POLL = 0.5, 0.1  # seconds between two looks at a queue
_LOOKS_AFTER_A_JOB = (0.005, 0.01, 0.03)  # seconds from each to the next
_BEAT = 1.0  # seconds
_MISSED_AFTER = 10 * 10**6  # microseconds past its time, when a tick is taken as lost
_LOGS_KEPT_DAYS = 30
_FLEET_SCHEDULE = "fleet-"


class Worker:
    """Runs jobs, ticks and deliveries inside its `with` block. A process can have one."""

    def __init__(self, database: Database, settings: Settings, perform: Perform) -> None:
        self._database, self._settings, self._id = database, settings, uuid.uuid4().hex
        self._children = Children(perform, settings, Limit.of_jobs(settings))
        self._stopping = threading.Event()
        self._upkeep = threading.Thread(target=self._keep_up, daemon=True)
        self._steady_since = self._last_beat = time.monotonic()
        self._places = 0

    def __enter__(self) -> Self:
        database = self._database
        DBOS(
            config={
                "name": queue.APPLICATION,
                "system_database_url": database.url,
                "application_version": queue.VERSION,
                "executor_id": self._id,
                "serializer": DBOSPortableJSONSerializer(),
                "scheduler_polling_interval_sec": 1,
                "sys_db_pool_size": 8,
                "run_migrations": False,
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        _workflow(queue.JOBS, self._run_job)
        _workflow(queue.WEBHOOKS, partial(delivery.attempt, database, self._settings.webhook_hosts))
        self._tick = _workflow(queue.TICKS, lambda _, fleet_id: schedules.fire(database, fleet_id))
        tidy = _workflow("tidy", lambda *_: tidy_up(database))
        self._beat()  # before it takes any work, or nobody would miss it
        DBOS.launch()
        for name in (queue.WEBHOOKS, queue.TICKS):
            DBOS.register_queue(name, worker_concurrency=_OTHERS_AT_ONCE, polling_interval_sec=_POLL)
        self._make_room()
        _schedule("tidy", tidy, "17 * * * *", "UTC")
        self._upkeep.start()
        logs.note("worker started", worker=self._id)
        return self

    def __exit__(self, *_: object) -> None:
        """Running jobs are stopped and put back in the queue."""
        busy = bool(ledger.RUNNING)
        self._stopping.set()
        self._upkeep.join(5)
        DBOS.destroy(workflow_completion_timeout_sec=5 if busy else 0)
        self._children.close()
        with suppress(StoreError), self._database.writing() as transaction:
            workers.beat(transaction, self._id, 0)
        logs.note("worker stopped", worker=self._id)

    def _run_job(self, key: str) -> None:
        running.run(self._database, self._children, self._id, self._stopping, key)
        threading.Thread(target=self._look_for_next, daemon=True).start()

    def _look_for_next(self) -> None:
        """More than once, since a job's place is free only when DBOS has recorded its end."""
        for seconds in _LOOKS_AFTER_A_JOB:
            if not self._stopping.wait(seconds):
                DBOS.wake_queue(queue.JOBS)

    def _keep_up(self) -> None:
        while not self._stopping.is_set():
            try:
                self._beat()
                self._make_room()
                self._recover()
                self._follow_schedules()
            except StoreError as error:
                logs.note(str(error), logging.WARNING)
            except Exception:
                logs.fault("upkeep failed")
            self._stopping.wait(_BEAT)

    def _beat(self) -> None:
        """Say that this worker lives and how far its jobs are, and learn which of them were cancelled."""
        with self._database.writing() as transaction:
            workers.beat(transaction, self._id, self._settings.worker_timeout)
            for key, watch in list(ledger.RUNNING.items()):
                if not jobs.change(transaction, key, progress=watch.progress):
                    watch.unwanted.set()
        beat = time.monotonic()
        if beat - self._last_beat > self._settings.worker_timeout / 2:
            self._steady_since = beat
        self._last_beat = beat

    def _make_room(self) -> None:
        """Add a place while a job is long, so that it holds up no other. DBOS keeps one number for all workers."""
        with self._database.reading() as transaction:
            places = self._settings.jobs_at_once + jobs.any_running_since(transaction, now() - _LONG_JOB)
        if places != self._places:
            DBOS.register_queue(queue.JOBS, worker_concurrency=places, polling_interval_sec=_JOB_POLL)
            self._places = places

    def _recover(self) -> None:
        """Queue the work of silent workers again. If the database was away, they first get time to speak up."""
        if time.monotonic() - self._steady_since < min(self._settings.worker_timeout / 2, 5):
            return
        with self._database.reading() as transaction:
            silent = [key for key in workers.silent(transaction) if key != self._id]
        if silent:
            if recovered := DBOS.recover_workflows(silent):
                logs.note("took over from silent workers", logging.WARNING, workers=silent, workflows=len(recovered))
            with self._database.writing() as transaction:
                workers.remove_silent(transaction, silent)

    def _follow_schedules(self) -> None:
        """Make DBOS's schedules match ours, and make up for ticks that fell while no worker ran."""
        with self._database.reading() as transaction:
            ours = {f"{_FLEET_SCHEDULE}{row.fleet_id}": row for row in schedule_rows.every(transaction)}
        theirs = {
            each["schedule_name"]: (each["schedule"], each["cron_timezone"])
            for each in DBOS.list_schedules(schedule_name_prefix=_FLEET_SCHEDULE)
        }
        for name in theirs.keys() - ours.keys():
            DBOS.delete_schedule(name)
        for name, row in ours.items():
            if theirs.get(name) != (row.cron, row.timezone):
                _schedule(name, self._tick, row.cron, row.timezone, row.fleet_id)
            if row.next_run_at < now() - _MISSED_AFTER:
                schedules.fire(self._database, row.fleet_id)


def _workflow(name: str, action: Callable[..., None]) -> Callable[..., None]:
    """A workflow of one step, which waits for a database that is away."""

    @DBOS.step(
        name=f"{name}.step",
        retries_allowed=True,
        max_attempts=100_000,
        max_interval_seconds=5,
        should_retry=lambda error: isinstance(error, StoreError),
    )
    def step(*arguments: Any) -> None:
        copy_context().run(action, *arguments)  # so that one job's request id is not logged with the next

    @DBOS.workflow(name=name)
    def workflow(*arguments: Any) -> None:
        step(*arguments)

    return workflow


def _schedule(name: str, workflow: Callable[..., None], cron: str, timezone: str, context: int | None = None) -> None:
    schedule: ScheduleInput = {
        "schedule_name": name,
        "workflow_fn": workflow,
        "schedule": cron,
        "cron_timezone": timezone,
        "context": context,
        "queue_name": queue.TICKS,
    }
    DBOS.apply_schedules([schedule])


def tidy_up(database: Database) -> None:
    """Delete what has been kept long enough."""
    ended, logged = (datetime.now(UTC) - timedelta(days) for days in (ledger.KEPT_DAYS, _LOGS_KEPT_DAYS))
    with database.writing() as transaction:
        receipts.remove_expired(transaction)
        jobs.remove_ended(transaction, instant_of(ended))
        webhooks.remove_deliveries(transaction, instant_of(logged))
        refits.remove_skipped(transaction, instant_of(logged))
    while old := DBOS.list_workflows(completed_before=ended.isoformat(), limit=1000, load_input=False):
        DBOS.delete_workflows([workflow.workflow_id for workflow in old])
