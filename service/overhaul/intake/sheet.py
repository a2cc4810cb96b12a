"""What a file of any kind is first turned into: rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

Rows = list[list[str]]
Score = Callable[[list[str]], int]
"""How much a row looks like the header that is wanted."""

HEAD = 100  # the header is among this many first rows


class Grid(NamedTuple):
    """Some rows, end to end. A list for each would keep the garbage collector busier than the reader."""

    cells: list[str]
    widths: list[int]

    def rows(self) -> Iterator[list[str]]:
        return (self.cells[start:stop] for start, stop in pairwise(accumulate(self.widths, initial=0)))


def grid_of(rows: Rows) -> Grid:
    return Grid(list(chain.from_iterable(rows)), list(map(len, rows)))


@dataclass(frozen=True)
class Sheet:
    head: Rows
    chunks: Iterator[tuple[Grid, float]]
    """Every row from the first on, some at a time, with the share of the file that has then been read."""
    separator: str
    """Empty for a workbook."""


def best_header(head: Rows, score: Score) -> tuple[tuple[int, int], int]:
    """The merit and the index of the row that is most like the header: the first with most known names and cells."""
    merits = [(score(cells), sum(1 for cell in cells if cell.strip())) for cells in head] or [(0, 0)]
    return max(merits), merits.index(max(merits))
