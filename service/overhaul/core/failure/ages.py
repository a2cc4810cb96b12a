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

from overhaul.core.columns import Columns
from overhaul.core.history import STARTS, History
from overhaul.core.numerics.arrays import Flags, Floats, Indices, shifted

FAILURE, PREVENTIVE, REPLACEMENT, END = range(4)
NEW, ANY_DAY, AFTER_REPAIR, IN_SERVICE = range(len(STARTS))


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
        return cls.of_columns(Columns(histories))

    @classmethod
    def of_columns(cls, columns: Columns) -> "Pieces":
        cuts = slice(None) if columns.kind.all() else np.flatnonzero(columns.kind)  # all but the inspections
        time, closer = columns.time[cuts], columns.kind[cuts] - 1
        first = shifted(closer == END)
        return cls(
            asset=np.cumsum(first) - 1,
            time=time,
            length=time - np.where(first, 0, shifted(time)),
            closer=closer,
            start=columns.start,
            initial_age=columns.initial_age,
            calendar_age=columns.calendar_age,
            earlier_period=columns.earlier_period,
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

    def ages(self, rho: Floats | float, rho_pm: Floats | float, memory: int | None) -> tuple[Floats, Floats]:
        """(share, rest) such that each piece starts at the age share × initial age + rest."""
        if memory == 1:
            share, repaired, served = self._time_before
            return share, self._left_of(repaired, served, rho, rho_pm)
        kept, first = self._kept(rho, rho_pm), (self._opener == END).astype(float)
        if memory is None or memory > self._longest:
            share, rest = recurrence(kept, first, kept * self._previous)
            return share, rest

        # What is left of the piece `lag` back is still within reach of a repair while lag < memory.
        share, rest = np.zeros_like(first), np.zeros_like(first)
        share_left, rest_left = first, kept * self._previous
        for _ in range(memory - 1):
            share, rest = share + share_left, rest + rest_left
            share_left, rest_left = kept * shifted(share_left), kept * shifted(rest_left)
        lasting_share, lasting_rest = recurrence(self._kept(0, 0), share_left, rest_left)
        return share + lasting_share, rest + lasting_rest

    def known_ages(self, rho: Floats | float, rho_pm: Floats | float, memory: int | None) -> Floats:
        """The age at which each piece starts, where the initial ages are known. Columns of effects give rows."""
        if memory is None:
            kept = self._kept(rho, rho_pm)
            gained = kept * self._previous + self._initial_if_first if self._starts_aged else kept * self._previous
            return recurrence(kept.ravel(), gained.ravel()).reshape(kept.shape)
        if memory > 1 and np.ndim(rho):
            effects = np.hstack([rho, rho_pm]).tolist()
            return np.array([self.known_ages(each, each_pm, memory) for each, each_pm in effects])
        share, rest = self.ages(rho, rho_pm, memory)
        return rest + share * self.initial_age[self.asset] if self._starts_aged else rest

    def _kept(self, rho: Floats | float, rho_pm: Floats | float) -> Floats:
        """The share of the age within its reach that is left by what opens each piece."""
        return self._left_of(self._opened_by[0], self._opened_by[1], rho, rho_pm)

    def _left_of(self, repaired: Floats, served: Floats, rho: Floats | float, rho_pm: Floats | float) -> Floats:
        return (1 - rho) * repaired + (1 - rho_pm) * served if self._is_served else (1 - rho) * repaired

    @cached_property
    def _is_served(self) -> bool:
        return bool((self.closer == PREVENTIVE).any())

    @cached_property
    def _starts_aged(self) -> bool:
        return bool(self.initial_age.any())

    @cached_property
    def _opened_by(self) -> Floats:
        """1 where a failure opens the piece, and 1 where preventive work does."""
        return np.array([self._opener == FAILURE, self._opener == PREVENTIVE], dtype=float)

    @cached_property
    def _opener(self) -> Indices:
        return shifted(self.closer)

    @cached_property
    def _previous(self) -> Floats:
        return shifted(self.length)

    @cached_property
    def _initial_if_first(self) -> Floats:
        return np.where(self._opener == END, self.initial_age[self.asset], 0)

    @cached_property
    def _time_before(self) -> Floats:
        """Whether a piece is in its asset's first life, and that life's earlier time ended by failures and by work."""
        return recurrence(self._kept(0, 0), (self._opener == END).astype(float), *self._previous * self._opened_by)

    @cached_property
    def _longest(self) -> int:
        return int(np.bincount(self.asset).max())


def recurrence(factor: Floats, *inputs: Floats) -> Floats:
    """x[i] = factor[i]·x[i − 1] + input[i] for each input, as a bidiagonal system so that LAPACK loops."""
    band = np.empty((2, factor.size), order="F")
    np.negative(factor[1:], out=band[1, :-1])
    solution, _ = dtbtrs(band, np.array(inputs).T, uplo="L", diag="U", overwrite_b=True)
    return np.asarray(solution.T)
