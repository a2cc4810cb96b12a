"""What readings of wear say about the time of a failure."""

from dataclasses import replace

import numpy as np

from overhaul.core.history import Event, History
from overhaul.core.model import Model
from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.periods import RENEWALS, begins_unworn

_Point = tuple[float, float]
"""A time, and the wear then."""


def to_failure(model: Model, history: History, cutoff: float) -> History | None:
    """`history` with only its first failure or maintenance after `cutoff` or, with neither, up to its last reading.

    A failure is seen only at a reading, so it is put where a straight line from the one before meets the limit.
    `None` if the asset was known to have failed by `cutoff`, or was not seen again.
    """
    gauge = Gauge.of(model)
    limit, last = gauge.needed_limit(), (0.0, 0.0) if begins_unworn(history) else None
    for event in history.events:
        if event.time > cutoff:
            if last and last[1] >= limit:
                return None
            if event.level is not None and (wear := gauge.wear(event.level)) >= limit:
                time = float(np.interp(limit, (last[1], wear), (last[0], event.time))) if last else event.time
                return replace(history, events=(Event(max(time, float(np.nextafter(cutoff, np.inf)))),))
            if event.kind != "inspection":
                return replace(history, events=(event,))
        last = _after(event, gauge, last)
    return replace(history, events=(), end=last[0]) if last and last[0] > cutoff else None


def _after(event: Event, gauge: Gauge, last: _Point | None) -> _Point | None:
    """The latest point of the wear's path that is known once `event` is over."""
    if event.kind in RENEWALS:
        return event.time, 0.0
    if event.kind == "preventive":
        return None if event.level_after is None else (event.time, gauge.wear(event.level_after))
    return last if event.level is None else (event.time, gauge.wear(event.level))
