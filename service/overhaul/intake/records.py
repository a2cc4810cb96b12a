"""Events as a CMMS reports them, whether by file or as JSON, and the checks that all of them pass."""

import hashlib
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from overhaul.core.history import KINDS, LONGEST_TIME

RECORD_KINDS = (*KINDS, "end")
LONGEST_NAME = 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


class Record(NamedTuple):
    """One stored event. It has either a `time`, which is a number, or an instant `at`."""

    id: str
    asset: str
    kind: str
    time: float | None
    at: int | None
    level: float | None = None
    level_after: float | None = None


class Problem(NamedTuple):
    """What is wrong at a position of a batch: a row of a file, or an index in a list."""

    position: int
    column: str
    message: str


class RefusedError(Exception):
    """A batch that cannot be stored. Nothing of it was."""

    def __init__(self, problems: list[Problem]) -> None:
        super().__init__(problems)
        self.problems = sorted(problems)


@dataclass
class Batch:
    """Records that are stored together or not at all, with where each came from."""

    records: list[Record] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    _seen: Counter[Record] = field(default_factory=Counter)

    def add(self, position: int, record: Record) -> None:
        """Take a record, or note why not. One with an empty id gets an id from its content."""
        if fault := _fault(record):
            self.problems.append(Problem(position, *fault))
            return
        self.records.append(record if record.id else record._replace(id=self._content_id(record)))
        self.positions.append(position)

    def _content_id(self, record: Record) -> str:
        """Equal rows can be real, so each is also known by how many equal ones precede it in its batch."""
        earlier = self._seen[record]
        self._seen[record] += 1
        numbers = ("" if number is None else repr(float(number) + 0.0) for number in (record.time, *record[5:]))
        content = "\n".join([record.asset, record.kind, str(record.at), *numbers, str(earlier)])
        return "auto-" + hashlib.blake2b(content.encode(), digest_size=12).hexdigest()


def name_fault(name: str) -> str | None:
    """Why `name` cannot be an id, if it cannot."""
    if not name.strip():
        return "is empty"
    if len(name) > LONGEST_NAME:
        return f"is longer than {LONGEST_NAME} characters"
    return "holds a control character" if _CONTROL.search(name) else None


def _fault(record: Record) -> tuple[str, str] | None:
    for column, name in (("asset", record.asset), ("id", record.id or "-")):
        if fault := name_fault(name):
            return column, fault
    if record.kind not in RECORD_KINDS:
        return "kind", f"{record.kind!r} is not one of {', '.join(RECORD_KINDS)}"
    if (record.time is None) == (record.at is None):
        return "time", "give either `time`, a number, or `at`, a date"
    if record.time is not None and not 0 <= record.time <= LONGEST_TIME:
        return "time", f"must be a finite time from 0 to {LONGEST_TIME:g}, not {record.time:g}"
    for column, level in (("level", record.level), ("level_after", record.level_after)):
        if level is not None and not math.isfinite(level):
            return column, f"must be a finite number, not {level}"
    if record.level_after is not None and record.kind != "preventive":
        return "level_after", "only a preventive event has a reading after it"
    return None
