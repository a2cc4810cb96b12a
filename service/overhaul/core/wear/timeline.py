"""Periods as arrays, and what each repair among them does to the level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.wear.periods import Period
from overhaul.core.wear.process import Numbers
from overhaul.core.wear.wearing import Wearing

_INSTANT = 1e-9  # as a share of a period


class Steps(NamedTuple):
    """Gains of wear between two readings, each over `span` from `age`, of assets that were only ever inspected."""

    age: Floats
    span: Floats
    gain: Floats


_NO_STEPS = Steps(np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Moves:
    """For each period that begins with a repair, the level at its start given the level y at the start of the last.

    Before any random share it is keep·y + shift + factor·Z, where Z is the gain over `clock` from the level
    `origin`, or from y where that is NaN. Where a later reading of that path is known, it is `knot`, `rest` further on.
    """

    keep: Floats
    shift: Floats
    factor: float
    clock: Floats
    origin: Floats
    knot: Floats
    rest: Floats


class Timeline:
    """`coarse` makes a repair that rewinds, and was read afterwards, ignore the readings inside its period."""

    def __init__(self, periods: Sequence[Period], steps: Steps = _NO_STEPS, *, coarse: bool = False) -> None:
        self.periods, self.steps, self.coarse = periods, steps, coarse
        self.start, self.level, self.end = (
            np.array([getattr(period, name) for period in periods], dtype=float) for name in ("start", "level", "end")
        )
        self.repaired, self.failed = (
            np.array([getattr(period, name) for period in periods], dtype=bool) for name in ("repaired", "failed")
        )
        # Each period's points are its start and then its readings.
        self.counts = np.array([len(period.readings) for period in periods], dtype=np.intp)
        self.owner = np.repeat(np.arange(len(periods)), self.counts + 1)
        self.first = np.cumsum(self.counts + 1) - self.counts - 1
        points = [point for period in periods for point in ((period.start, period.level), *period.readings)]
        self.times, self.levels = np.array(points, dtype=float).reshape(-1, 2).T
        self._plain = np.flatnonzero((np.diff(self.owner) == 0) & ~np.isnan(self.levels[:-1]))

    def clock(self, wearing: Wearing, periods: Indices, since: Numbers, until: Numbers) -> Floats:
        """The gain of the clock between two times within each of `periods`."""
        start = self.start[periods]
        age = np.where(self.repaired[periods], wearing.repair.age_after(start), start) + (since - start)
        return wearing.clock.gain(age, until - since)

    def gains(self, wearing: Wearing) -> tuple[Floats, Floats]:
        """The gains of wear and of the clock between known levels with no repair between."""
        before, after = self._plain, self._plain + 1
        clocks = self.clock(wearing, self.owner[before], self.times[before], self.times[after])
        gains, steps = self.levels[after] - self.levels[before], self.steps
        if not steps.gain.size:
            return gains, clocks
        return np.append(gains, steps.gain), np.append(clocks, wearing.clock.gain(steps.age, steps.span))

    def unread_failures(self, wearing: Wearing) -> tuple[Floats, Floats]:
        """The distance to failure, and the gain of the clock, from the last known level before each such failure."""
        last = (self.first + self.counts)[self.failed]
        last = last[~np.isnan(self.levels[last])]
        periods = self.owner[last]
        return wearing.gauge.limit - self.levels[last], self.clock(
            wearing, periods, self.times[last], self.end[periods]
        )

    def first_sights(self, wearing: Wearing) -> tuple[Floats, Floats, Flags]:
        """What was first seen after each period's start: a level or NaN, the clock till then, and if by failure."""
        read, point = self.counts > 0, self.first + np.minimum(self.counts, 1)
        failed = self.failed & ~read
        seen = np.where(read, self.levels[point], np.where(failed, wearing.gauge.limit, np.nan))
        until = np.where(read, self.times[point], self.end)
        return seen, self.clock(wearing, np.arange(read.size), self.start, until), failed

    def moves(self, wearing: Wearing) -> Moves:
        """Rows of periods that do not begin with a repair mean nothing."""
        repair, periods, length = wearing.repair, np.arange(self.start.size), self.end - self.start
        moment = self.end - (1 - repair.kept_time) * length
        passed = np.bincount(self.owner, self.times <= (moment + _INSTANT * length)[self.owner]).astype(np.intp)
        left, last = self.first + np.maximum(passed, 1) - 1, self.first + self.counts
        right, bridged = np.minimum(left + 1, last), left < last
        read_after = np.roll(~np.isnan(self.level), -1) & wearing.kind.rewinds
        if self.coarse:
            left, right = np.where(read_after, self.first, left), np.where(read_after, last, right)
            bridged = np.where(read_after, (self.times[last] == self.end) & (left < last), bridged)

        drawn = moment - self.times[left] > _INSTANT * length
        # A reading after the repair must have a density, even if the moment falls on an earlier reading.
        moment = np.where(drawn, moment, self.times[left] + _INSTANT * length * read_after)
        origin = np.where(left > self.first, self.levels[left], np.nan)
        factor = repair.kept_level * repair.kept_gain
        return Moves(
            keep=np.roll(np.where(np.isnan(origin), repair.kept_level, repair.kept_level - factor), 1),
            shift=np.roll(factor * np.nan_to_num(origin), 1),
            factor=factor,
            clock=np.roll(self.clock(wearing, periods, self.times[left], moment), 1),
            origin=np.roll(origin, 1),
            knot=np.roll(np.where(bridged, self.levels[right], np.nan), 1),
            rest=np.roll(self.clock(wearing, periods, moment, self.times[right]), 1),
        )
