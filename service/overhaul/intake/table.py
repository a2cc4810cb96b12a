"""The table in a file: its header, and its rows without titles, rules, totals and repeated headers."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from operator import itemgetter
from typing import BinaryIO

from overhaul.core.errors import InputError
from overhaul.intake.account import Account
from overhaul.intake.cells import code_of, tidied
from overhaul.intake.mapping import Wishes
from overhaul.intake.numbers import is_number
from overhaul.intake.sheet import Rows, Sheet, best_header
from overhaul.intake.spool import Chunk
from overhaul.intake.text import encoding_of, read_text
from overhaul.intake.workbook import is_workbook, read_workbook

_RULE = "-=_+| \t\r\n\0\x1a"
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
        self._codes = _codes(self.header)
        self._first = next(index for index, name in enumerate(self.header) if name)
        # A row is looked at more closely only if its first cell is empty or begins like one of these.
        starts = [self.header, *sheet.head[:index]]
        known = {re.sub(r"\d+", r"\\d+", re.escape(cell)) for row in starts for cell in _filled(row)[:1]}
        self._is_suspect = re.compile("|".join([r"[-=_+|\s\0\x1a\ufeff]|$", _NOTE, *known]), re.IGNORECASE).match
        self.sample = [cells for cells in sheet.head[index + 1 :] if self._role(cells) == "data"]

    def chunks(self, columns: Mapping[str, int], most: int, progress: Callable[[float], None]) -> Iterator[Chunk]:
        """The tidied cells of `columns`. Rows count from 1 at the top of the file, as a spreadsheet shows them."""
        read = 0
        for rows, done in self._sheet.chunks:
            skipped = max(self._header_row - read, 0)
            positions = list(range(read + skipped + 1, read + len(rows) + 1))
            read += len(rows)
            if read - self._header_row > most:
                raise InputError("file", f"has more than {most:,} rows; split it, and import the parts in turn")
            positions, rows = self._data(positions, rows[skipped:])
            yield {"position": positions} | {name: _column(rows, index) for name, index in columns.items()}
            progress(done)

    def _data(self, positions: list[int], rows: Rows) -> tuple[list[int], Rows]:
        width = len(self.header)
        if set(map(len, rows)) == {width} and not any(map(self._is_suspect, _column(rows, self._first))):
            self._account.rows += len(rows)
            return positions, rows
        kept_positions, kept = [], []
        for position, cells in zip(positions, rows, strict=True):
            plain = len(cells) == width and not self._is_suspect(tidied(cells[self._first]))
            role = "data" if plain else self._role(cells)
            self._account.rows += role != "layout"
            if role == "footer":
                self._account.ignored["footer"] += 1
            elif role == "overlong":
                self._account.reject(position, "", "has more cells than the header; quote one that holds the separator")
            elif role == "data":
                kept_positions.append(position)
                kept.append(cells if plain else cells + [""] * (width - len(cells)))
        return kept_positions, kept

    def _role(self, cells: list[str]) -> str:
        filled = _filled(cells)
        if not filled or _codes(cells) == self._codes:
            return "layout"
        first, *others = filled
        if _outline(cells) in self._titles and any(map(str.isalpha, "".join(filled))):
            return "layout"
        is_note = _IS_NOTE(first) and (not others or (first.endswith(":") and len(others) == 1))
        if is_note or (_IS_TOTAL(first) and all(map(is_number, others))):
            return "footer"
        return "overlong" if _filled(cells[len(self.header) :]) else "data"


def _filled(cells: list[str]) -> list[str]:
    return [text for text in map(tidied, cells) if text.strip(_RULE)]


def _codes(cells: list[str]) -> list[str]:
    return list(map(code_of, _filled(cells)))


def _outline(cells: list[str]) -> str:
    """A title without what changes from page to page."""
    return re.sub(r"[\d\s]+", "", "".join(cells))


def _column(rows: Rows, index: int) -> list[str]:
    cells = list(map(itemgetter(index), rows))
    return list(map(str.strip if "".join(cells).isascii() else tidied, cells))
