"""Which column means what: by the query, else by the mapping kept with the fleet, else by the usual headers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from overhaul.core.errors import InputError, counted, examples
from overhaul.intake.account import Account
from overhaul.intake.cells import code_of, joined, listed, shown
from overhaul.intake.records import RECORD_KINDS
from overhaul.intake.sheet import Rows
from overhaul.intake.spellings import clock_in
from overhaul.intake.words import CLOCK_HEADERS, HEADERS, header_key

CODE_FIELDS = (*RECORD_KINDS, "ignore")
FILTER_FIELDS = ("only", "exclude")

_JOINABLE = ("asset", "time", "id", "kind", "status")
_SHARED = ("skip_status", *FILTER_FIELDS, "date_format", "decimal", "encoding", "sheet")
_OWN = {"events": ("single_asset", *CODE_FIELDS), "assets": ("covariates",)}


@dataclass(frozen=True)
class Wishes:
    """The fields of a query, and those kept from earlier ones. A field that is given empty means "none"."""

    content: str
    given: dict[str, Any]
    kept: dict[str, Any]

    def __post_init__(self) -> None:
        for name in self.given.keys() - {*HEADERS[self.content], *_SHARED, *_OWN[self.content]}:
            other = "assets" if self.content == "events" else "events"
            raise InputError(name, f"is for a file of {other}; give content={other} with it")
        if self.given.get("asset") and self.given.get("single_asset"):
            raise InputError("single_asset", "is for a file with no asset column; give either it or `asset`")
        seen: dict[str, str] = {}
        for name in CODE_FIELDS:
            for code in listed(self.given.get(name, "")):
                if seen.setdefault(code_of(code), name) != name:
                    raise InputError(name, f"{code!r} is given for `{seen[code_of(code)]}` too; a code has one meaning")

    def both(self, name: str) -> tuple[Any, Any]:
        """What was given, and otherwise what was kept."""
        return (self.given[name], None) if name in self.given else (None, self.kept.get(name))

    @cached_property
    def fields(self) -> dict[str, Any]:
        """What was given over what was kept. Codes add to those kept, each with its latest meaning."""
        fields = self.kept | self.given
        if self.given.get("single_asset"):
            fields.pop("asset", None)
        elif self.given.get("asset"):
            fields.pop("single_asset", None)
        recoded = {code_of(code) for name in CODE_FIELDS for code in listed(self.given.get(name, ""))}
        for name in CODE_FIELDS:
            if fields.get(name):
                earlier = [code for code in listed(self.kept.get(name, "")) if code_of(code) not in recoded]
                fields[name] = joined([*earlier, *listed(self.given.get(name, ""))])
        return {name: value for name, value in fields.items() if value or name in HEADERS[self.content]}

    @cached_property
    def _wanted(self) -> dict[str, set[str]]:
        wanted = {name: set().union(*ranks) for name, ranks in HEADERS[self.content].items()}
        for name in (*wanted, "covariates"):
            if text := self.fields.get(name):
                wanted[name] = wanted.get(name, set()) | set(map(header_key, [text, *listed(text)]))
        return wanted

    def score(self, cells: list[str]) -> int:
        """The number of fields that a row would have columns for, were it the header."""
        keys = set(map(header_key, set(cells))) - {""}
        found = sum(not keys.isdisjoint(headers) for headers in self._wanted.values())
        # A report's heading, such as "Asset:,all,Date:,today", has the right words too.
        is_heading = len({cell.rstrip().endswith(":") for cell in cells if cell.strip()}) > 1
        return found // 2 if is_heading else found


@dataclass
class Columns:
    """The columns that one file is read from, by their indexes."""

    header: list[str]
    fields: dict[str, list[int]] = field(default_factory=dict)
    filters: dict[str, dict[int, set[str]]] = field(default_factory=dict)
    covariates: dict[str, int] = field(default_factory=dict)

    def name(self, of: str) -> str:
        return joined([self.header[index] for index in self.fields[of]])

    def find(self, name: str, wanted: str) -> int | None:
        """The column called `wanted`: just so, or but for its case, or but for its punctuation too."""
        for form in (str, code_of, header_key):
            found = [index for index, each in enumerate(self.header) if form(each) == form(wanted) and form(each)]
            if len(found) > 1:
                raise InputError(name, f"the file has {len(found)} columns called {wanted!r}; rename all but one")
            if found:
                return found[0]
        return None

    def missing(self, name: str, fault: str) -> InputError:
        names = [shown(each) for each in self.header if each]
        return InputError(name, f"{fault}. The header has {', '.join(names[:60])}{', …' * (len(names) > 60)}")

    @property
    def used(self) -> set[int]:
        groups = (*self.fields.values(), *self.filters.values(), self.covariates.values())
        return {index for group in groups for index in group}


def choose_columns(header: list[str], sample: Rows, wishes: Wishes, account: Account) -> Columns:
    columns, usual = Columns(header), dict(HEADERS[wishes.content])
    lost = _take_named(columns, wishes)
    if lost:
        message = f"The file lacks the columns of the fleet's kept mapping for {', '.join(lost)}, so that was not used."
        account.warn("mapping_not_used", message)
    if wishes.given.get("single_asset"):
        del usual["asset"]
    if wishes.content == "assets" and not wishes.fields.get("skip_status"):
        del usual["status"]
    named = {index for indexes in columns.fields.values() for index in indexes}
    keys = {index: header_key(name) for index, name in enumerate(header) if index not in named}
    clocks = [index for index, key in keys.items() if key in CLOCK_HEADERS and _holds_clocks(sample, index)]
    for name, ranks in usual.items():
        if name not in columns.fields and wishes.fields.get(name) != "":
            matches = ([index for index, key in keys.items() if key in rank and index not in clocks] for rank in ranks)
            if found := next(filter(None, matches), None):
                if len(found) > 1:
                    choices = " or ".join(repr(header[index]) for index in found[:5])
                    raise InputError(name, f"could be the column {choices}; say which, as in {name}={header[found[0]]}")
                columns.fields[name] = found + (clocks if name == "time" and len(clocks) == 1 else [])
    account.columns |= {name: columns.name(name) for name in columns.fields}
    used = columns.used
    if unused := [name for index, name in enumerate(header) if name and index not in used]:
        account.warn("unused_columns", f"Did not read {counted(len(unused), 'column')}: {examples(unused, 8)}.")
    return columns


def _take_named(columns: Columns, wishes: Wishes) -> list[str]:
    """Take the columns that were named. Returns the fields whose kept columns the file lacks."""
    lost = []
    for name in (*HEADERS[wishes.content], "covariates", *FILTER_FIELDS):
        texts = wishes.fields.get(name) or []
        for text in filter(None, [texts] if isinstance(texts, str) else texts):
            absent = (_take_filter if name in FILTER_FIELDS else _take_columns)(columns, name, text)
            if absent is not None and name in wishes.given:
                raise columns.missing(name, f"the file has no column {absent!r}")
            if absent is not None:
                lost.append(f"{name}={text}")
    return lost


def _take_columns(columns: Columns, name: str, text: str) -> str | None:
    """Returns the name of a column that the file lacks, if there is one."""
    parts = [text] if code_of(text) in map(code_of, columns.header) else listed(text) or [text]
    found = {part: index for part in parts if (index := columns.find(name, part)) is not None}
    if absent := [part for part in parts if part not in found]:
        return absent[0]
    if name == "covariates":
        columns.covariates = found
    elif len(found) > (2 if name in _JOINABLE else 1):
        raise InputError(name, f"names {len(found)} columns, but takes {'two at most' if name in _JOINABLE else 'one'}")
    else:
        columns.fields[name] = list(found.values())
    return None


def _take_filter(columns: Columns, name: str, text: str) -> str | None:
    cuts = [cut for cut, mark in enumerate(text) if mark == ":"]
    if not cuts:
        raise InputError(name, f"{text!r} must have the form COLUMN:value,value")
    for cut in cuts:
        if (index := columns.find(name, text[:cut])) is not None:
            values = listed(text[cut + 1 :])
            columns.filters.setdefault(name, {}).setdefault(index, set()).update(map(code_of, values or [""]))
            return None
    return text[: cuts[0]]


def _holds_clocks(sample: Sequence[list[str]], index: int) -> bool:
    cells = [cells[index].strip() for cells in sample if len(cells) > index and cells[index].strip()]
    return sum(":" in cell and len(cell) < 30 and clock_in(cell) is not None for cell in cells) > len(cells) / 2
