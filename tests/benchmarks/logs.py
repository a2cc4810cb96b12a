"""Simulated logs in the order of their dates, with the assets mixed, and the events that such a file holds."""

import csv
import random
from datetime import UTC, datetime, timedelta
from functools import cache

_START, _SECONDS = datetime(2010, 1, 1, tzinfo=UTC), 15 * 365 * 86_400
_KINDS = {"CM": "failure", "PM": "preventive"}
_WORK = (
    "Monthly inspection and lubrication",
    "Seal leaking at drive end, replaced",
    "High vibration reported by operator",
    'Replace 2" discharge valve',
    "Motor tripped on overload",
    "Annual overhaul to the maker's instructions",
)


def _orders(rows, assets):
    chance = random.Random(1)
    for second in sorted(chance.sample(range(_SECONDS), rows)):
        yield f"P-{chance.randrange(assets):05}", _START + timedelta(seconds=second), chance.choice(("CM", "PM"))


def _write(path, header, rows):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)
    return path


def bare(path, rows, assets):
    """Only the three columns that are needed, which leaves `csv.reader` least to do."""
    events = ((asset, at.isoformat()[:19], _KINDS[code]) for asset, at, code in _orders(rows, assets))
    return _write(path, ["asset", "time", "kind"], events)


def work_orders(path, rows, assets):
    """A Maximo list of ten columns with American dates. One order in 31 is cancelled."""

    def order(number, asset, at, code):
        start = f"{at.month}/{at.day}/{at.year % 100} {(at.hour - 1) % 12 + 1}:{at.minute:02} {'AP'[at.hour // 12]}M"
        status, work = "CLOSE" if number % 31 else "CAN", _WORK[number % len(_WORK)]
        return number, work, f"AREA-{asset[-2:]}", asset, code, status, number % 4 + 1, start, "MECH", "PLANT1"

    header = [
        "WONUM",
        "DESCRIPTION",
        "LOCATION",
        "ASSETNUM",
        "WORKTYPE",
        "STATUS",
        "PRIORITY",
        "ACTSTART",
        "CREW",
        "SITEID",
    ]
    return _write(path, header, (order(number, *each) for number, each in enumerate(_orders(rows, assets), 4_000_000)))


def events_in(path):
    """Each event's id if it has one, asset, kind, and seconds since 1970, by `csv.reader` and `datetime`."""
    day = cache(lambda text: datetime.strptime(text, "%m/%d/%y").replace(tzinfo=UTC).timestamp())
    clock = cache(lambda text: datetime.strptime(f"1970 {text}", "%Y %I:%M %p").replace(tzinfo=UTC).timestamp())
    with path.open(newline="") as file:
        rows = csv.reader(file)
        if next(rows)[0] == "asset":
            yield from ((None, asset, kind, datetime.fromisoformat(f"{at}Z").timestamp()) for asset, at, kind in rows)
        for number, _, _, asset, code, status, _, start, *_ in rows:
            if status != "CAN":
                date, _, time = start.partition(" ")
                yield number, asset, _KINDS[code], day(date) + clock(time)
