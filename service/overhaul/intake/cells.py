"""The text of a cell: names, lists of values, and keeping a spreadsheet from taking text for a formula."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from overhaul.intake.records import LONGEST_NAME, name_fault
from overhaul.intake.spool import Chunk

BLANK = "(blank)"
UNREADABLE = "\ufffd"
MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "(null)", "none", "\\n"})
"""What stands for no value in a column of numbers or dates, in lower case."""

Faults = dict[int, tuple[str, str]]
"""The field at fault and why, by the index of the row in its chunk."""

_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " ", 0x202F: " "}


def as_text(cell: str) -> str:
    """`cell` as a spreadsheet must get it so as not to calculate it. `name_in` undoes this."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def tidied(cell: str) -> str:
    """Without the differences that cannot be seen."""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()


def name_in(cell: str) -> str:
    """The id or label in a cell, without the marks that kept it text in a spreadsheet."""
    if cell.startswith("'") and _FORMULA.match(cell):
        cell = cell[1:]
    elif cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    if UNREADABLE in cell:
        raise ValueError(f"{shown(cell)} holds a character that is not UTF-8; mend it, or give the file's `encoding`")
    return _usable(cell)


def _usable(name: str) -> str:
    if fault := name_fault(name):
        raise ValueError(fault)
    return name


def names_in(chunk: Chunk, columns: Sequence[str], faults: Faults, *, optional: bool = False) -> list[Any]:
    """The ids in one column, or in two as "SITE/NUMBER". If `optional`, one with an empty part is empty."""
    parts = [chunk[name] for name in columns]
    names = parts[0] if len(parts) == 1 else list(map("/".join, zip(*parts, strict=True)))
    if ((optional and len(parts) == 1) or all(map(all, parts))) and max(map(len, names), default=0) <= LONGEST_NAME:
        text = "".join(names)
        if text.isprintable() and not any(mark in text for mark in ("'", '"', UNREADABLE)):
            return names

    def read(*cells: str) -> str:
        return "" if optional and not all(cells) else _usable("/".join(map(name_in, cells)))

    return converted(read, chunk, columns, faults)


def code_of(cell: str) -> str:
    """A code or status in the form in which it is compared."""
    return " ".join(unicodedata.normalize("NFKC", tidied(cell)).casefold().split()) or BLANK


def listed(text: str) -> list[str]:
    """The values of a comma-separated list. One that holds a comma is in double quotes."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def joined(values: Sequence[str]) -> str:
    """The reverse of `listed`."""
    return ",".join('"{}"'.format(value.replace('"', '""')) if {*value} & {*',"'} else value for value in values)


def shown(cell: str) -> str:
    """A cell, quoted for a message."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def converted(
    read: Callable[..., Any], chunk: Chunk, names: Sequence[str], faults: Faults, rows: Sequence[int] | None = None
) -> list[Any]:
    """`read` of the cells in the columns `names`, for all rows or for `rows`. A `ValueError` is `None` and a fault."""
    columns = [chunk[name] if rows is None else [chunk[name][row] for row in rows] for name in names]
    values: list[Any] = []
    results = map(read, *columns)
    while True:
        try:
            values.extend(results)
        except ValueError as error:
            faults.setdefault(len(values) if rows is None else rows[len(values)], (names[0], str(error)))
            values.append(None)
        else:
            return values
