"""A night's re-fits by one `overhaul worker` and by two, with the default settings: one job at a time in each."""

import time
from contextlib import ExitStack
from datetime import datetime
from subprocess import DEVNULL

from tests.benchmarks import fleets, stored
from tests.benchmarks.measuring import Run
from tests.benchmarks.table import Row
from tests.support.http import ok
from tests.support.server import AS_JOB, job_when, wait_for_compiler, working

_FLEETS, _ASSETS = 20, 5000


def rows():
    for name in stored.DATABASES:
        one, two = (_refits(name, count) for count in (1, 2))
        assert one.answer == two.answer
        work = f"{_FLEETS} fleets of {_ASSETS:,} assets re-fitted by two workers, {name}"
        yield Row(work, "one worker", two, one, faster=1.7)


def _refits(database, count):
    """From the start of the first job to the end of the last. The plans that follow are not waited for."""
    fleet, names = fleets.failures("ara_inf", _ASSETS), [f"f{index}" for index in range(_FLEETS)]
    with stored.database(database) as url, stored.served(url, "--no-jobs") as client, ExitStack() as stack:
        stored.store(url, dict.fromkeys(names, fleet), model={"family": "ara_inf"})
        workers = [stack.enter_context(working(url, log=DEVNULL)) for _ in range(count)]
        for worker in workers:
            wait_for_compiler(worker)
        jobs = [ok(client.post(f"/v1/fleets/{name}/refits", headers=AS_JOB)) for name in names]
        while ok(client.get(f"/v1/jobs/{jobs[-1]['id']}"))["status"] == "queued":
            time.sleep(0.5)
        jobs = [job_when(client, job) for job in reversed(jobs)]
        assert [job["result"]["outcome"] for job in jobs] == ["accepted"] * _FLEETS
        models = [ok(client.get(f"/v1/fits/{job['result']['fit']}"))["model"] for job in jobs]
        began, ended = (
            edge(datetime.fromisoformat(job[field]) for job in jobs)
            for edge, field in ((min, "started_at"), (max, "finished_at"))
        )
        return Run((ended - began).total_seconds(), sum(map(stored.largest_process, workers)), models)
