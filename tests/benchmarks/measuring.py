"""Timing one piece of work, in a process of its own so that its peak memory is its own too."""

import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

_ENOUGH = 2.0  # seconds of timed runs
_FEWEST, _MOST = 3, 200
_LONG = 10.0  # seconds; a first run this long is not repeated, since warming up is a small part of it
_QUICK = 1.0  # seconds

_held = []  # the work of a process that takes turns


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    answer: Any = None


def measure(prepare, *arguments, timing=None):
    """`prepare(*arguments)` is not timed. It returns the work, a function whose result is the answer.

    Work that cannot be repeated takes `timing=once`.
    """
    with _fresh_process() as fresh:
        return fresh.submit(_measure, prepare, arguments, timing or timed).result()


def _measure(prepare, arguments, timing):
    seconds, answer = timing(prepare(*arguments))
    return Run(seconds, peak_megabytes(), answer)


def in_turns(*contenders):
    """A run of each `(prepare, *arguments)`. They alternate, so that a machine whose speed drifts favours neither."""
    with ExitStack() as stack:
        processes = [stack.enter_context(_fresh_process()) for _ in contenders]
        for process, contender in zip(processes, contenders, strict=True):
            process.submit(_hold, *contender).result()
        turns = []
        while len(turns) < _FEWEST or (len(turns) < _MOST and sum(map(_seconds, turns)) < 2 * _ENOUGH):
            turns.append([process.submit(_take_turn).result() for process in processes])
    by_contender = zip(*turns, strict=True)
    return [replace(runs[-1], seconds=statistics.median(run.seconds for run in runs)) for runs in by_contender]


def _seconds(runs):
    return sum(run.seconds for run in runs)


def _fresh_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _hold(prepare, *arguments):
    _held.append(prepare(*arguments))


def _take_turn():
    """Quick work runs twice, and the first run warms the caches that the other contender has emptied."""
    seconds, answer = once(_held[0])
    if seconds < _QUICK:
        seconds, answer = once(_held[0])
    return Run(seconds, peak_megabytes(), answer)


def timed(work):
    """The median time of several runs after one to warm up, and the last answer."""
    first, answer = once(work)
    times = [first] if first > _LONG else []
    while first <= _LONG and (len(times) < _FEWEST or (sum(times) < _ENOUGH and len(times) < _MOST)):
        seconds, answer = once(work)
        times.append(seconds)
    return statistics.median(times), answer


def once(work):
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def peak_megabytes(process="self"):
    """The most resident memory that a living process has held, libraries included. Linux only."""
    return int(re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())[1]) * 1024 / 1e6
