"""Dates in any usual spelling, read a column at a time."""

import re
from contextlib import suppress
from datetime import date, tzinfo
from functools import lru_cache

import numpy as np

from overhaul.core.errors import InputError, counted
from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.intake.account import Account
from overhaul.intake.arrays import Integers
from overhaul.intake.cells import shown
from overhaul.intake.instants import DAY, SECOND, YEARS, instant_of, moment_of
from overhaul.intake.numbers import is_number
from overhaul.intake.shapes import Alike, by_shape
from overhaul.intake.spellings import Clock, clock_in, day_in, seconds_in, split_moment

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEAR_LAST = re.compile(r"\n(?:[A-Za-z]+\.?,? +)?(\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)\d\d(?:\d\d)?)(?!\d)", re.ASCII)
_YEAR_FIRST = re.compile(r"\n\d{4}-", re.ASCII)
_COMPACT = re.compile(r"\d{6}|\d{8}|\d{14}", re.ASCII)
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = -25_569 * DAY  # 1899-12-30
_FIRST_EXCEL_DAY = 61  # Excel counts a 29 February 1900, so its earlier days are off by one
_LATEST_EPOCH_SECOND = 1e11  # the year 5138; a larger number counts milliseconds
_INSTANTS = range(*((date(year, 1, 1) - _EPOCH).days * DAY for year in (YEARS.start, YEARS.stop)))
_LAST_EXCEL_DAY = (_INSTANTS.stop - _EXCEL_EPOCH) / DAY
_LONGEST = 80
_UNREAD = (
    0,
    0,
    0,
    0,
)  # a day or a clock time: whether it was read, its microseconds, whether it has an offset, and that


