"""The readings of a fleet, as a fit counts them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from overhaul.core.errors import Caution, InputError, counted, within
from overhaul.core.history import History
from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.periods import Period, Reader, dip_cautions, smallest_gap
from overhaul.core.wear.repairs import RepairKind


@dataclass(frozen=True)
class Readings:
    """The periods that bear on a fit, in an order that the data alone decide, and the gauge that they imply."""

    periods: list[Period]
    gauge: Gauge
    cautions: list[Caution]

    @property
    def repairs(self) -> list[tuple[Period, Period]]:
        return [(before, after) for before, after in pairwise(self.periods) if after.repaired]

    @property
    def count(self) -> int:
        read_after = sum(not math.isnan(after.level) for _, after in self.repairs)
        return read_after + sum(len(period.readings) + period.failed for period in self.periods)


def readings_in(histories: Sequence[History], gauge: Gauge, kind: RepairKind, *, increasing: bool) -> Readings:
    step = gauge.step or smallest_gap(histories, gauge)
    runs: list[list[Period]] = []
    stalls, dips = 0, []
    for index, history in enumerate(histories):
        with within(f"histories.{index}"):
            records = Reader(history, gauge, kind, step if increasing else None).whole()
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
        return Readings(periods, gauge, [])
    if not step:
        raise InputError("histories", "no reading shows any wear; add readings, or give the gauge's `resolution`")
    message = (
        f"{counted(stalls, 'reading')} showed no gain, so readings are taken as rounded to {step:g}, the smallest gap "
        "between any two. If the gauge's step is another, give it as `resolution`."
    )
    return Readings(periods, replace(gauge, step=step), [Caution("resolution_assumed", message), *dip_cautions(dips)])
