"""A register, as changes to assets."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import tzinfo
from functools import cache, lru_cache, partial
from itertools import compress
from typing import Any

import numpy as np

from overhaul.core.errors import InputError, counted
from overhaul.intake.account import Account
from overhaul.intake.arrays import repeated
from overhaul.intake.cells import MISSING, Faults, converted, name_in, names_in, shown
from overhaul.intake.instants import format_instant
from overhaul.intake.mapping import Wishes
from overhaul.intake.numbers import Numbers, is_number, with_nones
from overhaul.intake.reading import Reading
from overhaul.intake.records import name_fault
from overhaul.intake.spool import Chunk, Spool
from overhaul.intake.table import Table

_NO_DATE = re.compile(r"[0./-]+|31.12.9999.*|12.31.9999.*|9999.?12.?31.*")  # as SAP writes none, and never
_YEAR = re.compile(r"(1[89]|20)\d\d", re.ASCII)
_COVARIATE = "covariate "
_AT_A_TIME = 1024


class RegisterReading(Reading[Chunk]):
    """Its chunks are for `changes_in`."""

    most_rows = 1_000_000
    date_fields = ("installed_at", "retired_at")
    number_fields = ("usage_per_day",)

    def __init__(self, table: Table, wishes: Wishes, zone: tzinfo, account: Account) -> None:
        super().__init__(table, wishes, zone, account)
        if "asset" not in self.indexes:
            raise self.columns.missing("asset", "is missing; name the column that holds the asset")
        self._zone = zone
        self._covariates = {_COVARIATE + name: name for name in self.columns.covariates}
        for key, name in self._covariates.items():
            if fault := name_fault(name):
                raise InputError("covariates", f"the name {shown(name)} {fault}")
            self.indexes[key], self.numbers[key] = self.columns.covariates[name], Numbers()
            account.columns[key] = table.header[self.indexes[key]]
        self._labels: dict[str, str] = {}
        self._counts: Counter[tuple[str, bool]] = Counter()
        self._hashes = array("q")  # of the ids, so that only those that may come twice need be remembered
        self._repeated: set[int] = set()
        self._seen: dict[str, int] = {}
        self._dates = {name: lru_cache(maxsize=2**16)(partial(self._date, name)) for name in self.date_fields}
        self._has_bare_years = False

    def see(self, chunk: Chunk) -> None:
        super().see(chunk)
        self._hashes.extend(map(hash, names_in(chunk, self.parts("asset"), {})))
        for key in self._covariates:
            for cell, count in Counter(self.kept(chunk, chunk[key])).items():
                if cell.lower() not in MISSING:
                    numeric = bool(is_number(cell))
                    self._counts[key, numeric] += count
                    if not numeric:
                        self._labels.setdefault(key, cell)

    def settle(self) -> None:
        hashes = np.asarray(self._hashes)
        self._repeated = set(hashes[repeated(hashes)].tolist())
        for key, label in self._labels.items():
            del self.numbers[key]
            if self._counts[key, True] > self._counts[key, False]:
                message = (
                    f"The covariate {self._covariates[key]!r} is mostly numbers, but has "
                    f"{counted(self._counts[key, False], 'text')} such as {shown(label)}, so all were taken as labels."
                )
                self.account.warn("covariate_as_labels", message)
        super().settle()

    def convert(self, chunk: Chunk) -> Chunk:
        faults: Faults = {}
        names = names_in(chunk, self.parts("asset"), faults)
        readers: dict[str, Callable[[str], Any]] = {**self._dates, "usage_per_day": self._usage}
        fields = {name: converted(read, chunk, [name], faults) for name, read in readers.items() if name in chunk}
        fields |= {key: self._covariate(chunk, key, faults) for key in self._covariates}
        for index in compress(range(len(names)), map(self._repeated.__contains__, map(hash, names))):
            name, digest = names[index], hash(repr([values[index] for values in fields.values()]))
            if index not in faults and not chunk["reason"][index] and self._seen.setdefault(name, digest) != digest:
                faults[index] = ("asset", f"{name!r} has an earlier row with other values; keep one, or see `only`")
        self.account_for(chunk, faults)
        kept = [not reason and index not in faults for index, reason in enumerate(chunk["reason"])]
        columns = {"position": chunk["position"], "asset": names, **fields}
        return {name: list(compress(values, kept)) for name, values in columns.items()}

    def _covariate(self, chunk: Chunk, key: str, faults: Faults) -> list[Any]:
        if key not in self.numbers:
            return converted(cache(_label), chunk, [key], faults)
        return with_nones(self.numbers[key].read_column(chunk, key, faults))

    @contextmanager
    def gathered(self, parts: Iterator[Chunk]) -> Iterator[Spool]:
        with Spool() as spool:
            for part in parts:
                spool.add(part)
            yield spool

    def _date(self, name: str, cell: str) -> str | None:
        if cell.lower() in MISSING or _NO_DATE.fullmatch(cell):
            return None
        if not is_number(cell):
            instant = self.dates.read(cell)
        elif self.dates.counts_as_date(cell):
            instant = self.dates.read_number(cell, self.numbers[name].read(cell))
        elif _YEAR.fullmatch(cell):
            self._has_bare_years = True
            instant = self.dates.read(f"{cell}-01-01" if name == "installed_at" else f"{cell}-12-31 24:00")
        else:
            raise ValueError(f"{shown(cell)} is a number; say with `date_format` what kind of date it is")
        return format_instant(instant, self._zone)

    def _usage(self, cell: str) -> float | None:
        usage = self.numbers["usage_per_day"].read_optional(cell)
        if usage is not None and usage <= 0:
            raise ValueError(f"must be above 0, not {usage:g}")
        return usage

    def report(self) -> None:
        super().report()
        if self._has_bare_years:
            message = "Took a year with no day as its start for an installation, and as its end for a retirement."
            self.account.warn("bare_years", message)
        if "installed_at" not in self.indexes:
            message = "The file has no column for the installation date, so it gave no ages. `installed_at` names one."
            self.account.warn("no_installation_column", message)


def _label(cell: str) -> str | None:
    return name_in(cell) if cell else None


def changes_in(spool: Spool) -> Iterator[tuple[list[int], list[str], list[dict[str, Any]]]]:
    """The positions, assets and changes of a register's rows, some at a time. `None` stands for an empty cell."""
    for chunk in spool:
        positions, names = chunk.pop("position"), chunk.pop("asset")
        covariates = {key.removeprefix(_COVARIATE): chunk.pop(key) for key in [*chunk] if key.startswith(_COVARIATE)}
        for first in range(0, len(names), _AT_A_TIME):
            rows = range(first, min(first + _AT_A_TIME, len(names)))
            changes = [_row(chunk, row) | {"covariates": _row(covariates, row)} for row in rows]
            yield positions[first : rows.stop], names[first : rows.stop], changes


def _row(chunk: Chunk, row: int) -> dict[str, Any]:
    return {name: values[row] for name, values in chunk.items()}
