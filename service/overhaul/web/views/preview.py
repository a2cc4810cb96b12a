"""How a file would be read: its first rows, its columns and codes, and whatever is left to settle."""

import re
from collections import Counter, deque
from datetime import tzinfo
from pathlib import Path
from typing import BinaryIO
from zoneinfo import ZoneInfo, available_timezones

from overhaul.core.errors import InputError
from overhaul.fleets.documents import without_nulls
from overhaul.intake.account import Account
from overhaul.intake.cells import BLANK, code_of, listed
from overhaul.intake.instants import format_instant
from overhaul.intake.log import LogReading
from overhaul.intake.mapping import CODE_FIELDS, Columns, Wishes, choose_columns
from overhaul.intake.register import RegisterReading
from overhaul.intake.table import Table, open_table
from overhaul.intake.words import HEADERS, KIND_OF_CODE, meaning_of_status
from overhaul.store.database import Document

_FIRST_ROWS = 5
_MOST_COLUMNS = 200
_MOST_CODES = 60
_MOST_PROBLEMS = 10
_LONGEST_CELL = 60
_FOR_A_QUERY = re.compile(r"; (give \w+=|say which, as in|name the column).*")
_FOR_THE_PAGE = {
    "numbers_as_ages": "The numbers were taken as ages or meter readings. If they are dates, choose their kind above.",
}


def preview(file: Path, query: Document, settings: Document) -> Document:
    given = dict(query)
    content, skips = given.pop("content", "events"), given.pop("on_error", "refuse") == "skip"
    zones = available_timezones() | {"UTC"}
    zone = ZoneInfo(settings["timezone"] if settings["timezone"] in zones else "UTC")  # a browser may name any
    wishes = Wishes(content, given, without_nulls((settings.get("mapping") or {}).get(content) or {}))
    view: Document = {"content": content, "zones": sorted(zones), "timezone": zone.key}
    with file.open("rb") as source:
        try:
            view |= _outline(source, wishes)
            source.seek(0)
            view |= _rehearsal(source, wishes, zone, skips)
        except InputError as error:
            view["doubt"] = {"field": error.field, "message": _FOR_A_QUERY.sub(". Choose above.", error.message)}
    return view


def _outline(source: BinaryIO, wishes: Wishes) -> Document:
    with open_table(source, wishes, Account()) as table:
        columns = _recognised(table, wishes)
        rows = [[cell[:_LONGEST_CELL] for cell in row[:_MOST_COLUMNS]] for row in table.sample[:_FIRST_ROWS]]
        tallies = _tallies(table, columns)
    meanings = KIND_OF_CODE | {
        code_of(code): name for name in CODE_FIELDS for code in listed(wishes.fields.get(name, ""))
    }
    codes = [
        {"code": code, "rows": count, "meaning": meanings.get(code_of(code), meanings.get(code_of(code.split("/")[0])))}
        for code, count in sorted(tallies["kind"].most_common(_MOST_CODES))
    ]
    skipped = listed(wishes.fields.get("skip_status", ""))
    unknown = {each for each, _ in tallies["status"].most_common(_MOST_CODES) if not meaning_of_status(code_of(each))}
    return {
        "header": table.header[:_MOST_COLUMNS],
        "first_rows": rows,
        "columns": _names(columns),
        "codes": codes,
        "statuses": {status: status in skipped for status in sorted({*unknown, *skipped} - {BLANK})},
    }


def _names(columns: Columns) -> dict[str, list[str]]:
    return {name: [columns.header[index] for index in indexes] for name, indexes in columns.fields.items()}


def _recognised(table: Table, wishes: Wishes) -> Columns:
    """The columns that are not in doubt."""
    try:
        return choose_columns(table.header, table.sample, wishes, Account())
    except InputError as error:
        if error.field not in HEADERS[wishes.content] or wishes.given.get(error.field) == "":
            raise
        return _recognised(table, Wishes(wishes.content, wishes.given | {error.field: ""}, wishes.kept))


def _tallies(table: Table, columns: Columns) -> dict[str, Counter[str]]:
    """The rows of each code, where two columns give "FIRST/SECOND", and of each status."""
    parts = {"kind": columns.fields.get("kind", []), "status": columns.fields.get("status", [])[:1]}
    tallies: dict[str, Counter[str]] = {name: Counter() for name in parts}
    wanted = {str(index): index for indexes in parts.values() for index in indexes}
    for chunk in table.chunks(wanted, LogReading.most_rows, lambda _: None) if wanted else ():
        for name, indexes in parts.items():
            rows = zip(*(chunk[str(index)] for index in indexes), strict=True)
            tallies[name].update("/".join(cell or BLANK for cell in cells) for cells in rows)
    return tallies


def _rehearsal(source: BinaryIO, wishes: Wishes, zone: tzinfo, skips: bool) -> Document:
    """An import's own reading of the whole file. Unlike a dry run it locks nothing, and needs no fleet."""
    account = Account(skips_errors=skips)
    with open_table(source, wishes, account) as table:
        reading = (LogReading if wishes.content == "events" else RegisterReading)(table, wishes, zone, account)
        deque(reading.chunks(lambda _: None), maxlen=0)
    usable = account.rows - account.rejected - account.ignored.total()
    return {
        "columns": _names(reading.columns),
        "rows": account.rows,
        "usable": usable,
        "ignored": dict(account.ignored),
        "rejected": account.rejected,
        "span": [format_instant(edge, zone) for edge in reading.span],
        "problems": [each._asdict() for each in sorted(account.problems)[:_MOST_PROBLEMS]],
        "warnings": [
            {"message": _FOR_THE_PAGE.get(each.code, each.message)}
            for each in account.cautions
            if each.code != "unused_columns"
        ],
        "ready": bool(usable) and (skips or not account.problems),
    }
