"""For load balancers and monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from overhaul import __version__
from overhaul.api.dependencies import Store
from overhaul.api.problems import documented

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Answers while the process is alive."""
    return {"status": "ok", "version": __version__}


@router.get("/readyz", responses=documented(503))
def ready(database: Store) -> dict[str, str]:
    """Answers 200 while the database can be used."""
    database.check()
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 403, 503))
def metrics(request: Request) -> Response:
    """In the text format of Prometheus."""
    return Response(request.app.state.metrics.text(), media_type=CONTENT_TYPE_LATEST)
