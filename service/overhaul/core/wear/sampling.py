"""Simulated assets that wear.

Repairs are applied here to drawn paths, apart from `timeline` and `filter`, so that the simulator is a second opinion.
"""

import numpy as np

from overhaul.core.history import Kind
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.simulated import Record, Schedule, SimulatedAssets
from overhaul.core.wear.life import Condition
from overhaul.core.wear.process import calculated, far_tails

READINGS_WITHOUT_POLICY = 20


class WearingAssets(SimulatedAssets):
    """Assets with their age and wear, whether they have failed, and the points of their path since the last repair."""

    def __init__(self, condition: Condition, count: int, random: np.random.Generator) -> None:
        self.wearing, period, base = condition.wearing, condition.period, condition.base()
        self.age = np.full(count, condition.age_at(period.start))
        self.level = random.choice(base.levels, count, p=base.weights / base.weights.sum())
        self._ages, self._levels = self.age[:, None].copy(), self.level[:, None].copy()
        self._points, everyone = np.ones(count, np.intp), np.arange(count)
        for time, level in period.readings:
            self.age[:], self.level[:] = condition.age_at(time), level
            self._remember(everyone)
        self.failed = np.zeros(count, bool)
        self.run(everyone, np.full(count, condition.idle), random)

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        return np.full(which.size, np.inf)

    @far_tails()
    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        clocks = self.wearing.clock.gain(self.age[which], elapsed)
        process, room = self.wearing.process, self.wearing.gauge.limit - self.level[which]
        gains = calculated(np.where(clocks > 0, process.draw(clocks, random), 0))
        self.failed[which] |= random.random(which.size) < process.reached_between(room, room - gains, clocks)
        self.level[which] += gains
        self.age[which] += elapsed
        self._remember(which)

    @far_tails()
    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind == "inspection":
            return
        if kind == "preventive":
            self._repair(which, random)
        else:
            self.age[which], self.level[which] = 0, 0
        self.failed[which] = False
        self._ages[which, 0], self._levels[which, 0], self._points[which] = self.age[which], self.level[which], 1

    def read(self, which: Indices) -> Floats:
        """What the gauge shows."""
        gauge = self.wearing.gauge
        readings = gauge.reading(self.level[which])
        # Dividing gives 0.3 where multiplying by the step would give 0.30000000000000004.
        return np.round(readings / gauge.step) / (1 / gauge.step) if gauge.step else readings

    def _remember(self, which: Indices) -> None:
        if not self.wearing.kind.rewinds:
            return
        if self._points.max() == self._ages.shape[1]:
            self._ages, self._levels = np.tile(self._ages, 2), np.tile(self._levels, 2)
        self._ages[which, self._points[which]], self._levels[which, self._points[which]] = (
            self.age[which],
            self.level[which],
        )
        self._points[which] += 1

    def _repair(self, which: Indices, random: np.random.Generator) -> None:
        repair, base = self.wearing.repair, self._levels[which, 0]
        if self.wearing.kind.rewinds:
            self._rewind(which, random)
        self.level[which] = repair.kept_level * (base + repair.kept_gain * (self.level[which] - base))
        if repair.share:
            self.level[which] *= random.beta(repair.share.alpha, repair.share.beta, which.size)

    def _rewind(self, which: Indices, random: np.random.Generator) -> None:
        """Go back to an earlier age, and to the wear then, drawn between the points on either side of it."""
        ages, points, clock = self._ages[which], self._points[which], self.wearing.clock
        age = ages[:, 0] + self.wearing.repair.kept_time * (self.age[which] - ages[:, 0])
        earlier = (ages <= age[:, None]) & (np.arange(ages.shape[1]) < points[:, None] - 1)
        left = np.maximum(earlier.sum(axis=1) - 1, 0)
        (start, end), (low, high) = ((each[which, left], each[which, left + 1]) for each in (self._ages, self._levels))
        part = self.wearing.process.draw_part(
            high - low, clock.gain(start, age - start), clock.gain(age, end - age), random
        )
        self.age[which], self.level[which] = age, low + calculated(part)


class Inspections(Schedule):
    """Read every asset each `period`, first after `first`, and renew those that are found failed."""

    assets: WearingAssets

    def __init__(self, assets: SimulatedAssets, random: np.random.Generator, period: float, first: float) -> None:
        super().__init__(assets, random)
        self._period, self._first, self._begun = period, first, False

    def due(self, which: Indices) -> Floats:
        begun, self._begun = self._begun, True
        return self.interval(which) if begun else np.full(which.size, self._first)

    def interval(self, which: Indices) -> Floats:
        return np.full(which.size, self._period)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        self.sort_out(which, record, repair_from=np.inf, replace_from=np.inf)

    def sort_out(self, which: Indices, record: Record, *, repair_from: float, replace_from: float) -> Indices:
        """Leave, repair or replace each asset by its wear. Returns those that were repaired."""
        levels, failed = self.assets.level[which], self.assets.failed[which]
        replaced = ~failed & (levels >= replace_from)
        repaired = ~failed & ~replaced & (levels >= repair_from)
        self.read_and_apply(which[failed], "failure", record)
        self.read_and_apply(which[replaced], "replacement", record)
        self.read_and_apply(which[repaired], "preventive", record)
        self.read_and_apply(which[~(failed | replaced | repaired)], "inspection", record)
        return which[repaired]

    def read_and_apply(self, which: Indices, kind: Kind, record: Record) -> None:
        before = self.assets.read(which)
        self.assets.maintain(which, kind, self.random)
        record(which, kind, before, self.assets.read(which) if kind == "preventive" else None)
