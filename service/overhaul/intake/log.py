"""A log of work orders or readings, as events."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

from overhaul.core.errors import counted
from overhaul.core.history import LONGEST_TIME
from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.intake.account import MOST_PROBLEMS, Account
from overhaul.intake.arrays import Integers
from overhaul.intake.batch import CANCELLED, LEVELS, LIVE, SET_ASIDE, Batch, Events, moments_of
from overhaul.intake.cells import BLANK, Faults, code_of, converted, listed, names_in, shown
from overhaul.intake.instants import DAY, now
from overhaul.intake.mapping import CODE_FIELDS, Wishes
from overhaul.intake.numbers import is_number
from overhaul.intake.reading import Reading
from overhaul.intake.records import ONLY_PREVENTIVE, time_fault
from overhaul.intake.spool import Chunk
from overhaul.intake.table import Table
from overhaul.intake.words import KIND_OF_CODE

_STANDINGS = {None: LIVE, "cancelled": CANCELLED}
_DATE_HEADER = re.compile(r"dat(e|um)|start|finish|beginn|stamp", re.IGNORECASE)
_DAY_FRACTION = re.compile(r"0([.,]\d{3,})?", re.ASCII)
_UNKNOWN_CODE = f"say what it means with one of {', '.join(f'`{name}`' for name in CODE_FIELDS)}"


class LogReading(Reading[Events]):
    most_rows = 5_000_000
    date_fields = ("time",)
    number_fields = LEVELS

    def __init__(self, table: Table, wishes: Wishes, zone: tzinfo, account: Account) -> None:
        super().__init__(table, wishes, zone, account)
        self._single_asset = None if "asset" in self.indexes else wishes.fields.get("single_asset")
        if "asset" not in self.indexes and not self._single_asset:
            fault = "is missing; name the column that holds the asset, or give `single_asset` if the file is about one"
            raise self.columns.missing("asset", fault)
        if "time" not in self.indexes:
            raise self.columns.missing("time", "is missing; name the column that holds the date, age or meter reading")
        if "kind" not in self.indexes and (coded := [name for name in CODE_FIELDS if wishes.given.get(name)]):
            raise self.columns.missing("kind", f"is missing; name the column that holds the codes of `{coded[0]}`")
        given = {code_of(code): name for name in CODE_FIELDS for code in listed(wishes.fields.get(name, ""))}
        self._kinds = KIND_OF_CODE | given
        self._kind = lru_cache(maxsize=2**10)(self._kind_of)
        self._unknown_codes: Counter[str] = Counter()
        self._first_rows: dict[str, int] = {}
        self._has_numeric_times = False
        self._empty_ids = 0
        self._tomorrow = now() + DAY
        self._future_rows: list[int] = []

    def see(self, chunk: Chunk) -> None:
        super().see(chunk)
        self._empty_ids += chunk.get("id", []).count("")

    def settle(self) -> None:
        """An order number that many rows lack only refers to an order, which several rows may share."""
        super().settle()
        if self._empty_ids > self.account.rows / 4 and "id" not in self.wishes.fields:
            column = self.columns.name("id")
            if code_of(column) != "id":
                message = f"{column!r} is empty in {counted(self._empty_ids, 'row')}, so it was not used as `id`."
                self.account.warn("id_not_used", message)
                del self.indexes["id"]
                self.columns.fields["id"] = []

    def to_keep(self) -> dict[str, Any]:
        """The next file must tell its rows apart in the same way."""
        return super().to_keep() | ({"id": self.columns.name("id")} if "id" in self.columns.fields else {})

    def convert(self, chunk: Chunk) -> Events:
        faults: Faults = {}
        positions = np.array(chunk["position"])
        size, single = len(positions), self._single_asset
        ids = names_in(chunk, self.parts("id"), faults, optional=True) if "id" in self.indexes else [""] * size
        assets = [single] * size if single else names_in(chunk, self.parts("asset"), faults)
        dated, moments = self._moments(chunk, faults)
        level, level_after = (self._levels(chunk, name, faults) for name in LEVELS)
        kinds = self._kinds_in(chunk, level_after, faults)
        self.account_for(chunk, faults)

        reasons, standing = chunk["reason"], np.full(size, LIVE, np.int8)
        if any(reasons):
            standing[:] = [_STANDINGS.get(reason, SET_ASIDE) for reason in reasons]
        self._future_rows += positions[dated & (moments > self._tomorrow) & (standing == LIVE)][:3].tolist()
        events = Events(positions, standing, np.array(ids, object), assets, kinds, dated, moments, level, level_after)
        # A row that is left out withdraws its event, for which its id is enough.
        if useless := [index for index in faults if not (reasons[index] and ids[index])]:
            events = events._replace(asset=np.array(assets, object), kind=np.array(kinds, object))
            events = Events(*(np.delete(column, useless) for column in events))
        if len(instants := events.moment[events.dated]):
            self.span = [int(edge([edge(instants), *self.span])) for edge in (np.min, np.max)]
        return events

    def gathered(self, parts: Iterator[Events]) -> nullcontext[Batch]:
        return nullcontext(Batch(parts))

    def _moments(self, chunk: Chunk, faults: Faults) -> tuple[Flags, Integers]:
        """The usual cells are read together, and the others one by one."""
        cells, numbers = chunk["time"], self.numbers["time"]
        numeric = "time 2" not in chunk and is_number(cells[len(cells) // 2])
        if numeric and not self.dates.format:
            times = numbers.read_usual(cells)
            known, moments = (times >= 0) & (times <= LONGEST_TIME), moments_of(times)
        elif numeric and self.dates.format in ("epoch", "excel"):
            known, moments = self.dates.read_usual_numbers(numbers.read_usual(cells))
        else:
            known, moments = self.dates.read_usual(cells, chunk.get("time 2"))
        dated = known & bool(self.dates.format or not numeric)
        rest = np.flatnonzero(~known).tolist()
        for index, moment in zip(rest, converted(self._moment, chunk, self.parts("time"), faults, rest), strict=True):
            known[index], dated[index] = moment is not None, type(moment) is int
            (moments if dated[index] else moments.view(float))[index] = moment or 0
        self._has_numeric_times = self._has_numeric_times or bool((known & ~dated).any())
        return dated, moments

    def _levels(self, chunk: Chunk, name: str, faults: Faults) -> Floats:
        if name not in chunk:
            return np.full(len(chunk["position"]), np.nan)
        return self.numbers[name].read_column(chunk, name, faults)

    def _moment(self, cell: str, clock: str = "") -> int | float:
        """An instant as an `int`, or an age as a `float`."""
        if clock and _DAY_FRACTION.fullmatch(clock):
            minutes, seconds = divmod(round(float(clock.replace(",", ".")) * 86_400), 60)
            clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if not is_number(cell):
            return self.dates.read(cell, clock)
        number = self.numbers["time"].read(cell)
        if self.dates.counts_as_date(cell):
            return self.dates.read_number(cell, number, clock)
        if clock:
            raise ValueError(f"{shown(cell)} is a number; say with `date_format` what kind of date it is")
        if fault := time_fault(number):
            raise ValueError(fault)
        return number

    def _kind_of(self, *cells: str) -> str:
        """The meaning of a code. That of two columns is "FIRST/SECOND", which has the first's meaning by default."""
        codes = [code_of(cell) for cell in cells]
        if kind := self._kinds.get("/".join(codes)) or self._kinds.get(codes[0]):
            return kind
        raise ValueError(shown("/".join(cell or BLANK for cell in cells)))

    def _kinds_in(self, chunk: Chunk, level_after: Floats, faults: Faults) -> list[Any]:
        if "kind" in chunk:
            kinds = converted(self._kind, chunk, self.parts("kind"), faults)
        else:
            kinds = ["inspection" if "level" in chunk else "failure"] * len(chunk["position"])
        if "ignore" in kinds:
            pairs = zip(chunk["reason"], kinds, strict=True)
            chunk["reason"] = [reason or ("ignore" if kind == "ignore" else None) for reason, kind in pairs]
        for index in np.flatnonzero(~np.isnan(level_after)).tolist():
            if kinds[index] != "preventive":
                faults.setdefault(index, ("level_after", ONLY_PREVENTIVE))
        return kinds

    def reject(self, chunk: Chunk, index: int, name: str, message: str) -> None:
        """The fault of an unknown code is the code. Unless rows are skipped, it is reported once, with its count."""
        if name != "kind":
            super().reject(chunk, index, name, message)
        elif self.account.skips_errors or (message not in self._first_rows and len(self._first_rows) >= MOST_PROBLEMS):
            super().reject(chunk, index, name, f"{message} is not a known code; {_UNKNOWN_CODE}")
        else:
            self._unknown_codes[message] += 1
            self._first_rows.setdefault(message, chunk["position"][index])

    def report(self) -> None:
        super().report()
        for code, count in self._unknown_codes.items():
            message = f"{code} ({counted(count, 'row')}) is not a known code; {_UNKNOWN_CODE}"
            self.account.reject(self._first_rows[code], "kind", message, rows=count)
        if "kind" not in self.indexes:
            kind = "an inspection" if "level" in self.indexes else "a failure"
            message = f"The file has no column for the kind, so every row was taken as {kind}. `kind` names one."
            self.account.warn("kind_assumed", message)
        if self._single_asset and "single_asset" not in self.wishes.given:
            message = f"Took every row to be about {self._single_asset!r}, as in the last file; see `single_asset`."
            self.account.warn("asset_assumed", message)
        if self._future_rows:
            rows = ", ".join(map(str, self._future_rows[:3]))
            message = f"Some dates are in the future, first in row {rows}. Look for planned work, or a wrong year."
            self.account.warn("future_dates", message)
        if self._has_numeric_times and _DATE_HEADER.search(column := self.columns.name("time")):
            message = (
                f"Took the numbers in {column!r} as ages or meter readings. If they are dates, delete the events and "
                "import with `date_format`: excel, epoch or ymd."
            )
            self.account.warn("numbers_as_ages", message)
