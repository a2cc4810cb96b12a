"""Events on their way to the database: chunks with the fields of `Record`, and perhaps each row's `standing`."""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import repeat

from overhaul.intake.records import Record
from overhaul.intake.spool import Chunk

# Only a live row is stored; the others withdraw their event. Among rows with one id, the lowest standing wins.
CANCELLED, LIVE, SET_ASIDE = range(3)

_CONTENT = "\n".join(["%s"] * len(Record._fields[1:]))


def identified(chunk: Chunk) -> Chunk:
    """With an id from its content for each row that has none, and without the columns that are all `None`.

    Such a row is marked `anonymous`. Equal ones are told apart when the whole batch is seen.
    """
    size = len(chunk["position"])
    ids = chunk.get("id") or [""] * size
    if not all(ids):
        contents = zip(*(chunk.get(name, repeat(None, size)) for name in Record._fields[1:]), strict=True)
        chunk = chunk | {
            "id": [
                given or "auto-" + blake2b((_CONTENT % content).encode(), digest_size=12).hexdigest()
                for given, content in zip(ids, contents, strict=True)
            ],
            "anonymous": [0 if given else 1 for given in ids],
        }
    return {name: cells for name, cells in chunk.items() if name == "position" or cells.count(None) < size}


def chunk_of(records: Sequence[Record]) -> Chunk:
    """Records, each with its index as its position."""
    chunk: Chunk = {name: [getattr(record, name) for record in records] for name in Record._fields}
    for name in ("time", "level", "level_after"):
        chunk[name] = [None if number is None else number + 0.0 for number in chunk[name]]
    return identified({"position": list(range(len(records))), **chunk})
