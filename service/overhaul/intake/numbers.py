"""Numbers with either decimal mark, read a column at a time."""

import math
import re

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.numerics.arrays import Floats
from overhaul.intake.account import Account
from overhaul.intake.cells import MISSING, Faults, converted, shown
from overhaul.intake.shapes import shapes_of
from overhaul.intake.spool import Chunk

_MARKS = {"point": ".", "comma": ","}
_SPACERS = " '\u2019\u2009"


def _spelling(mark: str, other: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+"
    return rf"[-+−]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_VALID = {name: re.compile(spelling, re.ASCII).fullmatch for name, spelling in _SPELLINGS.items()}
_PLAIN = {
    "point": str.maketrans("−", "-", "," + _SPACERS),
    "comma": str.maketrans("−,", "-.", "." + _SPACERS),
}
_UNGROUPED = {
    name: re.compile(rf"[-+]?(?:1+(?:[{mark}]1*)?|[{mark}]1+)(?:[eE][-+]?1+)?").fullmatch
    for name, mark in _MARKS.items()
}
_EITHER_WAY = re.compile(r"\n([-+−]?[1-9]\d{0,2}[.,]\d{3})\n", re.ASCII)
_TWICE_GROUPED = {"point": re.compile(r",\d{3},"), "comma": re.compile(r"\.\d{3}\.")}
_ONLY = {
    name: re.compile(rf"\n(?={_SPELLINGS[name]}\n)(?!{_SPELLINGS[other]}\n)", re.ASCII)
    for name, other in (("point", "comma"), ("comma", "point"))
}

is_number = re.compile("|".join(_SPELLINGS.values()), re.ASCII).fullmatch


def with_nones(numbers: Floats) -> list[float | None]:
    """With `None` in place of NaN."""
    return [None if math.isnan(number) else number for number in numbers.tolist()]


class Numbers:
    """One column's numbers. Let it `see` every cell, then `settle` it, and then `read`."""

    def __init__(self) -> None:
        self.proven: set[str] = set()
        self._doubtful = ""
        self._marks = list(_MARKS)

    def see(self, cells: list[str]) -> None:
        text = "\n".join(["", *cells, ""])
        for name, mark in _MARKS.items():
            if name not in self.proven and (mark in text or _TWICE_GROUPED[name].search(text)):
                if _ONLY[name].search(text):
                    self.proven.add(name)
                if not self._doubtful and (found := _EITHER_WAY.search(text)):
                    self._doubtful = found[1]

    def settle(self, column: str, given: str | None, hints: list[set[str]], separator: str, account: Account) -> None:
        """Decide whether 1.234 and 1,234 are about one or about a thousand: by `given`, the column, or `hints`."""
        evidence = next((each for each in (self.proven, *hints) if each), set())
        if given:
            self._marks = [given]
        elif len(evidence) == 1:
            self._marks.sort(key=lambda name: name not in evidence)
        elif self._doubtful:
            usual = "comma" if separator == ";" else "point"
            doubt = f"{shown(self._doubtful)} in the column {column!r} can be read with a decimal point or comma"
            if evidence or _MARKS[usual] not in self._doubtful:
                raise InputError("decimal", f"{doubt}; give decimal=point or decimal=comma")
            self._marks = [usual]
            if separator not in (",", ""):
                account.warn("decimal_assumed", f"{doubt}. Took a decimal {usual}; `decimal` says otherwise.")

    def read(self, cell: str) -> float:
        for name in self._marks:
            if _VALID[name](cell):
                number = float(cell.translate(_PLAIN[name]))
                if math.isinf(number):
                    raise ValueError(f"{shown(cell)} is too large")
                return number + 0.0
        raise ValueError(f"{shown(cell)} is not a number such as 1234{_MARKS[self._marks[0]]}5")

    def read_optional(self, cell: str) -> float | None:
        return None if cell.lower() in MISSING else self.read(cell)

    def read_usual(self, cells: list[str]) -> Floats:
        """As `read`, for the numbers whose digits are not grouped. Any other cell gives NaN."""
        name, shapes = self._marks[0], shapes_of(cells)
        if others := {shape for shape in set(shapes) if not _UNGROUPED[name](shape)}:
            cells = ["nan" if shape in others else cell for cell, shape in zip(cells, shapes, strict=True)]
        if name == "comma":
            cells = [cell.replace(",", ".") for cell in cells]
        numbers = np.fromiter(map(float, cells), float, len(cells)) + 0.0
        return np.where(np.isinf(numbers), np.nan, numbers)

    def read_column(self, chunk: Chunk, name: str, faults: Faults) -> Floats:
        """With NaN for a cell that has no value or a fault."""
        cells = chunk[name]
        numbers = self.read_usual(cells)
        rest = [row for row in np.flatnonzero(np.isnan(numbers)).tolist() if cells[row]]
        numbers[rest] = converted(self.read_optional, chunk, [name], faults, rest)
        return numbers
