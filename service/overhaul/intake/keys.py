"""The ids of a batch's events: made for those that have none, and searched without a dictionary of them all."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from overhaul.intake.shapes import Integers, Numbering

Texts = NDArray[np.object_]
Words = NDArray[np.uint64]


def digests(names: Iterable[str]) -> Words:
    """Two words for each name."""
    packed = b"".join(blake2b(name.encode(), digest_size=16).digest() for name in names)
    return np.frombuffer(packed, "<u8").reshape(-1, 2)


def made_keys(assets: Words, ticks: Words, content: Iterable[Words]) -> list[str]:
    """Ids from the `digests` of the events' assets, their rough times in 32 bits, and a hash of their content.

    An asset's ids sort by time, so a database adds them to its index side by side and not all over it.
    Stored events are known by these ids, so the recipe must never change.
    """
    state = assets[:, 1].copy()
    for word in content:
        state ^= word
        for shift, factor in ((30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)):  # SplitMix64
            state ^= state >> shift
            state *= factor
    packed = np.column_stack([assets[:, 0] << 32 | ticks, state]).astype(">u8").tobytes()
    return ("auto-" + packed.hex(" ", 16).replace(" ", " auto-")).split(" ")


class KeyIndex:
    def __init__(self, keys: Texts, rows: Integers) -> None:
        """An index of `keys` at `rows`."""
        self._keys, self._rows = keys, rows
        self._hashes = _hashes(keys[rows].tolist())

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._hashes)
        return self._hashes[order], self._rows[order]

    def repeats(self) -> tuple[Integers, NDArray[np.int32]]:
        """Rows among which are all that share a key, and for each a number that stands for its key."""
        hashes = np.sort(self._hashes)
        rows = self._rows[:0]
        if (same := hashes[1:] == hashes[:-1]).any():
            rows = np.sort(self._sorted[1][np.append(same, False) | np.append(False, same)])
        return rows, Numbering().of(self._keys[rows].tolist())

    def find(self, keys: Sequence[str]) -> Integers:
        """A row for each key, or -1."""
        (hashes, rows), wanted, texts = self._sorted, _hashes(keys), np.array(keys, object)
        found, open_ = np.full(len(keys), -1), np.argsort(wanted)
        places = np.searchsorted(hashes, wanted[open_])
        while len(open_) and len(hashes):
            possible = (places < len(hashes)) & (hashes.take(places, mode="clip") == wanted[open_])
            open_, places = open_[possible], places[possible]
            equal = self._keys[rows[places]] == texts[open_]
            found[open_[equal]] = rows[places[equal]]
            open_, places = open_[~equal], places[~equal] + 1
        return found


def _hashes(keys: Sequence[str]) -> Integers:
    return np.fromiter(map(hash, keys), np.int64, len(keys))
