"""The list of fleets, signing in, and the description of the API."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from overhaul.api.dependencies import Store
from overhaul.fleets import fleet as fleets
from overhaul.fleets import keys
from overhaul.fleets.errors import NotFoundError
from overhaul.store.paging import Window
from overhaul.web import sessions
from overhaul.web.forms import Form, text_in
from overhaul.web.pages import PageRoute, go_to, render
from overhaul.web.sessions import Visitor
from overhaul.web.stored import if_stored

router = APIRouter(route_class=PageRoute)

_LISTED = 100


@router.get("/")
def home(
    request: Request, database: Store, key: Visitor, after: Annotated[int | None, Query(ge=0, lt=10**18)] = None
) -> Response:
    if key.fleets is None:
        page = fleets.page(database, Window(_LISTED, after))
        return render(request, "home", fleets=page.items, more=page.next_cursor)
    own = [fleet for name in key.fleets if (fleet := if_stored(fleets.get, database, name))]
    return render(request, "home", fleets=own)


@router.get("/docs")
def docs(request: Request) -> Response:
    return render(request, "docs")


@router.get("/ui/sign-in")
def sign_in_form(request: Request, then: str = "/") -> Response:
    return render(request, "sign_in", then=then)


@router.post("/ui/sign-in")
def sign_in(request: Request, database: Store, form: Form) -> Response:
    then = sessions.local_path(text_in(form, "then"))
    if (key := keys.find(database, text_in(form, "key"))) is None:
        return render(request, "sign_in", 403, then=then, refused=True)
    response = go_to(request, then)
    sessions.begin(request, response, key)
    return response


@router.post("/ui/sign-out")
def sign_out(request: Request) -> Response:
    response = go_to(request, "/ui/sign-in")
    response.delete_cookie(sessions.COOKIE)
    return response


@router.get("/ui/{rest:path}")
def elsewhere(_: Visitor) -> Response:
    raise NotFoundError("address", "there is no such page")
