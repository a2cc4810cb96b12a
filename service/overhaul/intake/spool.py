"""Chunks of columns kept on disk, so that the size of a file does not set the memory used."""

import marshal
import tempfile
from collections.abc import Iterator
from typing import Any, Self

Chunk = dict[str, list[Any]]
"""Some rows, as columns of equal length by name. The column `position` says where each row came from."""

_IN_MEMORY = 2**20


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._sizes: list[int] = []
        self.rows = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, chunk: Chunk) -> None:
        if chunk["position"]:
            self._sizes.append(self._file.write(marshal.dumps({name: _packed(cells) for name, cells in chunk.items()})))
            self.rows += len(chunk["position"])

    def __iter__(self) -> Iterator[Chunk]:
        self._file.seek(0)
        for size in self._sizes:
            packed = marshal.loads(self._file.read(size))
            yield {name: cells.split("\0") if isinstance(cells, str) else cells for name, cells in packed.items()}


def _packed(cells: list[Any]) -> list[Any] | str:
    """Texts as one, which is much quicker to write and to read."""
    try:
        text = "\0".join(cells)
    except TypeError:
        return cells
    return text if text.count("\0") == len(cells) - 1 else cells
