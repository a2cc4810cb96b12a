"""What reading a log and reading a register share: two passes, since the last row can settle how to read the first."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from datetime import tzinfo
from itertools import compress
from operator import not_
from typing import Any, Generic, TypeVar

from overhaul.core.errors import examples
from overhaul.intake.account import Account
from overhaul.intake.cells import Faults
from overhaul.intake.dates import Dates
from overhaul.intake.mapping import Wishes, choose_columns
from overhaul.intake.numbers import Numbers
from overhaul.intake.selection import Selection
from overhaul.intake.spool import Chunk, Spool
from overhaul.intake.table import Table
from overhaul.intake.words import SITE_HEADERS, header_key

Part = TypeVar("Part")

_FIRST_PASS = 0.5  # its share of the time


class Reading(ABC, Generic[Part]):
    """A chunk holds a field's cells under the field's name, and those of its second column under "NAME 2"."""

    most_rows: int
    date_fields: tuple[str, ...]
    number_fields: tuple[str, ...]

    def __init__(self, table: Table, wishes: Wishes, zone: tzinfo, account: Account) -> None:
        self.table, self.wishes, self.account = table, wishes, account
        self.columns = choose_columns(table.header, table.sample, wishes, account)
        self.dates = Dates(zone)
        self.span: list[int] = []
        """The first and the last instant of the events that were read, if any."""
        self.indexes = {
            f"{name} 2" if second else name: index
            for name, indexes in self.columns.fields.items()
            for second, index in enumerate(indexes)
        }
        self.numbers = {name: Numbers() for name in (*self.date_fields, *self.number_fields) if name in self.indexes}
        self._selection = Selection(self.columns, wishes)
        self._sites: set[str] = set()
        sites = [index for index, name in enumerate(table.header) if header_key(name) in SITE_HEADERS]
        if sites and sites[0] not in self.columns.fields.get("asset", sites):
            self.indexes["site"] = sites[0]

    def chunks(self, progress: Callable[[float], None]) -> Iterator[Part]:
        """The rows that can be stored. The account gets the others."""
        wanted = self.indexes | self._selection.columns
        with Spool() as spool:
            for chunk in self.table.chunks(wanted, self.most_rows, lambda done: progress(_FIRST_PASS * done)):
                chunk["reason"] = self._selection.reasons(chunk)
                self.see(chunk)
                spool.add(chunk)
            self.settle()
            done = 0
            for chunk in spool:
                done += len(chunk["position"])
                yield self.convert(chunk)
                progress(_FIRST_PASS + (1 - _FIRST_PASS) * done / spool.rows)
        self.report()

    def see(self, chunk: Chunk) -> None:
        for name, numbers in self.numbers.items():
            numbers.see(chunk[name])
            if name in self.date_fields:
                self.dates.see(chunk[name])
        if (sites := chunk.pop("site", None)) and len(self._sites) < 2:
            self._sites |= set(self.kept(chunk, sites)) - {""}

    def settle(self) -> None:
        self.dates.settle(*self.wishes.both("date_format"), self.account, in_workbook=not self.table.separator)
        given, kept = self.wishes.both("decimal")
        hints = [set().union(*(numbers.proven for numbers in self.numbers.values())), {kept} - {None}]
        if not self.table.separator:
            given, hints = None, [{"point"}]
        for name, numbers in self.numbers.items():
            numbers.settle(self.table.header[self.indexes[name]], given, hints, self.table.separator, self.account)

    @abstractmethod
    def convert(self, chunk: Chunk) -> Part: ...

    @abstractmethod
    def gathered(self, parts: Iterator[Part]) -> AbstractContextManager[Any]:
        """All of `chunks`, in the form in which they wait to be stored."""

    def report(self) -> None:
        self.dates.report(self.account)
        self._selection.report(self.account)
        if len(self._sites) > 1:
            site = self.table.header[self.indexes["site"]]
            message = (
                f"The file has several sites ({examples(list(self._sites))}), and equal asset ids were taken as one "
                f"asset. If sites share ids, give asset={site},{self.columns.name('asset')}, and `id` likewise."
            )
            self.account.warn("several_sites", message)
        if not self.account.rows:
            self.account.warn("no_rows", "The file has a header and no rows.")

    def mapping(self) -> dict[str, Any]:
        """How the file was read, in the fields of a query."""
        return self.to_keep() | {name: self.columns.name(name) for name in self.columns.fields}

    def to_keep(self) -> dict[str, Any]:
        """What the next file needs. Headers that were recognised will be again."""
        return self.wishes.fields | ({"date_format": self.dates.format} if self.dates.format else {})

    @staticmethod
    def kept(chunk: Chunk, cells: list[str]) -> Iterator[str]:
        """The cells of the rows that are not left out."""
        return compress(cells, map(not_, chunk["reason"]))

    def parts(self, name: str) -> list[str]:
        return [part for part in (name, f"{name} 2") if part in self.indexes]

    def account_for(self, chunk: Chunk, faults: Faults) -> None:
        """Count the rows that are left out, and reject the others that have faults."""
        self.account.ignored += Counter(filter(None, chunk["reason"]))
        for index, (name, message) in sorted(faults.items()):
            if not chunk["reason"][index]:
                self.reject(chunk, index, name, message)

    def reject(self, chunk: Chunk, index: int, name: str, message: str) -> None:
        self.account.reject(chunk["position"][index], name, message)
