"""What every page shares: its templates, its headers, and a refusal as a page."""

import json
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from overhaul import __version__
from overhaul.api import problems
from overhaul.core.errors import counted
from overhaul.store.database import Document
from overhaul.web import sessions, wording

REFUSALS = (*problems.REFUSALS, problems.Answered, RequestValidationError, HTTPException, ClientDisconnect)

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def fleet_url(fleet: str, page: str = "", /, **query: object) -> str:
    asked = urlencode({name: value for name, value in query.items() if value})
    return f"/ui/fleets/{quote(fleet, safe='')}{page and '/'}{page}{asked and '?'}{asked}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("overhaul.web"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_TEMPLATES.globals |= {"fleet_url": fleet_url, "version": __version__, "counted": counted, "words": wording}
_TEMPLATES.filters |= {
    each.__name__: each
    for each in (
        wording.amount,
        wording.money,
        wording.duration,
        wording.percent,
        wording.day,
        wording.label,
        wording.prose,
    )
}


def render(request: Request, template: str, status: int = 200, /, **context: object) -> Response:
    key = getattr(request.state, "key", None)
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(context, key=key), status)


def _is_part(request: Request) -> bool:
    """Whether the script asked, for a part of the page that it has."""
    return "overhaul-part" in request.headers


def go_to(request: Request, url: str) -> Response:
    return Response(status_code=204, headers={"Location": url}) if _is_part(request) else RedirectResponse(url, 303)


def problem_of(error: Exception) -> Document:
    return dict(json.loads(problems.explain(error).body))


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def page(request: Request) -> Response:
            try:
                sessions.check_origin(request)
                response = await handle(request)
            except REFUSALS as error:
                response = _refused(request, problem_of(error))
            response.headers.update(_HEADERS)
            return response

        return page


def _refused(request: Request, problem: Document) -> Response:
    if problem["status"] != 401:
        template, fleet = "problem" if _is_part(request) else "refused", request.path_params.get("fleet")
        return render(request, template, problem["status"], problem=problem, name=fleet)
    whole = request.method == "GET" and not _is_part(request)
    back = f"{quote(request.scope['path'])}?{request.url.query}".removesuffix("?") if whole else "/"
    return go_to(request, f"/ui/sign-in?{urlencode({'then': back})}")
