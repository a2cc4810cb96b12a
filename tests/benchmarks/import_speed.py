"""Time the import of a simulated Maximo export into the empty database that OVERHAUL_DATABASE_URL names."""

import argparse
import csv
import random
import resource
import tempfile
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from overhaul.fleets import fleet, histories, imports
from overhaul.settings import Settings
from overhaul.store.database import Database


def write(file, rows, assets, *, plain):
    chance, writer, start = random.Random(1), csv.writer(file), datetime(2010, 1, 1, tzinfo=UTC)
    maximo = ["WONUM", "SITEID", "ASSETNUM", "DESCRIPTION", "WORKTYPE", "STATUS", "ACTSTART"]
    writer.writerow(["asset", "time", "kind"] if plain else maximo)
    for number in range(rows):
        asset, at = f"P-{chance.randrange(assets):05}", start + timedelta(minutes=chance.randrange(7_000_000))
        kind, status = chance.choice(["CM", "PM"]), "CAN" if chance.random() < 0.03 else "CLOSE"
        text = f'Seal leak on the 2" line,\nsee log {number}. ' + "Checked and returned to service. " * 3
        order = [4_000_000 + number, "PLANT1", asset, text, kind, status, f"{at:%m/%d/%y %I:%M %p}"]
        writer.writerow([asset, at.isoformat(), kind] if plain else order)
    file.flush()


@contextmanager
def timed(name):
    wall, processor = time.perf_counter(), time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{name:16}{wall:7.2f} s, of which {processor:6.2f} s in this process; peak so far {peak:4.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--assets", type=int, default=10_000)
    parser.add_argument("--plain", action="store_true", help="only the columns asset, time and kind")
    options, database = parser.parse_args(), Database(Settings().database_url)
    database.migrate()
    with tempfile.TemporaryFile("w+", newline="") as file:
        write(file, options.rows, options.assets, plain=options.plain)
        print(f"{options.rows:,} rows, {file.tell() / 1e6:.0f} MB")
        file.seek(0)
        with timed("csv.reader"):
            sum(1 for _ in csv.reader(file))
        for name in ("import", "the same again"):
            with timed(name):
                imports.import_file(database, "benchmark", file.buffer, {})
    for name, asset in (("one history", "P-00000"), ("all histories", None)):
        with timed(name), database.reading() as transaction:
            histories.observe(transaction, fleet.find(transaction, "benchmark"), asset)


if __name__ == "__main__":
    main()
