"""A night's re-fits by one `overhaul worker` and by two, with the default settings: one job at a time in each."""

import time
from contextlib import ExitStack, closing
from datetime import datetime
from subprocess import DEVNULL

from overhaul.jobs import plans
from overhaul.store import jobs
from overhaul.store.database import Database
from tests.benchmarks import fleets, stored
from tests.benchmarks.measuring import Run
from tests.benchmarks.table import Row
from tests.support.http import ok
from tests.support.server import AS_JOB, job_when, wait_for_compiler, working

_NAMES = [f"f{index}" for index in range(20)]
_ASSETS = 5000


def rows():
    simulated = dict.fromkeys(_NAMES, fleets.failures("ara_inf", _ASSETS))
    for name in stored.DATABASES:
        with stored.database(name) as url, stored.served(url, "--no-jobs") as client:
            stored.store(url, simulated, model={"family": "ara_inf"})
            one, two = (_refits(url, client, count) for count in (1, 2))
        assert one.answer == two.answer
        work = f"{len(_NAMES)} fleets of {_ASSETS:,} assets re-fitted by two workers, {name}"
        yield Row(work, "one worker", two, one, faster=1.7)


def _refits(url, client, count):
    """From the start of the first job to the end of the last. The plans that would follow are cancelled."""
    with ExitStack() as stack:
        workers = [stack.enter_context(working(url, log=DEVNULL)) for _ in range(count)]
        for worker in workers:
            wait_for_compiler(worker)
        sent = [ok(client.post(f"/v1/fleets/{name}/refits?force=true", headers=AS_JOB)) for name in _NAMES]
        while ok(client.get(f"/v1/jobs/{sent[-1]['id']}"))["status"] == "queued":
            time.sleep(0.5)
        done = [job_when(client, job) for job in reversed(sent)]
        megabytes = sum(map(stored.largest_process, workers))
        with closing(Database(url)) as database, database.writing() as transaction:
            for name in _NAMES:
                if plan := jobs.under_way(transaction, name, [plans.REFRESH]):
                    jobs.end(transaction, plan, "cancelled")
    assert {job["result"]["outcome"] for job in done} == {"accepted"}
    models = [ok(client.get(f"/v1/fits/{job['result']['fit']}"))["model"] for job in done]
    began, ended = ([datetime.fromisoformat(job[field]) for job in done] for field in ("started_at", "finished_at"))
    return Run((max(ended) - min(began)).total_seconds(), megabytes, models)
