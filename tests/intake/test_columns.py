"""A column that is read at once gives what its cells give one by one."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from overhaul.intake import keys
from overhaul.intake.account import Account
from overhaul.intake.batch import Batch, events_of
from overhaul.intake.dates import Dates
from overhaul.intake.numbers import Numbers
from overhaul.intake.records import Record


def written(spelling, chance):
    """Moments of one year, a fifth of them with a wrong digit."""
    for _ in range(2500):
        moment = datetime.fromisoformat("2021-01-01") + timedelta(seconds=chance.uniform(0, 365 * 86_400))
        cell = moment.strftime(spelling)
        if chance.random() < 0.2:
            place = chance.choice([place for place, mark in enumerate(cell) if mark.isdigit()])
            cell = f"{cell[:place]}{chance.randrange(10)}{cell[place + 1 :]}"
        yield cell


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        ("%Y-%m-%d", None), ("%Y-%m-%dT%H:%M:%S", None), ("%Y-%m-%d %H:%M:%S.%f", None), ("%Y%m%dT%H%M%SZ", None),
        ("%Y-%m-%dT%H:%M:%S.%f123-03:30", None), ("%Y-%m-%d %H:%M:%S,%y+01", None), ("%d/%m/%Y %H:%M", None),
        ("%-d/%-m/%y %-I:%M:%S %p", None), ("%d-%b-%y %I.%M.%S.%f %p", None), ("%b %d, %Y at %H:%M", None),
        ("%Y年%m月%d日 %H:%M", None), ("%d.%m.%Y", "%H:%M:%S"), ("%Y-%m-%d 00:00", "%H%M%S"),
    ],
)  # fmt: skip
def test_dates(day, clock):
    chance, dates = random.Random(1), Dates(ZoneInfo("Europe/Oslo"))
    dates.settle("dmy" if day[1] != "Y" else None, None, Account(), in_workbook=False)
    cells = list(written(day, chance))
    clocks = [chance.choice([each] * 9 + ["", "24:00:00", "24:00:01"]) for each in written(clock or "%H", chance)]
    known, instants = dates.read_usual(cells, clocks if clock else None)
    assert 0.6 < known.mean() < 1
    assert instants[known].tolist() == [
        dates.read(cells[row], clocks[row] if clock else "") for row in known.nonzero()[0]
    ]


@pytest.mark.parametrize("cell", ["20210304", "2021-07-04 12:00 CET", "2021-03-28 02:30", "1-1-1 " + "1" * 25])
def test_a_date_that_needs_a_second_look_is_left_for_it(cell):
    known, _ = Dates(ZoneInfo("Europe/Oslo")).read_usual([cell] * 100, None)
    assert not known.any()


@pytest.mark.parametrize(("date_format", "largest"), [("excel", 7), ("epoch", 15)])
def test_numbers_that_are_dates(date_format, largest):
    dates, numbers = Dates(ZoneInfo("Europe/Oslo")), 10 ** np.random.default_rng(1).uniform(1, largest, 3000)
    dates.settle(date_format, None, Account(), in_workbook=False)
    numbers[:3] = np.nan, -1e300, 1e300
    known, instants = dates.read_usual_numbers(numbers)
    assert 0.6 < known.mean() < 1
    assert instants[known].tolist() == [dates.read_number("", number) for number in numbers[known].tolist()]


@pytest.mark.parametrize("decimal", ["point", "comma"])
def test_numbers(decimal):
    chance, numbers = random.Random(1), Numbers()
    numbers.settle("level", decimal, [], ";", Account())
    pieces = [*"0123456789" * 2, *".,.,-+e _\n٣", "inf", "999"]
    cells = ["".join(chance.choices(pieces, k=chance.randrange(6))) for _ in range(5000)]
    faults, expected = {}, []
    for cell in cells:
        try:
            expected.append(repr(numbers.read_optional(cell)).replace("None", "nan"))
        except ValueError as error:
            expected.append(("level", str(error)))
    read = numbers.read_column({"level": cells}, "level", faults).tolist()
    assert [faults.get(row, repr(number)) for row, number in enumerate(read)] == expected


def test_the_id_of_a_row_that_has_none_never_changes_and_depends_on_all_of_it():
    plain = Record("", "P-1", "preventive", 2.5, None)
    changes = [{"asset": "P-2"}, {"kind": "end"}, {"time": 2.5 + 1e-15}, {"level": 0}, {"level_after": 0}]
    changes.append({"time": None, "at": int(np.float64(2.5).view(np.int64))})
    ids = Batch([events_of([plain, plain, *(plain._replace(**change) for change in changes)])]).ids(np.arange(8))
    assert ids[:2] == ["auto-P-1-400400005df4f872c7cc755c", "auto-P-1-400400005df4f872c7cc755c-2"]
    assert len({each.split("-")[3] for each in ids}) == 1 + len(changes)


def test_ids_with_one_hash_are_told_apart(monkeypatch):
    monkeypatch.setattr(keys, "hash", len, raising=False)
    ids = np.array(["a", "b", "cc", "dropped", "c", "b"])
    index = keys.Index(lambda rows: ids[rows].tolist(), np.array([0, 1, 2, 4, 5]))
    assert index.find(["c", "z", "cc", "a", "dropped", ""]).tolist() == [4, -1, 2, 0, -1, -1]
    assert index.repeats().tolist() == [0, 1, 4, 5]
