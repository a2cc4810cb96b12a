"""Adding the pages to the application."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from overhaul.web.routes import fleets, home, importing, jobs, settings
from overhaul.web.work import Viewers


def add_pages(app: FastAPI, viewers: Viewers | None = None) -> FastAPI:
    """Without `viewers`, charts are drawn in the request's own thread, with no time limit."""
    app.state.viewers = viewers
    swagger = find_spec("fastapi_offline")
    assert swagger
    app.mount("/ui/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.mount("/ui/swagger", StaticFiles(directory=Path(swagger.origin or "").with_name("static")))
    for pages in (fleets, importing, settings, jobs, home):
        app.include_router(pages.router, include_in_schema=False)
    return app
