"""Answers about a stored fleet, kept for the same request for as long as the fleet is unchanged."""

import asyncio
import json
from collections import OrderedDict
from collections.abc import Awaitable, Callable

from overhaul.api.lookups import Lookups
from overhaul.intake.instants import DAY, now
from overhaul.jobs.work import Lasting, Work
from overhaul.store import subjects
from overhaul.store.receipts import Answer

_MOST_CHARACTERS = 32 * 2**20
_MOST_FLEETS = 10_000
_LONGEST_LOOK = 0.5  # seconds

_About = tuple[str, str | None]
"""A fleet, and any fit that the request names."""


class Repeats:
    """An answer is given again only after the database has confirmed its revision, so no replica can be behind."""

    def __init__(self, lookups: Lookups) -> None:
        self._lookups, self._characters = lookups, 0
        self._answers: OrderedDict[str, tuple[str, Answer]] = OrderedDict()
        self._last_seen: dict[_About, str | None] = {}

    async def answer(self, work: Work, calculate: Callable[[Work], Awaitable[Answer]]) -> Answer:
        if work.receipt or "fleet" not in work.request:
            return await calculate(work)
        asked = f"{now() // DAY}{work.kind}{json.dumps(work.request)}"  # records grow stale from one day to the next
        about = work.request["fleet"], work.request.get("fit")
        # A new answer can be kept under any revision seen before it: if that is still the fleet's, nothing has changed.
        if asked in self._answers or not (revision := self._last_seen.get(about)):
            revision = await self._revision(about)
        if (kept := self._answers.get(asked)) and kept[0] == revision:
            self._answers.move_to_end(asked)
            return kept[1]
        answer = await calculate(work)
        self._forget(asked)
        if revision and isinstance(answer, Lasting):
            self._answers[asked] = revision, answer
            self._characters += len(asked) + len(answer.body)
            while self._characters > _MOST_CHARACTERS:
                self._forget(next(iter(self._answers)))
        return answer

    async def _revision(self, about: _About) -> str | None:
        """`None` if the database is slow to tell: the calculation then does the waiting, within its time limit."""
        if len(self._last_seen) > _MOST_FLEETS:
            self._last_seen.clear()
        try:
            async with asyncio.timeout(_LONGEST_LOOK):
                self._last_seen[about] = revision = await self._lookups.ask(subjects.revision, *about)
        except TimeoutError:
            return None
        return revision

    def _forget(self, asked: str) -> None:
        if kept := self._answers.pop(asked, None):
            self._characters -= len(asked) + len(kept[1].body)
