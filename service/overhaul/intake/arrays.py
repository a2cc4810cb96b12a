"""Columns as arrays of whole numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from overhaul.core.numerics.arrays import Flags

Integers = NDArray[np.int64]

_AT_A_TIME = 2**13


class Numbering(dict[Any, int]):
    """Gives each value the next number when it is first seen."""

    def __missing__(self, value: Any) -> int:
        self[value] = len(self)
        return self[value]

    def of(self, values: Sequence[Any]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, values), np.int32, len(values))


def in_slices(rows: Integers) -> Iterator[Integers]:
    return (rows[first : first + _AT_A_TIME] for first in range(0, len(rows), _AT_A_TIME))


def repeated(hashes: Integers) -> Flags:
    """Whether each value comes more than once."""
    marks, ordered = np.zeros(len(hashes), bool), np.sort(hashes)
    if (same := ordered[1:] == ordered[:-1]).any():
        marks[np.argsort(hashes)] = np.append(same, False) | np.append(False, same)
    return marks
