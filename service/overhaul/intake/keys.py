"""The ids of a batch's events: made for those that have none, and searched without a dictionary of them all."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from overhaul.intake.arrays import Integers, in_slices, repeated

Texts = NDArray[np.object_]
Words = NDArray[np.uint64]


def digests(names: Iterable[str]) -> Words:
    return np.frombuffer(b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names), "<u8")


def fingerprints(first: Words, *others: Words) -> Words:
    """A hash of each row of some columns. Stored events are known by it, so the recipe must never change."""
    state = first.copy()
    for word in others:
        state ^= word
        for shift, factor in ((30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)):  # SplitMix64
            state ^= state >> shift
            state *= factor
    return state


def made_ids(assets: list[str], ticks: Words, prints: Words) -> list[str]:
    """They sort by asset and time, so a database adds them to its index side by side and not all over it."""
    packed = np.rec.fromarrays([ticks, prints], formats=">u4,>u8").tobytes()
    return [f"auto-{asset[:64]}-{digits}" for asset, digits in zip(assets, packed.hex(" ", 12).split(), strict=True)]


def _hashes_of(texts: Sequence[str]) -> Integers:
    return np.fromiter(map(hash, texts), np.int64, len(texts))


class Index:
    """Finds `rows` by their `ids`."""

    def __init__(self, ids: Callable[[Integers], list[str]], rows: Integers) -> None:
        self._ids, self._rows = ids, rows
        self._hashes = np.concatenate([rows[:0], *(_hashes_of(ids(some)) for some in in_slices(rows))])

    def repeats(self) -> Integers:
        """Rows among which are all that share an id."""
        return self._rows[repeated(self._hashes)]

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._hashes)
        return self._hashes[order], self._rows[order]

    def find(self, ids: Sequence[str]) -> Integers:
        """A row for each id, or -1."""
        (hashes, rows), wanted, texts = self._sorted, _hashes_of(ids), np.array(ids, object)
        found, sought = np.full(len(ids), -1), np.argsort(wanted)
        places = np.searchsorted(hashes, wanted[sought])
        while len(sought) and len(hashes):
            possible = (places < len(hashes)) & (hashes.take(places, mode="clip") == wanted[sought])
            sought, places = sought[possible], places[possible]
            equal = np.array(self._ids(rows[places]), object) == texts[sought]
            found[sought[equal]] = rows[places[equal]]
            sought, places = sought[~equal], places[~equal] + 1
        return found
