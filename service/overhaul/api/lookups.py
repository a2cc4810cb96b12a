"""Small questions to the database that every request asks, answered once for all that wait."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from overhaul.store.database import Database

_PATIENCE = 0.1  # seconds; a query that hangs must not hold up the next
_THREADS = 100

_Found = TypeVar("_Found")
_Question = tuple[Callable[..., Any], tuple[Hashable, ...]]


class Lookups:
    """A request shares only a query that has not begun, so it sees all that was committed before it came."""

    def __init__(self, database: Database) -> None:
        self._database, self._threads = database, ThreadPoolExecutor(_THREADS)
        self._waiting: dict[_Question, asyncio.Task[Any]] = {}
        self._under_way: dict[_Question, asyncio.Task[Any]] = {}

    async def ask(self, look: Callable[..., _Found], *arguments: Hashable) -> _Found:
        """`look(database, *arguments)`, which reads a row or two by an index."""
        if (question := (look, arguments)) not in self._waiting:
            self._waiting[question] = asyncio.create_task(self._answer(question))
        found: _Found = await asyncio.shield(self._waiting[question])
        return found

    async def _answer(self, question: _Question) -> Any:
        if self._database.is_sqlite:  # its readers wait for nobody, and are done sooner than a thread could start
            del self._waiting[question]
            return question[0](self._database, *question[1])
        if earlier := self._under_way.get(question):
            await asyncio.wait([earlier], timeout=_PATIENCE)
        own = self._under_way[question] = self._waiting.pop(question)
        try:
            return await asyncio.get_running_loop().run_in_executor(
                self._threads, question[0], self._database, *question[1]
            )
        finally:
            if self._under_way.get(question) is own:
                del self._under_way[question]
