"""Imports into an empty database, from opening the file to the commit, beside `csv.reader` over the same file."""

import csv
import os
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from tests.benchmarks import logs
from tests.benchmarks.measuring import measure, once
from tests.benchmarks.table import Growth, Row
from tests.support.databases import empty_database

_ROWS, _ASSETS, _MEGABYTES = 1_000_000, 10_000, 500


def rows():
    servers = {"SQLite": None, "Postgres": os.environ["OVERHAUL_TEST_POSTGRES"]}
    with tempfile.TemporaryDirectory() as temporary:
        folder, runs = Path(temporary), {}
        for name, write in (("work orders", logs.work_orders), ("bare rows", logs.bare)):
            file = write(folder / f"{name}.csv", _ROWS, _ASSETS)
            theirs = measure(_csv_reader, file)
            for database, server in servers.items():
                runs[name, database] = ours = _imported(file, server)
                work = f"import of {_ROWS:,} {name} ({file.stat().st_size / 1e6:.0f} MB), {database}"
                yield Row(work, "`csv.reader`", ours, theirs, slower=15, megabytes=_MEGABYTES)

        small = logs.bare(folder / "small.csv", _ROWS // 10, _ASSETS // 10)
        for database, server in servers.items():
            yield Growth(f"import, many assets, {database}", _imported(small, server), runs["bare rows", database])
        alone = [logs.bare(folder / f"alone {size}.csv", size, 1) for size in (_ROWS // 10, _ROWS)]
        for database, server in servers.items():
            yield Growth(f"import, one asset, {database}", *(_imported(file, server) for file in alone))


def _csv_reader(path):
    def count():
        with path.open(newline="") as file:
            return sum(1 for _ in csv.reader(file))

    return count


def _imported(path, server):
    """One run, since a second would find the events stored."""
    with tempfile.TemporaryDirectory() as folder, empty_database(Path(folder), server) as url:
        run = measure(_import, path, url, timing=once)
        assert _tally(_stored(url)) == _held_by(path), f"the import of {path.name} stored other events"
    return run


def _import(path, url):
    from overhaul.fleets.imports import import_file
    from overhaul.store.database import Database

    database = Database(url)
    database.migrate()

    def work():
        with path.open("rb") as file:
            return import_file(database, "plant", file, {})

    return work


def _stored(url):
    from overhaul.store import events, fleets
    from overhaul.store.database import Database

    with closing(Database(url)) as database, database.reading() as transaction:
        for key, asset, kind, _, at, *_ in events.records(transaction, fleets.find(transaction, "plant"), None):
            yield None if key.startswith("auto-") else key, asset, kind, at / 1e6


@cache
def _held_by(path):
    return _tally(logs.events_in(path))


def _tally(events):
    """A sum that tells one set of events from another, whatever their order."""
    return sum(map(hash, events))
