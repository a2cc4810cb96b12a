"""Warm child processes to calculate in. Unlike a thread, a process can be stopped, and it slows no other down."""

import asyncio
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, Self

from overhaul import logs
from overhaul.jobs.forking import CONTEXT
from overhaul.jobs.work import FAULT, RETRY_SOON, Perform, Progress, Work, refusal
from overhaul.settings import Settings
from overhaul.store.database import Database
from overhaul.store.receipts import Answer

_NICENESS = 2  # enough to let the API go first, but not to starve on a machine that is shared
_GLANCE = 0.2  # seconds between two looks at whether the work is still wanted
_LONGEST_WAIT = 30  # seconds, for a free process
_LONGEST_LIFE = 60  # seconds of work, after which a child is replaced to give its memory back
_COLLECTING = 50_000, 100  # as often as Python would search for cycles, that is much of a large fleet's time

Wanted = Callable[[], Awaitable[bool]]


class InterruptedWorkError(Exception):
    """The work was no longer wanted, or its process died."""


@dataclass(frozen=True)
class Limit:
    """How long work may take, and what to tell whoever asked for more."""

    seconds: float
    mend: str

    @classmethod
    def of_jobs(cls, settings: Settings) -> "Limit":
        return cls(settings.job_time_limit, "Ask for less, or have the operator raise OVERHAUL_JOB_TIME_LIMIT.")


async def _always() -> bool:
    return True


class Children:
    """Processes, started when first needed. Each ends when this one does, however that happens.

    Any number of threads may `run` work, each in its own event loop.
    """

    def __init__(self, perform: Perform, settings: Settings, limit: Limit) -> None:
        self._arguments, self._limit, self._closed = (perform, settings), limit, False
        self._idle: list[_Child] = []

    async def run(self, work: Work, progress: Progress = lambda _: None, wanted: Wanted = _always) -> Answer:
        child, answer = None, None
        try:
            child = await self._started_on(work)
            deadline = time.monotonic() + self._limit.seconds
            while not answer and (left := deadline - time.monotonic()) > 0:
                if isinstance(message := await child.message(min(left, _GLANCE)), Answer):
                    answer = message
                elif self._closed or not await wanted():
                    raise InterruptedWorkError
                elif message is not None:
                    progress(message)
        except (EOFError, OSError) as error:
            raise InterruptedWorkError from error
        finally:
            if child and answer and child.seconds_worked < _LONGEST_LIFE and not self._closed:
                self._idle.append(child)
            elif child:
                await child.kill()
        # Not a 504, which clients and proxies would send again, to the same end.
        return answer or refusal(422, f"Stopped at the time limit of {self._limit.seconds:g} s. {self._limit.mend}")

    async def _started_on(self, work: Work) -> "_Child":
        while not self._closed:
            try:
                child = self._idle.pop()
            except IndexError:
                return await asyncio.to_thread(lambda: _Child(self._arguments).given(work))
            try:
                return child.given(work)
            except OSError:  # it died while idle
                await child.kill()
        raise InterruptedWorkError

    def close(self) -> None:
        """End the idle processes. Work under way stops at its next glance."""
        self._closed = True
        with suppress(IndexError):
            while True:
                self._idle.pop().end()


class FewChildren(Children):
    """At most `settings.processes` at work, for the requests of one event loop. The others wait their turn."""

    def __init__(self, perform: Perform, settings: Settings, mend: str) -> None:
        super().__init__(perform, settings, Limit(settings.time_limit, mend))
        self._places = asyncio.Semaphore(settings.processes)

    async def run(self, work: Work, progress: Progress = lambda _: None, wanted: Wanted = _always) -> Answer:
        try:
            async with asyncio.timeout(min(_LONGEST_WAIT, self._limit.seconds)):
                await self._places.acquire()
        except TimeoutError:
            detail = "Every process is busy. Try again shortly, or send the header Prefer: respond-async."
            return refusal(503, detail, RETRY_SOON)
        try:
            return await super().run(work, progress, wanted)
        except InterruptedWorkError:
            return refusal(503, "The work was cut short, perhaps for lack of memory. Try again.", RETRY_SOON)
        finally:
            self._places.release()


class _Child:
    def __init__(self, arguments: tuple[Perform, Settings]) -> None:
        self._pipe, theirs = CONTEXT.Pipe()
        self._process = CONTEXT.Process(target=_serve, args=(theirs, *arguments), daemon=True)
        self._process.start()
        theirs.close()
        self.seconds_worked = 0.0

    def given(self, work: Work) -> Self:
        self._pipe.send_bytes(pickle.dumps((work, logs.request_id.get())))
        return self

    async def message(self, seconds: float) -> Answer | float | None:
        """The answer, or how far the work is, if either comes in time."""
        began = time.monotonic()
        has_come = await _readable(self._pipe, seconds)
        self.seconds_worked += time.monotonic() - began
        return self._pipe.recv() if has_come else None

    async def kill(self) -> None:
        self._process.kill()
        await _readable(self._process.sentinel, _LONGEST_WAIT)  # a large process takes a while to go
        self.end()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self._pipe.close()


async def _readable(source: Any, seconds: float) -> bool:
    if sys.platform == "win32":  # where the loop cannot watch a pipe
        return bool(await asyncio.to_thread(wait, [source], seconds))
    loop = asyncio.get_running_loop()
    outcome = loop.create_future()

    def settle(is_readable: bool) -> None:
        if not outcome.done():
            outcome.set_result(is_readable)

    loop.add_reader(source, settle, True)
    timer = loop.call_later(seconds, settle, False)
    try:
        return bool(await outcome)
    finally:
        timer.cancel()
        loop.remove_reader(source)


def _serve(pipe: "Connection[Any, Any]", perform: Perform, settings: Settings) -> None:
    # A terminal or an init system signals all processes at once, but the parent decides when work stops.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logs.configure(settings.log_level)
    database = Database(settings.database_url)
    gc.freeze()
    gc.set_threshold(*_COLLECTING)
    try:
        while True:
            work, request_id = pipe.recv()
            logs.request_id.set(request_id)
            try:
                answer = perform(database, work, pipe.send)
            except Exception:
                logs.fault(f"{work.kind} failed")
                answer = refusal(500, FAULT)
            pipe.send(answer)
    except (EOFError, OSError):
        return


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)
