"""Events on their way to the database, which are stored together or not at all."""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import repeat

from overhaul.intake.records import Record
from overhaul.intake.spool import Chunk, Spool

# A row's standing. Only a live one is stored; the others withdraw their event. Among rows with one id, the lowest wins.
CANCELLED, LIVE, SET_ASIDE = range(3)

_CONTENT = "\n".join(["%s"] * len(Record._fields[1:]))


class Batch(Spool):
    """Chunks with the fields of `Record`, and perhaps `standing`. A column that is all `None` may be left out."""

    def add(self, chunk: Chunk) -> None:
        """A row with no id gets one from its content, and is marked `anonymous`: equal rows are numbered later."""
        ids = chunk.get("id") or [""] * len(chunk["position"])
        if not all(ids):
            contents = zip(*(chunk.get(name, repeat(None)) for name in Record._fields[1:]), strict=False)
            chunk = chunk | {
                "id": [
                    given or "auto-" + blake2b((_CONTENT % content).encode(), digest_size=12).hexdigest()
                    for given, content in zip(ids, contents, strict=False)
                ],
                "anonymous": [0 if given else 1 for given in ids],
            }
        super().add({name: cells for name, cells in chunk.items() if cells.count(None) < len(cells) or not cells})

    def add_records(self, records: Sequence[tuple[int, Record]]) -> None:
        """Take records, each with its position."""
        chunk: Chunk = {name: [getattr(record, name) for _, record in records] for name in Record._fields}
        for name in ("time", "level", "level_after"):
            chunk[name] = [None if number is None else number + 0.0 for number in chunk[name]]
        self.add({"position": [position for position, _ in records], **chunk})
