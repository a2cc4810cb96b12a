"""Limits on what a request may hold."""

from typing import Any

from fastapi import Request
from starlette.exceptions import HTTPException
from starlette.types import Message, Receive

from overhaul.core.errors import InputError
from overhaul.fleets import imports

LARGEST_BODY = 32 * 2**20
DEEPEST = 32
LONGEST_LIST = 100_000
TOO_DEEP = f"is nested more than {DEEPEST} levels deep"

_FORM_OVERHEAD = 2**16  # bytes around a file in a multipart body


def bounded(request: Request) -> Receive:
    """The request's body, which is refused as soon as it is known to be too large."""
    is_file = request.scope["path"].endswith("/imports") and request.scope["path"].count("/") == 4
    most = imports.LARGEST_FILE if is_file else LARGEST_BODY
    mend = "Split the file." if is_file else "Send it in parts, or import the records as a file and name the fleet."
    too_large = HTTPException(413, f"The body is larger than {most / 2**20:g} MiB. {mend}")
    left = most + _FORM_OVERHEAD * is_file
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > left:
        raise too_large

    async def receive() -> Message:
        nonlocal left
        message = await request.receive()
        left -= len(message.get("body", b""))
        if left < 0:
            raise too_large
        return message

    return receive


async def json_body(request: Request) -> Any:
    """The body, on a route that takes JSON. What is not JSON is left for validation to explain."""
    if request.scope["route"].body_field is None:
        return None
    try:
        return await request.json()
    except (ValueError, RecursionError):
        return None


async def within_limits(request: Request) -> None:
    if isinstance(body := await json_body(request), dict | list):
        _check_shape(body, [])


def _check_shape(value: dict[str, Any] | list[Any], path: list[str | int]) -> None:
    if len(path) >= DEEPEST:
        raise InputError("body", TOO_DEEP)
    if len(value) > LONGEST_LIST:
        message = f"has {len(value):,} items, and the most is {LONGEST_LIST:,}; send it in parts"
        raise InputError(".".join(map(str, path)) or "body", message)
    for step, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            _check_shape(item, [*path, step])
