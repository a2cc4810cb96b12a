"""The real command, in a process of its own. Keyword arguments are its OVERHAUL_* settings."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx

from tests.support.http import ok

OVERHAUL = (sys.executable, "-m", "overhaul")
AS_JOB = {"Prefer": "respond-async"}


def environment(database_url, **settings):
    chosen = {"database_url": database_url, **settings}
    return os.environ | {f"OVERHAUL_{name.upper()}": str(value) for name, value in chosen.items()}


def overhaul(database_url, *arguments, **settings):
    """Run a subcommand to its end."""
    variables = environment(database_url, **settings)
    return subprocess.run([*OVERHAUL, *arguments], env=variables, capture_output=True, text=True, timeout=300)


@contextmanager
def started(database_url, *arguments, command=OVERHAUL, cwd=None, log=None, **settings):
    """A subcommand that runs until it is stopped, in a process group of its own."""
    options = {"env": environment(database_url, **settings), "cwd": cwd, "stdout": subprocess.PIPE, "stderr": log}
    with subprocess.Popen([*command, *arguments], text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


@contextmanager
def client_of(process):
    greeting = process.stdout.readline()
    url = re.search(r"http://127\.0\.0\.1:\d+", greeting)
    assert url, greeting
    with httpx.Client(base_url=url[0], timeout=120, trust_env=False) as client:
        client.process = process
        yield client


@contextmanager
def running(database_url, *options, **more):
    """A client of `overhaul serve` on a free loopback port. `client.process` is the server."""
    with started(database_url, "serve", "--port", "0", *options, **more) as process, client_of(process) as client:
        yield client


@contextmanager
def working(database_url, **settings):
    """The process of an `overhaul worker` that is ready."""
    with started(database_url, "worker", **settings) as process:
        assert "running the jobs" in process.stdout.readline()
        yield process


def until(condition, seconds=120):
    """The first true value of `condition()`, for what another process does in its own time."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def job_when(client, job, *statuses):
    """The job, once it has one of these statuses, or else has ended."""

    def reached():
        now = ok(client.get(f"/v1/jobs/{job['id']}"))
        return now["status"] in (*statuses, "succeeded", "failed", "cancelled") and now

    return until(reached)


def _living(process):
    """The parent of each living process that `process` started, and its own."""
    table = subprocess.run(
        ["ps", "-A", "-o", "pid=,ppid=,pgid=,stat="], capture_output=True, text=True, check=True
    ).stdout
    rows = map(str.split, table.splitlines())
    return {
        int(pid): int(parent) for pid, parent, group, state in rows if int(group) == process.pid and state[0] != "Z"
    }


def family_of(process):
    """The ids of the living processes that `process` started, with its own."""
    return set(_living(process))


def wait_for_compiler(process):
    """Before any calculation, the only grandchild of a server or worker is the one that compiles in the background."""
    until(lambda: all(process.pid in pair for pair in _living(process).items()))
