"""The readings of a fleet, as a fit counts them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from overhaul.core.columns import Columns
from overhaul.core.errors import Caution, InputError, counted, within
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags
from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.inspected import Inspected
from overhaul.core.wear.periods import Period, Reader, dip_cautions, smallest_gap
from overhaul.core.wear.repairs import RepairKind
from overhaul.core.wear.timeline import Steps


@dataclass(frozen=True)
class Readings:
    """The periods and steps that bear on a fit, in an order that the data alone decide, and the gauge implied."""

    periods: list[Period]
    steps: Steps
    gauge: Gauge
    cautions: list[Caution]

    @property
    def repairs(self) -> list[tuple[Period, Period]]:
        return [(before, after) for before, after in pairwise(self.periods) if after.repaired]

    @property
    def count(self) -> int:
        read_after = sum(not math.isnan(after.level) for _, after in self.repairs)
        return self.steps.gain.size + read_after + sum(len(period.readings) + period.failed for period in self.periods)


def readings_in(histories: Sequence[History], gauge: Gauge, kind: RepairKind, *, increasing: bool) -> Readings:
    order = sorted(range(len(histories)), key=[history.packed for history in histories].__getitem__)
    steps, is_plain = _steps(Columns([histories[index] for index in order]), gauge, increasing=increasing)
    others = np.sort(np.array(order)[~is_plain]).tolist()
    step = gauge.step or (smallest_gap(histories, gauge) if others else 0.0)
    runs: list[list[Period]] = []
    stalls, dips = 0, []
    for index in others:
        with within(f"histories.{index}"):
            records = Reader(histories[index], gauge, kind, step if increasing else None).whole()
        stalls += records.stalls
        dips += records.dips
        for period in records.periods:
            if not period.repaired:
                runs.append([])
            runs[-1].append(period)
    for run in runs:
        while not run[-1].is_seen:
            run.pop()
    periods = [period for run in sorted(runs, key=repr) for period in run]
    if gauge.step or not stalls:
        return Readings(periods, steps, gauge, [])
    if not step:
        raise InputError("histories", "no reading shows any wear; add readings, or give the gauge's `resolution`")
    message = (
        f"{counted(stalls, 'reading')} showed no gain, so readings are taken as rounded to {step:g}, the smallest gap "
        "between any two. If the gauge's step is another, give it as `resolution`."
    )
    cautions = [Caution("resolution_assumed", message), *dip_cautions(dips)]
    return Readings(periods, steps, replace(gauge, step=step), cautions)


def _steps(columns: Columns, gauge: Gauge, *, increasing: bool) -> tuple[Steps, Flags]:
    """What a `Reader` would make of the plain histories, all at once, and which those are."""
    walk = Inspected(columns, gauge, increasing=increasing)
    rows = np.flatnonzero(walk.is_step & walk.is_plain[columns.asset])
    return Steps(walk.age_before[rows], walk.span[rows], walk.gain[rows]), walk.is_plain
