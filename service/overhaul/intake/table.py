"""The table in a file: its header, and its rows without titles, rules, totals and repeated headers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from operator import eq
from typing import BinaryIO

from overhaul.core.errors import InputError
from overhaul.intake.account import Account
from overhaul.intake.cells import code_of, tidied
from overhaul.intake.mapping import Wishes
from overhaul.intake.numbers import is_number
from overhaul.intake.shapes import shapes_of
from overhaul.intake.sheet import Grid, Sheet, best_header
from overhaul.intake.spool import Chunk
from overhaul.intake.text import encoding_of, read_text
from overhaul.intake.workbook import is_workbook, read_workbook

_CHUNK_ROWS, _CHUNK_CHARACTERS = 2**15, 2**22
_RULE = "-=_+|` \t\r\n\0\x1a"
_TOTAL = r"(?:grand |sub)?totals?|sum|summe|gesamt\w*|ergebnis|count|\*+"
_NOTE = (
    rf"(?:{_TOTAL}|page|seite|printed|generated|exported|created|end of|report|source|notes?|number of|records|rows)\b"
    r"|# |\*|\(?\d[\d,.]* (?:rows?|records?|items?|entries)\b"
)
_IS_TOTAL = re.compile(rf"(?:{_TOTAL}):?", re.IGNORECASE).fullmatch
_IS_NOTE = re.compile(_NOTE, re.IGNORECASE).match


@contextmanager
def open_table(source: BinaryIO, wishes: Wishes, account: Account) -> Iterator["Table"]:
    if is_workbook(source):
        with read_workbook(source, *wishes.both("sheet"), wishes.score) as sheet:
            yield Table(sheet, wishes, account)
    else:
        encoding = encoding_of(source, *wishes.both("encoding"), account)
        yield Table(read_text(source, encoding, wishes.score), wishes, account)


class Table:
    def __init__(self, sheet: Sheet, wishes: Wishes, account: Account) -> None:
        (_, width), index = best_header(sheet.head, wishes.score)
        if not width:
            raise InputError("file", "is empty; send a table as the body, or as the one file of a form")
        self.header = [" ".join(tidied(cell).split()) for cell in sheet.head[index]]
        self.separator = sheet.separator
        self._sheet, self._account, self._header_row = sheet, account, index + 1
        self._titles = {_outline(cells) for cells in sheet.head[:index]}
        self._codes = list(map(code_of, _filled(self.header)))
        self._first = next(index for index, name in enumerate(self.header) if name)
        # A row gets a closer look only if its first cell is empty, or is like that of a rule, note, header or title.
        titles = {re.sub(r"\d+", r"\\d+", re.escape(cell)) for row in sheet.head[:index] for cell in _filled(row)[:1]}
        names = [re.escape(shape) + "$" for shape in shapes_of(_filled(sheet.head[index])[:1])]
        starts = [r"[-=_+|`\s\0\x1a\ufeff]|$", _NOTE, *names, *(rf"{title}[\d\s]*$" for title in titles)]
        self._is_suspect = re.compile("|".join(starts), re.IGNORECASE).match
        self.sample = [cells for cells in sheet.head[index + 1 :] if self._role(cells) == "data"]

    def chunks(self, columns: Mapping[str, int], most: int, progress: Callable[[float], None]) -> Iterator[Chunk]:
        """The tidied cells of `columns`. Rows count from 1 at the top of the file, as a spreadsheet shows them."""
        read = characters = 0
        chunk: Chunk = defaultdict(list)
        for grid, done in self._sheet.chunks:
            skipped = max(self._header_row - read, 0)
            positions = range(read + skipped + 1, read + len(grid.widths) + 1)
            read += len(grid.widths)
            if read - self._header_row > most:
                raise InputError("file", f"has more than {most:,} rows; split it, and import the parts in turn")
            if skipped:
                grid = Grid(grid.cells[sum(grid.widths[:skipped]) :], grid.widths[skipped:])
            kept, cells = self._data(positions, grid)
            chunk["position"] += kept
            for name, index in columns.items():
                column, size = _tidied(cells[index :: len(self.header)])
                chunk[name] += column
                characters += size
            if len(chunk["position"]) >= _CHUNK_ROWS or characters >= _CHUNK_CHARACTERS:
                yield dict(chunk)
                chunk, characters = defaultdict(list), 0
            progress(done)
        if chunk:
            yield dict(chunk)

    def _data(self, positions: range, grid: Grid) -> tuple[Sequence[int], list[str]]:
        """The rows that hold data, end to end and as wide as the header."""
        width = len(self.header)
        shapes = shapes_of(self._firsts(grid))
        suspects = set(filter(self._is_suspect, set(shapes)))
        if not suspects:
            self._account.rows += len(positions)
            return positions, grid.cells
        kept, cells = [], []
        for position, row, shape in zip(positions, grid.rows(), shapes, strict=True):
            role = self._role(row) if shape in suspects else "data"
            self._account.rows += role != "layout"
            if role == "footer":
                self._account.ignored["footer"] += 1
            elif role == "overlong":
                self._account.reject(position, "", "has more cells than the header; quote one that holds the separator")
            elif role == "data":
                kept.append(position)
                cells += row if len(row) == width else (row + [""] * width)[:width]
        return kept, cells

    def _firsts(self, grid: Grid) -> list[str]:
        """Each row's first cell, or its second if that is empty. Nothing for a row of another width than the header."""
        width, cells = len(self.header), grid.cells
        if grid.widths.count(width) < len(grid.widths):
            cells = list(chain.from_iterable(row if len(row) == width else [""] * width for row in grid.rows()))
        firsts, _ = _tidied(cells[self._first :: width])
        if all(firsts) or self._first + 1 == width:
            return firsts
        seconds, _ = _tidied(cells[self._first + 1 :: width])
        return [first or second for first, second in zip(firsts, seconds, strict=True)]

    def _role(self, cells: list[str]) -> str:
        filled = _filled(cells)
        if not filled or (len(filled) == len(self._codes) and all(map(eq, map(code_of, filled), self._codes))):
            return "layout"
        first, *others = filled
        if self._titles and _outline(cells) in self._titles and any(map(str.isalpha, "".join(filled))):
            return "layout"
        is_note = _IS_NOTE(first) and (not others or (first.endswith(":") and len(others) == 1))
        if is_note or (_IS_TOTAL(first) and all(map(is_number, others))):
            return "footer"
        return "overlong" if _filled(cells[len(self.header) :]) else "data"


def _filled(cells: list[str]) -> list[str]:
    return [text for text in map(tidied, cells) if text.strip(_RULE)]


def _outline(cells: list[str]) -> str:
    """A title without what changes from page to page."""
    return re.sub(r"[\d\s]+", "", "".join(cells))


def _tidied(cells: list[str]) -> tuple[list[str], int]:
    """With their length in all."""
    text = "".join(cells)
    return list(map(str.strip if text.isascii() else tidied, cells)), len(text)
