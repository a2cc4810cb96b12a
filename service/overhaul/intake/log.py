"""A log of work orders or readings, as events."""

import re
from collections import Counter
from datetime import tzinfo
from functools import lru_cache
from typing import Any

from overhaul.core.errors import counted
from overhaul.intake.account import MOST_PROBLEMS, Account
from overhaul.intake.batch import CANCELLED, LIVE, SET_ASIDE, identified
from overhaul.intake.cells import BLANK, Faults, code_of, converted, listed, names_in, shown
from overhaul.intake.instants import DAY, now
from overhaul.intake.mapping import CODE_FIELDS, Wishes
from overhaul.intake.numbers import has_number, is_number
from overhaul.intake.reading import Reading
from overhaul.intake.records import ONLY_PREVENTIVE, time_fault
from overhaul.intake.spool import Chunk, without_rows
from overhaul.intake.table import Table
from overhaul.intake.words import KIND_OF_CODE

_STANDINGS = {None: LIVE, "cancelled": CANCELLED}
_DATE_HEADER = re.compile(r"dat(e|um)|start|finish|beginn|stamp", re.IGNORECASE)
_DAY_FRACTION = re.compile(r"0([.,]\d{3,})?", re.ASCII)
_UNKNOWN_CODE = f"say what it means with one of {', '.join(f'`{name}`' for name in CODE_FIELDS)}"


class LogReading(Reading):
    most_rows = 5_000_000
    date_fields = ("time",)
    number_fields = ("level", "level_after")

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

    def convert(self, chunk: Chunk) -> Chunk:
        faults: Faults = {}
        size = len(chunk["position"])
        events: Chunk = {"position": chunk["position"]}
        if "id" in self.indexes:
            events["id"] = names_in(chunk, self.parts("id"), faults, optional=True)
        single = self._single_asset
        events["asset"] = [single] * size if single else names_in(chunk, self.parts("asset"), faults)
        only_dates = "time 2" not in chunk and not has_number(chunk["time"])
        moments = converted(self.dates.read if only_dates else self._moment, chunk, self.parts("time"), faults)
        events["time"] = [moment if type(moment) is float else None for moment in moments]
        events["at"] = [moment if type(moment) is int else None for moment in moments]
        self._has_numeric_times = self._has_numeric_times or events["time"].count(None) < size
        for name in self.numbers.keys() & self.number_fields:
            events[name] = converted(self.numbers[name].read_optional, chunk, [name], faults)
        events["kind"] = self._kinds_in(chunk, events, faults)
        self.account_for(chunk, faults)

        reasons, ids = chunk["reason"], events.get("id")
        if max(filter(None, events["at"]), default=0) > self._tomorrow and len(self._future_rows) < 3:
            rows = zip(chunk["position"], events["at"], reasons, strict=True)
            self._future_rows += [row for row, at, reason in rows if at and at > self._tomorrow and not reason]
        if any(reasons):
            events["standing"] = [_STANDINGS.get(reason, SET_ASIDE) for reason in reasons]
        # A row that is left out withdraws its event, for which its id is enough.
        useless = {index for index in faults if not (reasons[index] and ids and ids[index])}
        return identified(without_rows(events, useless))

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

    def _kinds_in(self, chunk: Chunk, events: Chunk, faults: Faults) -> list[Any]:
        if "kind" in chunk:
            kinds = converted(self._kind, chunk, self.parts("kind"), faults)
        else:
            kinds = ["inspection" if "level" in chunk else "failure"] * len(chunk["position"])
        if "ignore" in kinds:
            pairs = zip(chunk["reason"], kinds, strict=True)
            chunk["reason"] = [reason or ("ignore" if kind == "ignore" else None) for reason, kind in pairs]
        for index, level in enumerate(events.get("level_after", ())):
            if level is not None and kinds[index] != "preventive":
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
