"""What happens around every request: an id, a look at its key and its size, a line in the log and a measurement."""

import logging
import re
import secrets
import time

from fastapi import Request
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from overhaul import logs
from overhaul.api import access, limits, problems
from overhaul.api.lookups import Lookups
from overhaul.api.metrics import Metrics
from overhaul.jobs.work import RETRY_SOON
from overhaul.store.database import StoreError

MOST_AT_ONCE = 200

_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")


class Gate:
    def __init__(self, app: ASGIApp, lookups: Lookups, metrics: Metrics) -> None:
        self._app, self._lookups, self._metrics = app, lookups, metrics
        self._at_once = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, began, status = Request(scope, receive), time.perf_counter(), 500
        given = request.headers.get("x-request-id", "")
        logs.request_id.set(request_id := given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(16))

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, message["headers"] = (
                    message["status"],
                    [*message["headers"], (b"x-request-id", request_id.encode())],
                )
            await send(message)

        self._at_once += 1
        try:
            await self._pass(request, send_with_id)
        finally:
            self._at_once -= 1
            self._record(request, status, time.perf_counter() - began)

    async def _pass(self, request: Request, send: Send) -> None:
        scope = request.scope
        try:
            if self._at_once > MOST_AT_ONCE and scope["path"] not in _PROBES:
                raise HTTPException(503, "Too many requests are under way. Try again shortly.", RETRY_SOON)
            if scope["path"] not in access.OPEN_PATHS and not scope["path"].startswith(access.PAGES):
                # Before any route, so that a new route is closed unless it is listed as open.
                key = await self._lookups.ask(access.holder_of, access.secret_of(request))
                request.state.key = access.admitted(request, key)
            receive = limits.bounded(request)
        except (HTTPException, StoreError) as error:
            await problems.response(problems.explain(error))(scope, request.receive, send)
            return
        if "content-type" not in request.headers:  # some maintenance systems send JSON without saying so
            scope["headers"] = [*scope["headers"], (b"content-type", b"application/json")]
        await self._app(scope, receive, send)

    def _record(self, request: Request, status: int, seconds: float) -> None:
        """The query and the headers stay out of the log, as a careless client puts secrets there."""
        path, key = request.scope["path"], getattr(request.state, "key", access.ANYONE)
        self._metrics.count(request, status, seconds)
        level = logging.WARNING if status >= 500 else logging.DEBUG if path in _PROBES else logging.INFO
        fields = {"method": request.method, "path": path, "status": status, "seconds": round(seconds, 4)}
        logs.note("request", level, **fields, key=key.name or None, client=request.client and request.client.host)
