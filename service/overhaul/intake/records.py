"""Events as a CMMS reports them, whether by file or as JSON, and the checks that all of them pass."""

import math
import re
from typing import NamedTuple

from overhaul.core.history import KINDS, LONGEST_TIME

RECORD_KINDS = (*KINDS, "end")
LONGEST_NAME = 200
ONLY_PREVENTIVE = "only a preventive event has a reading after it"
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

    def __str__(self) -> str:
        return f"row {self.position}{f', column {self.column}' if self.column else ''}: {self.message}"


class RefusedError(Exception):
    """A batch that cannot be stored. Nothing of it was."""

    def __init__(self, problems: list[Problem]) -> None:
        super().__init__(problems)
        self.problems = sorted(problems)


def name_fault(name: str) -> str | None:
    """Why `name` cannot be an id, if it cannot."""
    if not name.strip():
        return "is empty"
    if len(name) > LONGEST_NAME:
        return f"is longer than {LONGEST_NAME} characters"
    return "holds a control character" if _CONTROL.search(name) else None


def time_fault(time: float) -> str | None:
    return None if 0 <= time <= LONGEST_TIME else f"must be a finite time from 0 to {LONGEST_TIME:g}, not {time:g}"


def record_fault(record: Record) -> tuple[str, str] | None:
    """The field at fault and why, if the record cannot be stored. An empty id is no fault."""
    for column, name in (("asset", record.asset), ("id", record.id or "-")):
        if fault := name_fault(name):
            return column, fault
    if record.kind not in RECORD_KINDS:
        return "kind", f"{record.kind!r} is not one of {', '.join(RECORD_KINDS)}"
    if (record.time is None) == (record.at is None):
        return "time", "give either `time`, a number, or `at`, a date"
    if record.time is not None and (fault := time_fault(record.time)):
        return "time", fault
    for column, level in (("level", record.level), ("level_after", record.level_after)):
        if level is not None and not math.isfinite(level):
            return column, f"must be a finite number, not {level}"
    if record.level_after is not None and record.kind != "preventive":
        return "level_after", ONLY_PREVENTIVE
    return None
