"""The shape of a cell, which is its text with 1 for every digit. A column has few, so each is studied only once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from overhaul.intake.arrays import Integers, Numbering

_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_FEWEST = 32  # cells of one shape; fewer are quicker read one by one
_LONGEST = 40  # characters
_MOST_DIGITS = 18  # that an integer holds


def shapes_of(cells: Sequence[str]) -> list[str]:
    shapes = _shape("\n".join(cells)).split("\n")
    return shapes if len(shapes) == len(cells) else list(map(_shape, cells))


def _shape(text: str) -> str:
    return text.encode(errors="surrogatepass").translate(_ONES).decode(errors="surrogatepass")


@dataclass(frozen=True)
class Alike:
    """The `rows` of a column whose cells have one `shape`."""

    shape: str
    rows: Integers
    cells: Sequence[str]
    characters: NDArray[np.uint8]

    def number(self, places: Sequence[int]) -> Integers:
        """The number that each cell's digits at `places` make."""
        digits = [place for place in places if self.shape[place] == "1"]
        if len(digits) > _MOST_DIGITS:
            raise OverflowError
        number = np.zeros(len(self.rows), np.int64)
        for place in digits:
            number *= 10
            number += self.characters[:, place] - ord("0")
        return number

    def each(self, read: Callable[[str], tuple[int, ...]], places: Sequence[int]) -> Integers:
        """`read` of each cell, which is called once for all that have the same digits at `places`."""
        distinct, which = np.unique(self.number(places), return_inverse=True)
        examples = np.empty(len(distinct), np.int64)
        examples[which] = np.arange(len(which))
        return np.array([read(self.cells[index]) for index in examples.tolist()], np.int64).take(which, axis=0)


def by_shape(column: Sequence[str]) -> Iterator[Alike]:
    """The short cells whose shapes are common."""
    shapes = Numbering()
    numbers = shapes.of(shapes_of(column))
    for shape, number, count in zip(shapes, shapes.values(), np.bincount(numbers).tolist(), strict=True):
        if count >= _FEWEST and len(shape) <= _LONGEST:
            rows = np.flatnonzero(numbers == number)
            cells = column if len(shapes) == 1 else [column[row] for row in rows.tolist()]
            characters = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8)
            yield Alike(shape, rows, cells, characters.reshape(count, len(shape)))
