"""Who is at the browser, and whether a form came from these pages.

The cookie is signed with the key's digest and does not hold the key, so it is of no use to the API. It ends with
the key.
"""

import hmac
from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.exceptions import HTTPException

from overhaul.api import access
from overhaul.api.dependencies import PathName, Store
from overhaul.fleets import keys
from overhaul.intake.instants import SECOND, now
from overhaul.store.keys import KeyRow

COOKIE = "overhaul_session"
_LASTS = 12 * 3600  # seconds


def begin(request: Request, response: Response, key: KeyRow) -> None:
    cookie = _signed(key, now() // SECOND + _LASTS)
    response.set_cookie(COOKIE, cookie, httponly=True, samesite="lax", secure=request.url.scheme == "https")


def _signed(key: KeyRow, until: int) -> str:
    return f"{until}.{hmac.digest(key.digest.encode(), f'session until {until}'.encode(), 'sha256').hex()}"


def _visitor(request: Request, database: Store) -> KeyRow:
    """With no session, the API's rules decide."""
    cookie, key = request.cookies.get(COOKIE, ""), None
    until = cookie.partition(".")[0][:12]
    if cookie.isascii() and until.isdecimal() and int(until) * SECOND > now():
        live = (each for each in keys.every(database) if each.revoked_at is None)
        key = next((each for each in live if hmac.compare_digest(cookie, _signed(each, int(until)))), None)
    request.state.key = key = key or access.identify(database, request)
    return key


Visitor = Annotated[KeyRow, Depends(_visitor)]


async def _readable(fleet: PathName, key: Visitor) -> str:
    access.check_fleet(key, fleet)
    return fleet


Readable = Annotated[str, Depends(_readable)]


async def _writable(fleet: Readable, key: Visitor) -> str:
    access.check_writer(key)
    return fleet


Writable = Annotated[str, Depends(_writable)]


def check_origin(request: Request) -> None:
    """Refuse a post unless the browser vouches that it comes from here. A page cannot forge either header."""
    if request.method == "GET":
        return
    if site := request.headers.get("sec-fetch-site"):
        own = site == "same-origin"
    else:  # browsers send that header over HTTPS and to this machine only
        host = request.headers.get("host")
        own = request.headers.get("origin") in (f"http://{host}", f"https://{host}")
    if not own:
        raise HTTPException(403, "This form was not sent from Overhaul's own pages. Open the page again, and retry.")


def local_path(wanted: str) -> str:
    """Where to go after signing in, which is never another site."""
    return wanted if wanted.startswith("/ui/") and wanted.isprintable() else "/"
