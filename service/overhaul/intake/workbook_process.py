"""Reads a workbook in a process of its own, since a small damaged or sparse one can make calamine abort.

Its arguments are the workbook's path and a number of rows. It answers with the names of the sheets, then takes the
names of those to load and answers with that many first rows of each, then takes one name and answers with its rows.
"""

import marshal
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import islice
from typing import IO, Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MOST_MEMORY = 3 * 2**30
MOST_CELLS = 40_000_000

_CELLS_AT_A_TIME = 20_000


def send(pipe: IO[bytes], message: Any) -> None:
    data = marshal.dumps(message)
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Raises `EOFError` if the other process has ended."""
    return marshal.loads(pipe.read(int.from_bytes(pipe.read(8))))


def _text(cell: Any) -> str:
    """A cell as a text file would hold it. A whole number has no decimals, and a time is rounded to the second."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).upper()


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    return (list(map(_text, cells)) for cells in (sheet.iter_rows() if sheet.end else ()))


def _serve(path: str, head: int) -> None:
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    with open(path, "rb") as file:  # noqa: PTH123
        workbook = CalamineWorkbook.from_filelike(file)
    worksheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    send(answers, {each.name: each.visible == SheetVisibleEnum.Visible for each in worksheets})
    sheets = {name: workbook.get_sheet_by_name(name) for name in receive(requests)}
    if sum((sheet.total_height + 1) * sheet.width for sheet in sheets.values()) > MOST_CELLS:
        raise MemoryError
    send(answers, {name: list(islice(_rows(sheet), head)) for name, sheet in sheets.items()})
    sheet = sheets[receive(requests)]
    rows, done = _rows(sheet), 0
    while chunk := list(islice(rows, 1 + _CELLS_AT_A_TIME // max(sheet.width, 1))):
        done += len(chunk)
        send(answers, (chunk, done / (sheet.total_height + 1)))
    send(answers, None)


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    _serve(sys.argv[1], int(sys.argv[2]))
