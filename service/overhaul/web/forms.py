"""Reading a submitted form."""

from collections.abc import AsyncIterator
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import FormData

from overhaul.api.schemas.common import Input
from overhaul.core.errors import InputError
from overhaul.store.database import Document

_Schema = TypeVar("_Schema", bound=Input)


def validated(schema: type[_Schema], fields: Document) -> _Schema:
    """What a form says, checked as the API checks a request."""
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        found = [{**each, "loc": ("body", *each["loc"])} for each in error.errors()]
        raise RequestValidationError(found, body=fields) from None


async def _form(request: Request) -> AsyncIterator[FormData]:
    async with request.form() as form:
        yield form


Form = Annotated[FormData, Depends(_form)]


def text_in(form: FormData, name: str) -> str:
    return str(form.get(name, "")).strip()


def number_in(form: FormData, name: str) -> float | None:
    text = text_in(form, name)
    try:
        return float(text) if text else None
    except ValueError:
        raise InputError(name, f"must be a number, not {text!r:.60}") from None
