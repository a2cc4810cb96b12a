"""Timing one piece of work, in a process of its own so that its peak memory is its own too."""

import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_ENOUGH = 2.0  # seconds of timed runs
_FEWEST, _MOST = 3, 200
_LONG = 10.0  # seconds; a first run this long is not repeated, since warming up is a small part of it


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    answer: Any = None


def measure(prepare, *arguments, timing=None):
    """`prepare(*arguments)` is not timed. It returns the work, a function whose result is the answer.

    Work that cannot be repeated takes `timing=once`.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_measure, prepare, arguments, timing or timed).result()


def _measure(prepare, arguments, timing):
    seconds, answer = timing(prepare(*arguments))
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