class Dates:
    """A file's dates. Let it `see` every cell, then `settle` it, and then `read`."""

    def __init__(self, zone: tzinfo) -> None:
        self.format: str | None = None
        """The `date_format` that was given, or that the file proved."""
        self._zone = zone
        self._order: str | None = None
        self._example: dict[str, str] = {}
        self._firsts: set[int] = set()
        self._years: set[int] = set()
        self._has_year_first = False
        self._unclear_clocks: set[str] = set()
        self._note_once = lru_cache(maxsize=2**16)(self._note)
        self._midnight = lru_cache(maxsize=2**16)(self._midnight_of)

    def see(self, cells: list[str]) -> None:
        text = "\n".join(["", *cells])
        self._has_year_first = self._has_year_first or bool(_YEAR_FIRST.search(text))
        for day in dict.fromkeys(_YEAR_LAST.findall(text)):
            self._note_once(day)

    def _note(self, day: str) -> None:
        first, second, year = map(int, re.findall(r"\d+", day))
        if min(first, second) in range(1, 13) and max(first, second) <= 31:
            reading = "dmy" if first > 12 else "mdy" if second > 12 else "same" if first == second else "either"
            self._example.setdefault(reading, day)
            self._firsts.add(first)
            self._years.add(year)

    def settle(self, given: str | None, kept: str | None, account: Account, *, in_workbook: bool) -> None:
        """Decide the order of day and month: by `given`, else by the file, else by the format that was `kept`."""
        self.format = given or kept
        self._order = self.format if self.format in _ORDERS else None
        if given in _ORDERS or not self._example:
            return
        if in_workbook and self._has_year_first:
            message = (
                "Some dates of the workbook are text and some are not. A spreadsheet does that when it opens a file "
                "from another country, and swaps day and month in the rest. Import the original file if there is one."
            )
            account.warn("mixed_dates", message)
        if kept == "ymd" and max(self._years) <= 31:
            return
        if proven := self._proven_order(kept):
            self._order = proven
            self.format = proven if self.format in (None, *_ORDERS) else self.format
        elif doubtful := self._example.get("either"):
            self._order = self._assumed_order(doubtful, kept, account)

    def _proven_order(self, kept: str | None) -> str | None:
        proven = [order for order in _ORDERS if order in self._example]
        if len(proven) > 1:
            raise InputError(
                "date_format",
                f"the file has the day first in {self._example['dmy']!r} and the month first in "
                f"{self._example['mdy']!r}; mend it, or give date_format=dmy or date_format=mdy to list the others",
            )
        days, years = (max(values) - min(values) for values in (self._firsts, self._years))
        if proven == ["dmy"] and kept != "dmy" and max(self._years) <= 31 and years > max(days, 10):
            message = f"{self._example['dmy']!r} may begin with the year; give date_format=dmy or date_format=ymd"
            raise InputError("date_format", message)
        return proven[0] if proven else None

    @staticmethod
    def _assumed_order(doubtful: str, kept: str | None, account: Account) -> str:
        doubt = f"dates such as {doubtful!r} read both ways, and no day above 12 tells which is meant"
        if kept in ("dmy", "mdy"):
            order, reason = kept, "as in this fleet's last file"
        elif "." in doubtful:
            order, reason = "dmy", "as is usual with dots"
        else:
            raise InputError("date_format", f"{doubt}; give date_format=dmy or date_format=mdy")
        message = f"The {doubt}. Took the {_ORDERS[order]}, {reason}; `date_format` says otherwise."
        account.warn("date_format_assumed", message)
        return order

    def counts_as_date(self, number: str) -> bool:
        """Whether the format makes a date of a cell that holds a number."""
        return self.format is not None and (self.format not in _ORDERS or bool(_COMPACT.fullmatch(number)))

    def read(self, cell: str, clock_cell: str = "") -> int:
        """The instant of a date, with the clock time of its own cell or of `clock_cell`."""
        if len(cell) + len(clock_cell) > _LONGEST:
            raise ValueError(f"{shown(cell)} is too long for a date")
        day, time = self._split(cell, clock_cell)
        midnight, clock = self._midnight(day), clock_in(clock_cell or time)
        if midnight is None:
            order = f" with the {_ORDERS[self._order]}" if self._order and _YEAR_LAST.match(f"\n{day}") else ""
            raise ValueError(f"{shown(cell)} is not a real date{order}" if cell else "is empty")
        if clock is None:
            raise ValueError(f"{shown(clock_cell or time)} is not a clock time such as 14:05")
        start, offset = midnight
        if clock.offset is not None:
            return start + clock.elapsed - clock.offset
        return self._local(start, clock) if offset is None or clock.zone else start + clock.elapsed - offset

    def _split(self, cell: str, clock_cell: str = "") -> tuple[str, str]:
        cut = 10 if cell[10:11] == "T" else cell.find(" ")
        day, time = (cell, "") if cut < 0 else (cell[:cut], cell[cut + 1 :])
        return (day, time) if self._midnight(day) and clock_in(clock_cell or time) else split_moment(cell)

    def read_usual(self, cells: list[str], clock_cells: list[str] | None) -> tuple[Flags, Integers]:
        """As `read`, for the cells that are no numbers and need no second look: which they are, and their instants."""
        days, clocks = np.zeros((2, len(cells), len(_UNREAD)), np.int64)
        for alike in by_shape(cells):
            if not is_number(alike.shape):
                day, time = self._split(alike.cells[0])
                with suppress(OverflowError):
                    clocks[alike.rows] = _clocks(alike, len(alike.shape) - len(time))
                    days[alike.rows] = self._days(alike, len(day))
        if clock_cells:
            clocks[np.array(clock_cells, object) != ""] = _UNREAD
            for alike in by_shape(clock_cells):
                if alike.shape:
                    with suppress(OverflowError):
                        clocks[alike.rows] = _clocks(alike, 0)
        (is_day, start, has_usual, usual), (is_clock, elapsed, has_own, own) = days.T, clocks.T
        return (is_day & is_clock & (has_usual | has_own)) > 0, start + elapsed - np.where(has_own, own, usual)

    def _days(self, alike: Alike, stop: int) -> Integers:
        def read(cell: str) -> tuple[int, ...]:
            midnight = self._midnight(cell[:stop])
            return (1, midnight[0], midnight[1] is not None, midnight[1] or 0) if midnight else _UNREAD

        return alike.each(read, range(stop))

    def read_number(self, cell: str, number: float, clock_cell: str = "") -> int:
        """The instant of a cell that `counts_as_date`."""
        if self.format in _ORDERS:
            return self.read(cell[:8], clock_cell or cell[8:])
        if self.format == "epoch":
            seconds = number / 1000 if abs(number) > _LATEST_EPOCH_SECOND else number
            instant = round(seconds * SECOND) if abs(seconds) <= _LATEST_EPOCH_SECOND else _INSTANTS.stop
        elif _FIRST_EXCEL_DAY <= number < _LAST_EXCEL_DAY:
            written = moment_of(_EXCEL_EPOCH + round(number * 86_400) * SECOND).replace(tzinfo=None)
            instant = self.read(written.isoformat(), clock_cell)
        else:
            instant = _INSTANTS.stop
        if instant not in _INSTANTS:
            raise ValueError(f"{shown(cell)} is not a date in the format `{self.format}`")
        return instant

    def read_usual_numbers(self, numbers: Floats) -> tuple[Flags, Integers]:
        """As `read_number` and `read_usual`, for the formats `epoch` and `excel`."""
        if self.format == "epoch":
            seconds = np.where(abs(numbers) > _LATEST_EPOCH_SECOND, numbers / 1000, numbers)
            known = (seconds >= 0) & (seconds <= _LATEST_EPOCH_SECOND)
            return known, np.rint(np.where(known, seconds, 0) * SECOND).astype(np.int64)
        usual = (numbers >= _FIRST_EXCEL_DAY) & (numbers < _LAST_EXCEL_DAY - 2)
        written = _EXCEL_EPOCH // SECOND + np.rint(np.where(usual, numbers, 0) * 86_400).astype(np.int64)
        known, instants = self.read_usual(np.datetime_as_string(written.astype("datetime64[s]")).tolist(), None)
        return known & usual, instants

    def report(self, account: Account) -> None:
        if self._unclear_clocks:
            message = (
                f"The clocks in {self._zone} skipped or repeated {counted(len(self._unclear_clocks), 'time')} in the "
                f"file, such as {min(self._unclear_clocks)}. Read them as before the change."
            )
            account.warn("clock_change", message)

    def _midnight_of(self, text: str) -> tuple[int, int | None] | None:
        """The start of a day as if it were in UTC, and the zone's offset if that is the same all day."""
        if (day := day_in(text, self._order)) is None:
            return None
        start = (day - _EPOCH).days * DAY
        offsets = {self._offset(start - DAY), self._offset(start + 2 * DAY)}
        return start, offsets.pop() if len(offsets) == 1 else None

    def _offset(self, written: int, fold: int = 0) -> int:
        return written - instant_of(moment_of(written).replace(tzinfo=self._zone, fold=fold))

    def _local(self, start: int, clock: Clock) -> int:
        written = start + clock.elapsed
        instants = [written - self._offset(written, fold) for fold in (0, 1)]
        if clock.zone:
            instants = [instant for instant in instants if moment_of(instant, self._zone).tzname() == clock.zone]
            if not instants:
                raise ValueError(f"{clock.zone} is not the time of {self._zone} on that day; set the fleet's timezone")
        elif instants[0] != instants[1]:
            self._unclear_clocks.add(f"{moment_of(written):%Y-%m-%d %H:%M}")
        return instants[0]


def _clocks(alike: Alike, start: int) -> Integers:
    """The clock times from the place `start` on. Each minute is read once, and the seconds are added to it."""
    second, fraction = ([start + place for place in places] for places in seconds_in(alike.shape[start:]))
    cut = [*second, *fraction]

    def read(cell: str) -> tuple[int, ...]:
        clock = clock_in(f"{cell[start : cut[0]]}00{cell[cut[-1] + 1 :]}" if cut else cell[start:])
        return (1, clock.elapsed, clock.offset is not None, clock.offset or 0) if clock and not clock.zone else _UNREAD

    clocks = alike.each(read, [place for place in range(start, len(alike.shape)) if place not in cut])
    seconds = alike.number(second)
    clocks[:, 1] += seconds * SECOND + alike.number(fraction[:6]) * 10 ** (6 - len(fraction[:6]))
    clocks[(seconds > 59) | (clocks[:, 1] > DAY)] = _UNREAD
    return clocks
