"""Every refusal as an RFC 9457 problem that names the field or row, the cause and the mend."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from overhaul import logs
from overhaul.api.limits import TOO_DEEP
from overhaul.api.schemas.imports import RowProblem
from overhaul.core.errors import InputError
from overhaul.fleets.errors import ConflictError, NotFoundError
from overhaul.intake import records
from overhaul.jobs.work import FAULT, RETRY_SOON, refusal
from overhaul.store.database import Document, StoreError
from overhaul.store.receipts import Answer

MEDIA_TYPE = "application/problem+json"
REFUSALS = (InputError, records.RefusedError, StoreError)

_MOST_LISTED = 100
_MOST_IN_DETAIL = 3


class FieldError(BaseModel):
    field: str = Field(description="A dotted path into the request, such as `histories.0.events.2.time`.")
    message: str


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []
    problems: list[RowProblem] = []


def documented(*statuses: int) -> dict[int | str, Document]:
    """The `responses` of a route that can refuse with these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


class Answered(Exception):
    """The answer is known without the rest of the route."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def response(answer: Answer) -> Response:
    return Response(answer.body, answer.status, answer.headers, "application/json" if answer.succeeded else MEDIA_TYPE)


def explain(error: Exception) -> Answer:
    """The answer to an error that is no fault of Overhaul's."""
    match error:
        case Answered():
            return error.answer
        case InputError():
            status = {NotFoundError: 404, ConflictError: 409}.get(type(error), 422)
            return _in_fields([(error.field, error.message)], status)
        case records.RefusedError():
            return _in_rows(error.problems)
        case RequestValidationError():
            found: dict[str, str] = {}
            for each in error.errors():
                found.setdefault(*_explained(each, error.body))
            return _in_fields(list(found.items()))
        case HTTPException() if isinstance(error.__cause__, RecursionError):
            return _in_fields([("body", TOO_DEEP)])
        case HTTPException():
            hint = "There is no such route; /docs lists them." if error.status_code == 404 else None
            return refusal(error.status_code, hint or error.detail, dict(error.headers or {}))
        case ClientDisconnect():
            return refusal(400, "The body broke off.")
        case _:
            logs.note(str(error), logging.WARNING)
            return refusal(503, "The database is busy or out of reach. Try again shortly.", RETRY_SOON)


def field_problem(errors: Sequence[tuple[str, str]]) -> Response:
    return response(_in_fields(errors))


def _in_fields(errors: Sequence[tuple[str, str]], status: int = 422) -> Answer:
    listed = [{"field": field, "message": message} for field, message in errors[:_MOST_LISTED]]
    return refusal(status, _summary([f"{field}: {message}" for field, message in errors]), errors=listed)


def _in_rows(problems: Sequence[records.Problem]) -> Answer:
    listed = [{"row": row, "column": column or None, "message": message} for row, column, message in problems]
    return refusal(422, f"{_summary(list(map(str, problems)))}. Nothing was stored.", problems=listed[:_MOST_LISTED])


def _summary(lines: list[str]) -> str:
    more = len(lines) - _MOST_IN_DETAIL
    return "; ".join(lines[:_MOST_IN_DETAIL]) + (f"; and {more:,} more" if more > 0 else "")


def handle_errors(app: FastAPI) -> None:
    async def refused(_: Request, error: Exception) -> Response:
        return response(explain(error))

    for kind in (*REFUSALS, Answered, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, refused)

    @app.exception_handler(Exception)
    async def fault(_: Request, error: Exception) -> Response:
        return response(refusal(500, FAULT, {"X-Request-ID": logs.request_id.get() or ""}))


def _explained(error: Mapping[str, Any], body: Any) -> tuple[str, str]:
    """The field and message for one of pydantic's errors."""
    kind, context = error["type"], error.get("ctx", {})
    if kind == "json_invalid":
        return "body", f"is not valid JSON: {context['error']} at character {error['loc'][-1]}"
    if isinstance(body, bytes):
        return "body", "must be JSON, sent with the header Content-Type: application/json"
    source, *steps = error["loc"]
    field = _path(steps, body, missing=kind == "missing") if source == "body" else ".".join(map(str, steps))
    if kind.startswith("union_tag"):
        field += "." + context["discriminator"].strip("'")
        return (
            field,
            f"{context['tag']!r} is not one of {context['expected_tags']}" if "tag" in context else "is missing",
        )
    if kind in ("missing", "extra_forbidden"):
        return field, "is missing" if kind == "missing" else "is not a field here; /docs lists them"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must", 1)
    if bound := next((context[name] for name in ("ge", "gt", "le", "lt") if name in context), None):
        message = f"{message.rsplit(' ', 1)[0]} {float(bound):g}"
    sent = error.get("input")
    return field, f"{message}, not {sent!r:.60}" if kind != "value_error" and isinstance(
        sent, int | float | str
    ) else message


def _path(steps: list[str | int], body: Any, *, missing: bool) -> str:
    """The steps that lead through the body itself, without those that name a member of a union."""
    path = []
    for index, step in enumerate(steps):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            body = body[step]  # type: ignore[index]
        elif not (missing and index == len(steps) - 1):
            continue
        path.append(str(step))
    return ".".join(path) or "body"
