"""The assets whose wear needs no `Reader`, read all at once. A fleet often has no others."""

import numpy as np

from overhaul.core.columns import Columns
from overhaul.core.history import STARTS
from overhaul.core.numerics.arrays import shifted
from overhaul.core.wear.gauge import LEVELS, Gauge


class Inspected:
    """An asset `is_plain` if its events are readings at different times, each of more wear where wear only grows.

    The other arrays run over the rows of `columns`, and give the age and wear that were known before each row. A row
    `is_step` if it is a reading with some time since a known level.
    """

    def __init__(self, columns: Columns, gauge: Gauge, *, increasing: bool) -> None:
        firsts, is_reading = np.flatnonzero(columns.is_first), ~columns.is_end
        birth = columns.initial_age + columns.calendar_age
        age = columns.time + birth[columns.asset] if birth.any() else columns.time
        is_read = np.abs(columns.level) <= LEVELS[1]
        with np.errstate(over="ignore", invalid="ignore"):
            wear = gauge.wear(columns.level)
            self.age_before, self.wear_before = shifted(age), shifted(wear)
            is_new = columns.start == STARTS.index("new")
            self.age_before[firsts], self.wear_before[firsts] = 0, np.where(is_new, 0, np.nan)
            self.span, self.gain = age - self.age_before, wear - self.wear_before

        self.is_step = is_reading.copy()
        self.is_step[firsts] &= is_new & (age[firsts] > 0)
        is_odd = is_reading & ~(is_read & (columns.kind == 0))
        is_odd |= self.is_step & ((self.span <= 0) | (increasing & (self.gain <= 0)))
        self.is_plain = np.ones(firsts.size, dtype=bool)
        self.is_plain[columns.asset[is_odd]] = False
