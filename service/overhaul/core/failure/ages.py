"""The age rule that all virtual-age families share, applied to a whole fleet at once.

A history is cut into pieces at its failures, preventive events and replacements. A failure multiplies
what is left of the last `memory` pieces by 1 − rho, a preventive event by 1 − rho_pm, and a replacement
clears them all. The initial age is a piece that has been repaired once already.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs

from overhaul.core.history import STARTS, History
from overhaul.core.numerics.arrays import Flags, Floats, Indices

FAILURE, PREVENTIVE, REPLACEMENT, END = range(4)
NEW, ANY_DAY, AFTER_REPAIR, IN_SERVICE = range(len(STARTS))
_CLOSERS = {"failure": FAILURE, "preventive": PREVENTIVE, "replacement": REPLACEMENT}


@dataclass(frozen=True)
class Ageing:
    """A virtual-age process, whichever family it came from. A `memory` of `None` is unlimited."""

    scale: float
    shape: float
    rho: float
    rho_pm: float
    memory: int | None = None
    variance: float = 0.0
    baseline: str = "weibull"

    @property
    def keeps_wear(self) -> bool:
        """Whether the age grows without limit under any mix of repairs and preventive work."""
        return self.rho == self.rho_pm == 0 or (self.memory is not None and min(self.rho, self.rho_pm) < 1)


@dataclass(frozen=True)
class Pieces:
    """Histories as flat arrays. The first four run over pieces, the others over assets."""

    asset: Indices
    time: Floats
    length: Floats
    closer: Indices
    start: Indices
    initial_age: Floats
    calendar_age: Floats
    earlier_period: Floats
    """0 where there was no preventive work before the records."""

    @classmethod
    def of(cls, histories: Sequence[History]) -> "Pieces":
        times: list[float] = []
        closers: list[int] = []
        for history in histories:
            cuts = [event for event in history.events if event.kind != "inspection"]
            times += [event.time for event in cuts]
            closers += [_CLOSERS[event.kind] for event in cuts]
            times.append(history.end)
            closers.append(END)
        closer, time = np.array(closers), np.array(times, dtype=float)
        first = np.roll(closer == END, 1)
        return cls(
            asset=np.cumsum(first) - 1,
            time=time,
            length=time - np.where(first, 0, np.roll(time, 1)),
            closer=closer,
            start=np.array([STARTS.index(history.start) for history in histories]),
            initial_age=np.array([history.initial_age for history in histories]),
            calendar_age=np.array([history.calendar_age for history in histories]),
            earlier_period=np.array([history.earlier_preventive_period or 0.0 for history in histories], dtype=float),
        )

    @cached_property
    def failed(self) -> Flags:
        return np.asarray(self.closer == FAILURE)

    @cached_property
    def failures(self) -> Indices:
        """Each asset's number of failures."""
        return np.bincount(self.asset[self.failed], minlength=self.start.size)

    @cached_property
    def observed(self) -> Floats:
        """Each asset's time under observation."""
        return self.by_asset(self.length)

    @cached_property
    def since_earlier_preventive(self) -> Floats:
        """How long before the records the last preventive event was, at one every `earlier_period`.

        It is in step with the first recorded one. With none recorded, it is midway in what the records allow.
        """
        period = np.where(self.earlier_period > 0, self.earlier_period, 1)
        preventive = np.flatnonzero(self.closer == PREVENTIVE)[::-1]
        first = np.full(period.size, np.nan)
        first[self.asset[preventive]] = self.time[preventive]
        in_step = np.maximum(np.ceil(first / period - 1e-9), 1) * period - first
        return np.maximum(np.where(np.isnan(first), (period - self.observed) / 2, in_step), 0)

    def by_asset(self, values: Floats, among: Indices | slice = slice(None)) -> Floats:
        """Sum by asset the `values` of the pieces `among`."""
        return np.bincount(self.asset[among], values, minlength=self.start.size).astype(float, copy=False)

    def ages(self, rho: float, rho_pm: float, memory: int | None) -> tuple[Floats, Floats]:
        """(share, rest) such that each piece starts at the age share × initial age + rest."""
        kept = np.roll(np.array([1 - rho, 1 - rho_pm, 0, 0])[self.closer], 1)
        previous = np.roll(self.length, 1)
        first = np.roll(self.closer == END, 1).astype(float)
        if memory is None or memory > self._longest:
            share, rest = recurrence(kept, first, kept * previous)
            return share, rest

        # What is left of the piece `lag` back is still within reach of a repair while lag < memory.
        share, rest = np.zeros_like(first), np.zeros_like(first)
        share_left, rest_left = first, kept * previous
        for _ in range(memory - 1):
            share, rest = share + share_left, rest + rest_left
            share_left, rest_left = kept * np.roll(share_left, 1), kept * np.roll(rest_left, 1)
        same_life = np.roll(self.closer < REPLACEMENT, 1).astype(float)
        lasting_share, lasting_rest = recurrence(same_life, share_left, rest_left)
        return share + lasting_share, rest + lasting_rest

    @cached_property
    def _longest(self) -> int:
        return int(np.bincount(self.asset).max())


def recurrence(factor: Floats, *inputs: Floats) -> Floats:
    """x[i] = factor[i]·x[i − 1] + input[i] for each input, as a bidiagonal system so that LAPACK loops."""
    band = np.empty((2, factor.size), order="F")
    band[1, :-1] = -factor[1:]
    solution, _ = dtbtrs(band, np.array(inputs).T, uplo="L", diag="U")
    return np.asarray(solution.T)
