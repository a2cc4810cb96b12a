"""A fleet's histories as flat arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from overhaul.core.history import KINDS, History, Kind
from overhaul.core.numerics.arrays import Flags, Floats, Indices, shifted


class Columns:
    """`failures` to `earlier_period` run over assets. The others run over rows: each asset's events, then its end.

    A `start` is an index into `STARTS`, and a `kind` one into `KINDS` or, for an end, the next.
    """

    def __init__(self, histories: Sequence[History]) -> None:
        self._packed = [history.packed for history in histories]
        head = np.frombuffer(b"".join([each.head for each in self._packed]), ">f8").reshape(-1, 6).T.astype(float)
        self.failures, self.start = head[0].astype(np.intp), head[2].astype(np.intp)
        self.end, self.initial_age, self.calendar_age, self.earlier_period = head[1], head[3], head[4], head[5]

    @cached_property
    def time(self) -> Floats:
        return np.frombuffer(b"".join([each.times for each in self._packed]))

    @cached_property
    def kind(self) -> Indices:
        return np.frombuffer(b"".join([each.kinds for each in self._packed]), np.uint8).astype(np.intp)

    @cached_property
    def level(self) -> Floats:
        """NaN where nothing was read."""
        return np.frombuffer(b"".join([each.levels for each in self._packed]))

    @cached_property
    def is_end(self) -> Flags:
        return np.asarray(self.kind == len(KINDS))

    @cached_property
    def is_first(self) -> Flags:
        return shifted(self.is_end)

    @cached_property
    def asset(self) -> Indices:
        return np.cumsum(self.is_first) - 1


def count(histories: Sequence[History], kind: Kind) -> int:
    """The number of events of one kind in all of `histories`."""
    return b"".join([history.packed.kinds for history in histories]).count(KINDS.index(kind))
