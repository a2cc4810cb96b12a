"""A piece of work, as it goes to the process that does it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from overhaul.store.database import Database, Document
from overhaul.store.receipts import Answer, Receipt


@dataclass(frozen=True)
class Work:
    """The answer is stored with whatever the work stores: in its `job`, or under its `receipt`."""

    kind: str
    request: Document
    file: Path | None = None
    job: str | None = None
    receipt: Receipt | None = None


class Lasting(Answer):
    """An answer that the same request would get again, until something is written to its fleet."""


Progress = Callable[[float], None]
Perform = Callable[[Database, Work, Progress], Answer]

FAULT = "This is a fault in Overhaul, not in the request. The server's log has the details."
RETRY_SOON = {"Retry-After": "5"}


def refusal(status: int, detail: str, headers: dict[str, str] | None = None, **lists: list[Document]) -> Answer:
    """An RFC 9457 problem."""
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail, **lists}
    # Escaped to ASCII, so that any text a client sent can be quoted back.
    return Answer(status, json.dumps(body), headers or {})
