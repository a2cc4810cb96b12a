"""The web application."""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from types import ModuleType

from anyio import to_thread
from fastapi import Depends, FastAPI, Request

from overhaul import __version__
from overhaul.api import access, gate, idempotency, limits, openapi, problems
from overhaul.api.dispatch import Processes
from overhaul.api.lookups import Lookups
from overhaul.api.metrics import Metrics
from overhaul.api.repeats import Repeats
from overhaul.api.routes import (
    assets,
    decisions,
    events,
    fits,
    fleets,
    imports,
    jobs,
    models,
    operations,
    plans,
    refits,
    webhooks,
)
from overhaul.settings import Settings
from overhaul.store.database import Database, Document

_DESCRIPTION = """Maintenance decisions from failure histories.

What a request gives is held, and what it leaves out is found. Read the `warnings` of every answer: they say
when the data cannot tell."""

_Check = Callable[[Request], Awaitable[None]]

_CHECKS = (access.may_store, limits.within_limits, access.within_fleets, idempotency.claim_by_json)
_OTHER_CHECKS: dict[ModuleType, tuple[_Check, ...]] = {
    decisions: _CHECKS[1:],  # they store nothing
    fleets: (*_CHECKS, access.own_fleets_only),
    imports: _CHECKS[:-1],  # it claims its Idempotency-Key once it has the file
    jobs: (),  # they go by whose job it is
}


def _in_turn(checks: Sequence[_Check]) -> _Check:
    """As one dependency, since FastAPI takes longer to resolve each than any of them takes to run."""

    async def check(request: Request) -> None:
        for each in checks:
            await each(request)

    return check


class _Application(FastAPI):
    def openapi(self) -> Document:
        return openapi.completed(super().openapi())


def create_app(database: Database, settings: Settings | None = None, processes: Processes | None = None) -> FastAPI:
    """The application on a database that is migrated already.

    Without `processes` it calculates in the request's own thread, with no time limit.
    """

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # A request that holds a lock must never wait for a thread behind those that wait for the lock.
        to_thread.current_default_thread_limiter().total_tokens = 2 * gate.MOST_AT_ONCE
        yield
        database.close()

    app = _Application(
        title="Overhaul",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.database, app.state.settings, app.state.processes = database, settings or Settings(), processes
    app.state.metrics, app.state.under_way = Metrics(database), set()
    app.state.lookups = Lookups(database)
    app.state.repeats = Repeats(app.state.lookups)
    app.add_middleware(idempotency.Idempotency)
    app.add_middleware(gate.Gate, app.state.lookups, app.state.metrics)
    problems.handle_errors(app)
    refusals = problems.documented(400, 401, 403, 404, 409, 413, 422, 503)
    for resource in (fits, decisions, plans, models, fleets, assets, events, imports, refits, webhooks, jobs):
        checks = [Depends(_in_turn(_OTHER_CHECKS.get(resource, _CHECKS)))]
        app.include_router(resource.router, prefix="/v1", dependencies=checks, responses=refusals)
    app.include_router(operations.router)
    return app
