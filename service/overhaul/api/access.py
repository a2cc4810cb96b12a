"""Who is asking, and whether they may."""

import ipaddress
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from overhaul.api.limits import json_body
from overhaul.api.problems import Answered
from overhaul.api.schemas.fleets import Fleet, Fleets
from overhaul.fleets import fits, keys
from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import NotFoundError
from overhaul.intake.records import name_fault
from overhaul.store.database import Database
from overhaul.store.keys import KeyRow
from overhaul.store.receipts import Answer

OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
PAGES = "/ui/"
"""The pages ask for a key themselves, since a browser sends a cookie in its place."""
ANYONE = KeyRow("", "", read_only=False, fleets=None, created_at=0)
"""Whoever is on this machine, while there is no key."""

_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def identify(database: Database, request: Request) -> KeyRow:
    return admitted(request, holder_of(database, secret_of(request)))


def secret_of(request: Request) -> str | None:
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    return bearer.strip() if scheme.lower() == "bearer" else request.headers.get("x-api-key")


def holder_of(database: Database, secret: str | None) -> KeyRow | None:
    return (secret and keys.find(database, secret)) or (None if keys.required(database) else ANYONE)


def admitted(request: Request, key: KeyRow | None) -> KeyRow:
    if key is None:
        detail = "The API key is unknown or revoked." if secret_of(request) else "An API key is needed."
        raise HTTPException(401, f"{detail} Send one as `Authorization: Bearer KEY` or `X-API-Key: KEY`.", _CHALLENGE)
    if key is ANYONE:
        _check_local(request)
    return key


def _check_local(request: Request) -> None:
    """Refuse what comes from another machine, and what a web page from elsewhere makes a browser here send."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if name != "localhost" and not is_loopback(name):
        foreign = f"the Host {host!r:.80}"
    elif origin not in (None, f"{request.scope['scheme']}://{host}"):
        foreign = f"the Origin {origin!r:.80}"
    elif request.client and is_loopback(request.client.host) is False:
        foreign = f"the address {request.client.host}"
    else:
        return
    mend = "Make a key with `overhaul keys create NAME`."
    raise HTTPException(403, f"Without an API key Overhaul serves only this machine, not {foreign}. {mend}")


@lru_cache(maxsize=256)
def is_loopback(address: str) -> bool | None:
    """`None` for what is not an IP address."""
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return None


async def _key(request: Request) -> KeyRow:
    key: KeyRow = request.state.key
    return key


Key = Annotated[KeyRow, Depends(_key)]


def check_fleet(key: KeyRow, fleet: str | None) -> None:
    if not key.covers(fleet):
        raise HTTPException(403, f"This key is limited to the fleets {', '.join(map(repr, key.fleets or ()))}.")


def check_writer(key: KeyRow) -> None:
    if key.read_only:
        raise HTTPException(403, "This key is read-only: it can read and calculate, but not store or delete.")


async def within_fleets(request: Request) -> None:
    """Refuse a key that is limited to fleets any other fleet or fit, wherever the request names it."""
    if (key := request.state.key).fleets is None:
        return
    body = await json_body(request)
    for fleet in _named("fleet", request, body):
        check_fleet(key, fleet)
    for fit in _named("fit", request, body):
        check_fleet(key, await run_in_threadpool(fits.fleet_of, request.app.state.database, fit))


def _named(field: str, request: Request, body: Any) -> list[str]:
    """Values of other kinds, and names that cannot be stored, are left for validation to refuse."""
    sent = body.get(field) if isinstance(body, dict) else None
    values = [request.path_params.get(field), *request.query_params.getlist(field), sent]
    return [str(value) for value in values if isinstance(value, str | int) and not name_fault(str(value))]


async def may_store(request: Request) -> None:
    if request.method != "GET":
        check_writer(request.state.key)


async def own_fleets_only(request: Request) -> None:
    """In the list of fleets, a key that is limited to some is shown those, on one page."""
    if request.state.key.fleets is None or "fleet" in request.path_params:
        return
    found = []
    for name in request.state.key.fleets:
        with suppress(NotFoundError):
            found.append(Fleet.model_validate(await run_in_threadpool(fleets.get, request.app.state.database, name)))
    raise Answered(Answer(200, Fleets(fleets=found, next_cursor=None).model_dump_json(), {}))
