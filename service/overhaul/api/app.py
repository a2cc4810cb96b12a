"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from pydantic.json_schema import models_json_schema

from overhaul import __version__
from overhaul.api import problems
from overhaul.api.routes import assets, decisions, events, fits, fleets, imports, models
from overhaul.store.database import Database, Document

_DESCRIPTION = """Maintenance decisions from failure histories.

What a request gives is held, and what it leaves out is found. Read the `warnings` of every answer: they say
when the data cannot tell."""


class _Application(FastAPI):
    def openapi(self) -> Document:
        document = super().openapi()
        _, schemas = models_json_schema(
            [(problems.Problem, "serialization")], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"] |= schemas["$defs"]
        return document


def create_app(database: Database) -> FastAPI:
    """The application on a database that is migrated already."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        database.close()

    app = _Application(
        title="Overhaul", version=__version__, description=_DESCRIPTION, lifespan=lifespan, redoc_url=None
    )
    app.state.database = database
    problems.handle_errors(app)
    for resource in (fits, decisions, models, fleets, assets, events, imports):
        app.include_router(resource.router, prefix="/v1", responses=problems.documented(404, 422, 503))

    @app.get("/healthz", tags=["operations"])
    async def health() -> dict[str, str]:
        """Answers while the process is alive."""
        return {"status": "ok", "version": __version__}

    @app.get("/", include_in_schema=False)
    async def home() -> RedirectResponse:
        return RedirectResponse("docs")

    return app
