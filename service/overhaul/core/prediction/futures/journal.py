"""One run of the simulator, written down as flat arrays."""

from typing import NamedTuple, cast

import numpy as np

from overhaul.core.history import KINDS, Kind
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.spending import MOST_STEPS
from overhaul.core.simulated import Record, Schedule, SimulatedAssets, advance

ENTRIES = (*KINDS, "replacement_at_failure", "replacement_at_repair", "downtime", "runaway")
INSPECTION, FAILURE, PREVENTIVE, REPLACEMENT, AT_FAILURE, AT_REPAIR, DOWNTIME, RUNAWAY = range(len(ENTRIES))

_STRETCH = 50  # steps over which the pace of each clock is measured
_SLICES = 16  # of the time between two visits


class Entries(NamedTuple):
    """`amount` is 1, but for downtime. After a runaway, events pile up too fast to be followed."""

    row: Indices
    time: Floats
    entry: Indices
    amount: Floats


def follow(schedule: Schedule, horizon: float, *, downtime: bool = False) -> Entries:
    """With `downtime`, the assets are of a kind that fails unseen, and the time that they lie so is entered too."""
    journal = _Journal(schedule.assets.age.size)
    now, earlier = journal.now, journal.now.copy()
    schedule = _TimingFailures(schedule, journal) if downtime else schedule
    for step, _ in enumerate(advance(schedule, now, horizon, journal.record, MOST_STEPS * 10**9), 1):
        if step % _STRETCH == 0:
            active = np.flatnonzero(journal.active)
            reach = now[active] + (now[active] - earlier[active]) * 10 * (MOST_STEPS - step) / _STRETCH
            lost = active[reach <= horizon]
            journal.enter(lost, RUNAWAY)
            earlier[active], now[lost] = now[active], np.inf
        elif (step + 1) % _STRETCH == 0:
            journal.active[:] = False
    return Entries(*map(np.concatenate, zip(*journal.parts, strict=True)))


class _Journal:
    def __init__(self, rows: int) -> None:
        self.now, self.active = np.zeros(rows), np.zeros(rows, bool)
        self._last_time, self._last_entry = np.full(rows, -1.0), np.zeros(rows, np.int8)
        self.parts = [Entries(np.empty(0, np.intp), np.empty(0), np.empty(0, np.intp), np.empty(0))]

    def record(
        self, which: Indices, kind: Kind, level: Floats | None = None, level_after: Floats | None = None
    ) -> None:
        entry: Indices | int = KINDS.index(kind)
        if kind == "replacement":
            before = np.where(self._last_time[which] == self.now[which], self._last_entry[which], INSPECTION)
            entry = np.select([before == FAILURE, before == PREVENTIVE], [AT_FAILURE, AT_REPAIR], REPLACEMENT)
        self._last_time[which], self._last_entry[which], self.active[which] = self.now[which], entry, True
        self.enter(which, entry)

    def enter(self, which: Indices, entry: Indices | int, amount: Floats | float = 1.0) -> None:
        if which.size:
            self.parts.append(Entries(which, self.now[which], np.full(which.size, entry), np.full(which.size, amount)))


class _Silent(SimulatedAssets):
    """Assets that fail unseen, and then lie failed until someone looks."""

    failed: Flags


class _Sliced(SimulatedAssets):
    """Lets time pass in slices, to see for how long each asset lies failed."""

    def __init__(self, assets: SimulatedAssets) -> None:
        self._assets, self.age, self.down = cast(_Silent, assets), assets.age, np.empty(0)

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        return self._assets.draw_lives(which, random)

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        slices = self._assets.failed[which] / 2
        for _ in range(_SLICES):
            self._assets.run(which, elapsed / _SLICES, random)
            slices += self._assets.failed[which]
        self.down = (slices - self._assets.failed[which] / 2) * elapsed / _SLICES

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        self._assets.maintain(which, kind, random)


class _TimingFailures(Schedule):
    """Does what `schedule` does, and enters the downtime before each visit in the journal."""

    assets: _Sliced

    def __init__(self, schedule: Schedule, journal: _Journal) -> None:
        super().__init__(_Sliced(schedule.assets), schedule.random)
        self._schedule, self._journal = schedule, journal

    def due(self, which: Indices) -> Floats:
        return self._schedule.due(which)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        down = self.assets.down
        self._journal.enter(which[down > 0], DOWNTIME, down[down > 0])
        self._schedule.act(which, elapsed, failed, record)
