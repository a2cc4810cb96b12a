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
NEW, ANY_DAY, AFTER_REPAIR = (STARTS.index(name) for name in ("new", "stationary", "stationary_after_repair"))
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
    """Histories as flat arrays. The first three run over pieces, the others over assets."""

    asset: Indices
    length: Floats
    closer: Indices
    start: Indices
    initial_age: Floats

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
            length=time - np.where(first, 0, np.roll(time, 1)),
            closer=closer,
            start=np.array([STARTS.index(history.start) for history in histories]),
            initial_age=np.array([history.initial_age for history in histories]),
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

    def by_asset(self, values: Floats, among: Indices | slice = slice(None)) -> Floats:
        """Sum by asset the `values` of the pieces `among`."""
        return np.bincount(self.asset[among], values, minlength=self.start.size).astype(float, copy=False)

    def ages(self, rho: float, rho_pm: float, memory: int | None) -> tuple[Floats, Floats]:
        """(share, rest) such that each piece starts at the age share × initial age + rest."""
        kept = np.roll(np.array([1 - rho, 1 - rho_pm, 0, 0])[self.closer], 1)
        previous = np.roll(self.length, 1)
        first = np.roll(self.closer == END, 1).astype(float)
        if memory is None or memory > self._longest:
            share, rest = _recurrence(kept, first, kept * previous)
            return share, rest

        # What is left of the piece `lag` back is still within reach of a repair while lag < memory.
        share, rest = np.zeros_like(first), np.zeros_like(first)
        share_left, rest_left = first, kept * previous
        for _ in range(memory - 1):
            share, rest = share + share_left, rest + rest_left
            share_left, rest_left = kept * np.roll(share_left, 1), kept * np.roll(rest_left, 1)
        same_life = np.roll(self.closer < REPLACEMENT, 1).astype(float)
        lasting_share, lasting_rest = _recurrence(same_life, share_left, rest_left)
        return share + lasting_share, rest + lasting_rest

    @cached_property
    def _longest(self) -> int:
        return int(np.bincount(self.asset).max())


def _recurrence(factor: Floats, *inputs: Floats) -> Floats:
    """x[i] = factor[i]·x[i − 1] + input[i] for each input, as a bidiagonal system so that LAPACK loops."""
    band = np.empty((2, factor.size), order="F")
    band[1, :-1] = -factor[1:]
    solution, _ = dtbtrs(band, np.array(inputs).T, uplo="L", diag="U")
    return np.asarray(solution.T)
