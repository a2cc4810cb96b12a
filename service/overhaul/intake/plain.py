"""The plain event file: text with the columns asset, time and kind, and perhaps id, level and level_after."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo

from overhaul.intake.instants import parse_instant
from overhaul.intake.records import Batch, Problem, Record, RefusedError

REQUIRED = ("asset", "time", "kind")
OPTIONAL = ("id", "level", "level_after")

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


@dataclass(frozen=True)
class EventFile:
    batch: Batch
    mapping: dict[str, str]
    unused_columns: list[str]


def read_events(data: bytes, zone: tzinfo) -> EventFile:
    """Read every row, noting the problems of each. Rows count from 1, as a spreadsheet shows them."""
    rows = _rows(_decoded(data))
    header_row, header = next(rows, (1, []))
    names = [name.lower() for name in header]
    for name in (*REQUIRED, *OPTIONAL):
        if names.count(name) > 1 or (name in REQUIRED and name not in names):
            found = ", ".join(name[:30] for name in header[:10]) or "nothing"
            message = f"the header must name the columns asset, time and kind once each, but it has {found}"
            raise RefusedError([Problem(header_row, name, message)])

    batch = Batch()
    for row, cells in rows:
        if any(cells[len(names) :]):
            batch.problems.append(
                Problem(row, "", "has more cells than the header; quote a cell that holds the separator")
            )
            continue
        try:
            batch.add(row, _record(row, dict(zip(names, cells, strict=False)), zone))
        except RefusedError as refusal:
            batch.problems += refusal.problems
    used = {name: header[names.index(name)] for name in (*REQUIRED, *OPTIONAL) if name in names}
    return EventFile(batch, used, [name for name in header if name and name not in used.values()])


def _decoded(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise RefusedError([Problem(1, "", "this is a workbook; save it as CSV")])
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise RefusedError([Problem(1, "", "the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")])


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, with their numbers."""
    header = re.search(r"[^\r\n]*\w[^\r\n]*", text[:10_000])
    separator = max(",;\t|", key=header[0].count) if header else ","
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    row = 0
    try:
        for row, cells in enumerate(reader, 1):
            if any(stripped := [cell.strip() for cell in cells]):
                yield row, stripped
    except csv.Error as error:
        raise RefusedError([Problem(row + 1, "", f"cannot be read as CSV ({error}); look for a stray quote")]) from None


def _record(row: int, cells: dict[str, str], zone: tzinfo) -> Record:
    def number(column: str) -> float | None:
        text = cells.get(column, "")
        if text and not _NUMBER.fullmatch(text):
            raise RefusedError([Problem(row, column, f"{text!r} is not a number such as 1234.5")])
        return float(text) if text else None

    time, at = cells.get("time", ""), None
    if not _NUMBER.fullmatch(time):
        try:
            at = parse_instant(time, zone)
        except ValueError as error:
            raise RefusedError([Problem(row, "time", f"{error}, nor a number such as 1234.5")]) from None
    return Record(
        cells.get("id", ""),
        cells.get("asset", ""),
        cells.get("kind", "").lower(),
        number("time") if at is None else None,
        at,
        number("level"),
        number("level_after"),
    )
