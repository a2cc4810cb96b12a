"""Simulated fleets in a database, behind the real command."""

import os
from contextlib import closing, contextmanager, suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from overhaul.fleets import fleet
from overhaul.fleets.imports import import_file
from overhaul.store.database import Database
from tests.benchmarks.measuring import peak_megabytes
from tests.support.databases import empty_database
from tests.support.http import ok
from tests.support.server import family_of, running, wait_for_compiler

_POSTGRES = os.environ.get("OVERHAUL_TEST_POSTGRES")
DATABASES = {"SQLite": None} | ({"Postgres": _POSTGRES} if _POSTGRES else {})


@contextmanager
def database(name):
    with TemporaryDirectory() as folder, empty_database(Path(folder), DATABASES[name]) as url:
        yield url


@contextmanager
def served(url, *options):
    """A client of `overhaul serve`, once that is idle. It logs as it does by default, to a file."""
    with TemporaryFile() as log, running(url, *options, log=log) as client:
        wait_for_compiler(client.process)
        client.timeout = 600
        yield client


def store(url, simulated, **settings):
    """Import each fleet's failures under its name, with an `end` row for each asset."""
    with closing(Database(url)) as opened:
        opened.migrate()
        for name, failures in simulated.items():
            lines = ["asset,time,kind"]
            for index, (times, end) in enumerate(zip(failures.times.tolist(), failures.ends.tolist(), strict=True)):
                lines += [*(f"A{index},{time!r},failure" for time in times), f"A{index},{end!r},end"]
            fleet.put(opened, name, settings)
            assert import_file(opened, name, BytesIO("\n".join(lines).encode()), {})["accepted"] == len(lines) - 1


def fit(client, name, family):
    return ok(client.post("/v1/fits", json={"fleet": name, "model": {"family": family}}))


def largest_process(command):
    """The peak memory, in megabytes, of whichever has held most of a command and its children."""
    peaks = []
    for process in family_of(command):
        with suppress(FileNotFoundError):
            peaks.append(peak_megabytes(process))
    return max(peaks)
