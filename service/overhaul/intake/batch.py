"""Events on their way to the database, as columns."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.intake.arrays import Integers, Numbering, in_slices, repeated
from overhaul.intake.keys import Index, Texts, digests, fingerprints, made_ids
from overhaul.intake.records import RECORD_KINDS, Record

# Only a live row is stored; the next two withdraw their event. Among rows with one id, the lowest standing wins.
CANCELLED, LIVE, SET_ASIDE, DROPPED = range(4)
LEVELS = ("level", "level_after")

_MANY = 10_000  # rows


class Events(NamedTuple):
    """Some rows. A `moment` is an instant if the row is `dated`, and else the bits of its time, which sort alike."""

    position: Integers
    standing: NDArray[np.int8]
    id: Texts
    """Empty for a row that has none."""
    asset: Any
    kind: Any
    dated: Flags
    moment: Integers
    level: Floats
    level_after: Floats


def events_of(records: Sequence[Record]) -> Events:
    """Records, each with its index as its position."""
    ids, assets, kinds, times, instants, *levels = zip(*records, strict=True) if records else [()] * len(Record._fields)
    dated = np.array([instant is not None for instant in instants], bool)
    moments = np.where(dated, np.array([instant or 0 for instant in instants], np.int64), moments_of(times))
    standing = np.full(len(records), LIVE, np.int8)
    readings = (np.array(each, float) + 0.0 for each in levels)
    return Events(np.arange(len(records)), standing, np.array(ids, object), assets, kinds, dated, moments, *readings)


def moments_of(times: Any) -> Integers:
    """The bits of numbers that are not below 0."""
    bits: Integers = (np.asarray(times, float) + 0.0).view(np.int64)
    return bits


def _run_in_order(ids: Texts) -> bool:
    """Whether nearly all ids rise, or nearly all fall, to judge by a sample."""
    earlier, later = ids[:-1:100], ids[1::100]
    return bool(max((earlier < later).mean(), (earlier > later).mean()) > 0.9)


class Batch:
    """All rows of a file or a list, each with an id. Their assets and kinds are numbers in `assets` and `kinds`.

    Many rows are put in the order of their assets and times, unless their own ids run in order. A database stores them
    several times faster when its indexes grow at a few places.
    """

    def __init__(self, parts: Iterable[Events]) -> None:
        self.assets, self.kinds = Numbering(), Numbering({kind: number for number, kind in enumerate(RECORD_KINDS)})
        columns: list[list[Any]] = [[] for _ in Events._fields]
        for part in chain([events_of([])], parts):
            numbered = part._replace(asset=self.assets.of(part.asset), kind=self.kinds.of(part.kind).astype(np.int8))
            for column, values in zip(columns, numbered, strict=True):
                column.append(values)
        self.rows = Events(*(np.concatenate(columns.pop(0)) for _ in Events._fields))
        self.names = np.array([name or "" for name in self.assets], object)
        if len(self.rows.id) > _MANY and not _run_in_order(self.rows.id):
            ranks = np.argsort(np.argsort(self.names, kind="stable")).astype(np.uint64)
            order = np.argsort(ranks[self.rows.asset] << 32 | self._ticks(slice(None)), kind="stable")
            for values in self.rows:
                values[:] = values[order]
        self._anonymous = self.rows.id == ""
        self._has_own_ids = not self._anonymous.all()
        self._prints = np.zeros(len(self._anonymous), np.uint64)
        if self._anonymous.any():
            self._identify(np.flatnonzero(self._anonymous))

    def ids(self, rows: Integers) -> list[str]:
        """Made ids are written out only when they are wanted, since as text they would be most of the memory used."""
        anonymous = self._anonymous[rows]
        some = rows[anonymous]
        made = made_ids(self.names[self.rows.asset[some]].tolist(), self._ticks(some), self._prints[some])
        if len(made) == len(rows):
            return made
        ids = self.rows.id[rows]
        ids[anonymous] = np.array(made, object)
        texts: list[str] = ids.tolist()
        return texts

    @property
    def live(self) -> Flags:
        live: Flags = self.rows.standing == LIVE
        return live

    def _ticks(self, rows: Integers | slice) -> Any:
        """Moments in 32 bits: instants in steps of four seconds, and numbers to six digits."""
        moments = self.rows.moment[rows]
        return np.where(self.rows.dated[rows], (moments >> 22) + 2**31, moments >> 32).view(np.uint64) & 0xFFFF_FFFF

    def _identify(self, anonymous: Integers) -> None:
        """Equal rows can be real, so they are told apart by how many precede them."""
        rows = self.rows
        assets = digests(self.names)
        kinds = digests(f"{kind} {clock}" for kind in self.kinds for clock in ("time", "at")).reshape(-1, 2)
        for some in in_slices(anonymous):
            levels = (np.nan_to_num(column[some], nan=np.inf) for column in (rows.level, rows.level_after))
            content = [kinds[rows.kind[some], rows.dated[some].astype(int)], rows.moment[some], *levels]
            self._prints[some] = fingerprints(assets[rows.asset[some]], *(each.view(np.uint64) for each in content))
        later, _, before = self._later(anonymous[repeated(self._prints[anonymous].view(np.int64))], ~self.live)
        for some, counts in zip(in_slices(later), in_slices(before + 1), strict=True):
            rows.id[some] = [f"{key}-{count}" for key, count in zip(self.ids(some), counts.tolist(), strict=True)]
        self._anonymous[later] = False

    def _later(self, rows: Integers, precedence: NDArray[Any]) -> tuple[Integers, Integers, Integers]:
        """Those of `rows` whose id comes earlier too, each with the first row of that id and the number before it."""
        numbering = Numbering()
        keys = np.concatenate([rows[:0], *(numbering.of(self.ids(some)) for some in in_slices(rows))])
        order = np.lexsort((self.rows.position[rows], precedence[rows], keys))
        rows, keys = rows[order], keys[order]
        first = np.searchsorted(keys, keys)
        before = np.arange(len(rows)) - first
        return rows[before > 0], rows[first[before > 0]], before[before > 0]

    def take(self, marked: Flags) -> Iterator[int]:
        """Drop the marked rows. Gives them in the order of the file."""
        rows = np.flatnonzero(marked)
        self.rows.standing[rows] = DROPPED
        return iter(rows[np.argsort(self.rows.position[rows])])

    def take_other_clock(self, *, dated: bool) -> Iterator[int]:
        """The positions of the live rows that have dates and should not, or the reverse."""
        return (int(self.rows.position[row]) for row in self.take(self.live & (self.rows.dated != dated)))

    def take_conflicts(self) -> Iterator[tuple[int, str, int]]:
        """Leave one row for each id. Gives each that contradicts it: its position, the id, and that row's standing."""
        rows = self.rows
        doubtful = Index(self.ids, np.flatnonzero((rows.standing != DROPPED) & self._has_own_ids)).repeats()
        later, first, _ = self._later(doubtful, rows.standing)
        compared = (rows.standing, rows.asset, rows.kind, rows.moment, rows.level, rows.level_after)
        wrong = self.live[later] & differ((column[later], column[first]) for column in compared)
        rows.standing[later] = DROPPED
        order = np.flatnonzero(wrong)[np.argsort(rows.position[later[wrong]])]
        later, first = later[order], first[order]
        return zip(map(int, rows.position[later]), self.ids(later), rows.standing[first], strict=True)


def differ(pairs: Iterable[tuple[NDArray[Any], NDArray[Any]]]) -> Flags:
    """The rows in which any pair of columns differs. Two missing numbers are equal."""
    marks: Flags = np.any([(one != other) & ~(np.isnan(one) & np.isnan(other)) for one, other in pairs], axis=0)
    return marks
