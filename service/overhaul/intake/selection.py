"""Which rows are left out, and why: by `only`, `exclude` and their status."""

import re
from collections import Counter
from functools import lru_cache

from overhaul.core.errors import counted
from overhaul.intake.account import Account
from overhaul.intake.cells import BLANK, code_of, listed, shown
from overhaul.intake.mapping import Columns, Wishes
from overhaul.intake.spool import Chunk
from overhaul.intake.words import meaning_of_status

_MOST_TALLIED = 1000
_KEPT = ("done", "unknown")


class Selection:
    def __init__(self, columns: Columns, wishes: Wishes) -> None:
        self._filters = {
            f"{name} {index}": (name, index, values)
            for name, each in columns.filters.items()
            for index, values in each.items()
        }
        self._header, self._of_orders = columns.header, wishes.content == "events"
        self._unmatched = {(index, value) for _, index, values in self._filters.values() for value in values}
        skipped = [re.escape(code_of(status)) for status in listed(wishes.fields.get("skip_status", ""))]
        if skipped and "status" not in columns.fields and "skip_status" in wishes.given:
            raise columns.missing("status", "is missing; `skip_status` needs the column that holds the status")
        self._is_skipped = re.compile(rf"(?<!\w)(?:{'|'.join(skipped) or '(?!)'})(?!\w)").search
        self._reason_of_status = lru_cache(maxsize=_MOST_TALLIED)(self._status_reason)
        self._unknown: Counter[str] = Counter()

    @property
    def columns(self) -> dict[str, int]:
        """What a chunk must hold for `reasons`, besides the status."""
        return {key: index for key, (_, index, _) in self._filters.items()}

    def reasons(self, chunk: Chunk) -> list[str | None]:
        """For each row, why it is left out; `None` if it is not. The columns that decide it are taken off the chunk."""
        reasons: list[str | None] = [None] * len(chunk["position"])
        for key, (name, index, values) in self._filters.items():
            cells = chunk.pop(key)
            codes = {cell: code_of(cell) for cell in set(cells)}
            self._unmatched -= {(index, code) for code in codes.values()}
            out = {cell: name for cell, code in codes.items() if (code in values) == (name == "exclude")}
            reasons = _with(reasons, cells, out)
        statuses = [chunk.pop(key) for key in ("status", "status 2") if key in chunk]
        meanings = {cell: self._reason_of_status(cell) for cells in statuses for cell in set(cells)}
        for cells in statuses:
            reasons = _with(reasons, cells, {cell: why for cell, why in meanings.items() if why not in _KEPT})
        if "unknown" in meanings.values() and len(self._unknown) < _MOST_TALLIED:
            pairs = zip(reasons, statuses[0], strict=True)
            self._unknown.update(cell for reason, cell in pairs if not reason and meanings[cell] == "unknown")
        return reasons

    def _status_reason(self, cell: str) -> str:
        status = code_of(cell)
        usual = meaning_of_status(status) if self._of_orders else "done"
        if usual != "cancelled" and self._is_skipped(status):
            return "skip_status"
        return usual or ("done" if status == BLANK else "unknown")

    def report(self, account: Account) -> None:
        if self._unknown:
            tally = ", ".join(
                f"{shown(cell)} ({counted(count, 'row')})" for cell, count in self._unknown.most_common(8)
            )
            message = f"Took these statuses to mean that the work was done: {tally}. `skip_status` leaves one out."
            account.warn("unknown_status", message)
        if self._unmatched:
            values = ", ".join(f"{self._header[index]}:{value}" for index, value in sorted(self._unmatched)[:8])
            account.warn("filter_unmatched", f"No row has these values of `only` or `exclude`: {values}.")


def _with(reasons: list[str | None], cells: list[str], more: dict[str, str]) -> list[str | None]:
    """`reasons`, and for a row that has none, the one that `more` gives for its cell."""
    if not more:
        return reasons
    found = map(more.get, cells)
    return [reason or new for reason, new in zip(reasons, found, strict=True)] if any(reasons) else list(found)
