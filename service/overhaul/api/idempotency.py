"""Idempotency-Key. The answer is stored in the transaction that does the work, so both are there or neither is."""

import hashlib
import json
from collections.abc import Callable

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from overhaul.api import problems
from overhaul.api.limits import json_body
from overhaul.core.errors import InputError
from overhaul.fleets.errors import ConflictError
from overhaul.store import receipts
from overhaul.store.database import Database, StoreError, Unit
from overhaul.store.receipts import Answer, Receipt

HEADER = "Idempotency-Key"
LONGEST_KEY = 255

_KEPT_HEADERS = ("location", "preference-applied")
_UNDER_WAY = "another request with this key was under way; send this one again shortly to get that answer"


async def claim_by_json(request: Request) -> None:
    body = await json_body(request)
    await claim(request, lambda: json.dumps(body, sort_keys=True))


async def claim(request: Request, content: Callable[[], str]) -> None:
    """Replay an earlier answer, or else have this request write through a unit that `Idempotency` commits."""
    if request.method != "POST" or (key := request.headers.get(HEADER)) is None:
        return
    if not 0 < len(key) <= LONGEST_KEY or not key.isprintable():
        raise InputError(HEADER, f"must be from 1 to {LONGEST_KEY} printable characters, such as a UUID")
    name, under_way = (request.state.key.name, key), request.app.state.under_way
    if name in under_way:
        raise ConflictError(HEADER, _UNDER_WAY)
    under_way.add(name)
    request.state.claim = name
    asked = [request.scope["path"], sorted(request.query_params.multi_items()), await run_in_threadpool(content)]
    receipt = Receipt(*name, hashlib.sha256(json.dumps(asked).encode()).hexdigest())
    await run_in_threadpool(_replay, request.app.state.database, receipt)
    request.state.receipt, request.state.unit = receipt, Unit(request.app.state.database)


def _replay(database: Database, receipt: Receipt) -> None:
    with database.reading() as transaction:
        found = receipts.find(transaction, receipt)
    if found is None:
        return
    fingerprint, answer = found
    if fingerprint != receipt.fingerprint:
        raise InputError(HEADER, "was used for another request in the last 24 hours; give each request its own key")
    raise problems.Answered(answer._replace(headers=answer.headers | {"Idempotent-Replayed": "true"}))


def keep(unit: Unit, receipt: Receipt, answer: Answer) -> None:
    """Of two replicas that took the same key at once, the second fails here, and its work is undone."""
    with unit.writing() as transaction:
        if not receipts.add(transaction, receipt, answer):
            raise ConflictError(HEADER, _UNDER_WAY)


def hand_over(request: Request) -> Receipt | None:
    """The receipt, for work that is done in another process and keeps its answer there."""
    receipt: Receipt | None = request.scope["state"].pop("receipt", None)
    return receipt


class Idempotency:
    """Holds a claimed request's answer back until it is stored with the request's writes."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or HEADER not in Headers(scope=scope):
            await self._app(scope, receive, send)
            return
        messages: list[Message] = []
        state = scope.setdefault("state", {})

        async def hold(message: Message) -> None:
            messages.append(message)

        try:
            await self._app(scope, receive, hold)
            if "receipt" in state and messages[0]["status"] < 300:
                await run_in_threadpool(_commit, state["unit"], state["receipt"], messages)
        except (ConflictError, StoreError) as error:
            messages.clear()
            await problems.response(problems.explain(error))(scope, receive, hold)
        finally:
            scope["app"].state.under_way.discard(state.get("claim"))
            if "unit" in state:
                state["unit"].close()
        for message in messages:
            await send(message)


def _commit(unit: Unit, receipt: Receipt, messages: list[Message]) -> None:
    start, *parts = messages
    headers = {name: value for name, value in Headers(raw=start["headers"]).items() if name in _KEPT_HEADERS}
    keep(unit, receipt, Answer(start["status"], b"".join(part["body"] for part in parts).decode(), headers))
    unit.commit()
