"""Warm child processes to calculate in. Unlike a thread, a process can be stopped, and it slows no other down."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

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


class Children:
    """At most `size` processes, started when first needed. Each ends when this one does, however that happens."""

    def __init__(self, perform: Perform, settings: Settings, size: int, limit: Limit) -> None:
        self._arguments, self._limit = (perform, settings), limit
        self._size, self._places, self._closed = size, threading.Semaphore(size), False
        self._idle: list[_Child] = []

    def run(self, work: Work, progress: Progress = lambda _: None, wanted: Callable[[], bool] = lambda: True) -> Answer:
        if not self._places.acquire(timeout=min(_LONGEST_WAIT, self._limit.seconds)):
            detail = "Every process is busy. Try again shortly, or send the header Prefer: respond-async."
            return refusal(503, detail, RETRY_SOON)
        child, answer = None, None
        try:
            if self._closed:
                raise InterruptedWorkError
            child = self._take()
            answer = child.run(work, self._limit.seconds, progress, lambda: not self._closed and wanted())
        except (EOFError, OSError) as error:
            raise InterruptedWorkError from error
        finally:
            if child and answer and child.seconds_worked < _LONGEST_LIFE:
                self._idle.append(child)
            elif child:
                child.kill()
            self._places.release()
        # Not a 504, which clients and proxies would send again, to the same end.
        return answer or refusal(422, f"Stopped at the time limit of {self._limit.seconds:g} s. {self._limit.mend}")

    def _take(self) -> "_Child":
        while True:
            try:
                child = self._idle.pop()
            except IndexError:
                return _Child(self._arguments)
            if child.is_waiting():
                return child
            child.kill()

    def close(self) -> None:
        """Stop all work, and end the processes."""
        self._closed = True
        for _ in range(self._size):
            self._places.acquire()
        while self._idle:
            self._idle.pop().kill()
        self._places.release(self._size)  # so that work which comes late is turned away at once


class _Child:
    def __init__(self, arguments: tuple[Perform, Settings]) -> None:
        self._pipe, theirs = CONTEXT.Pipe()
        self._process = CONTEXT.Process(target=_serve, args=(theirs, *arguments), daemon=True)
        self._process.start()
        theirs.close()
        self.seconds_worked = 0.0

    def is_waiting(self) -> bool:
        """An idle child says nothing, so a pipe with something to read is one that its death has closed."""
        return not self._pipe.poll()

    def run(self, work: Work, seconds: float, progress: Progress, wanted: Callable[[], bool]) -> Answer | None:
        """`None` at the time limit."""
        began = time.monotonic()
        self._pipe.send((work, logs.request_id.get()))
        while (left := began + seconds - time.monotonic()) > 0:
            if self._pipe.poll(min(left, _GLANCE)):
                if isinstance(message := self._pipe.recv(), Answer):
                    self.seconds_worked += time.monotonic() - began
                    return message
                progress(message)
            if not wanted():
                raise InterruptedWorkError
        return None

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self._pipe.close()


def _serve(pipe: "Connection[Any, Any]", perform: Perform, settings: Settings) -> None:
    # A terminal or an init system signals all processes at once, but the parent decides when work stops.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logs.configure(settings.log_level)
    database = Database(settings.database_url)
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
