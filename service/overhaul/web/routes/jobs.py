"""A job's progress, and where it leads."""

from fastapi import APIRouter, Request, Response

from overhaul.api import tasks
from overhaul.api.dependencies import PathName, Store
from overhaul.api.routes import jobs as api
from overhaul.jobs import ledger
from overhaul.store.database import Document
from overhaul.web.pages import PageRoute, fleet_url, go_to, render
from overhaul.web.sessions import Visitor

router = APIRouter(prefix="/ui/jobs/{id}", route_class=PageRoute)


def _onward(job: Document) -> str | None:
    """`None` while there is something to wait for, or to read."""
    if job["status"] != "succeeded" or not job["fleet"]:
        return None
    if job["result"].get("outcome") in ("failed", "rejected", "held"):
        return None
    if job["kind"] == tasks.IMPORTS:
        return fleet_url(job["fleet"], "settings", imported=job["id"])
    if job["kind"] == "backtests":
        return fleet_url(job["fleet"], backtest=job["id"]) + "#backtest"
    return fleet_url(job["fleet"])


@router.get("")
def watch(id: PathName, request: Request, database: Store, key: Visitor, part: bool = False) -> Response:
    job = ledger.document(api.visible_job(id, database, key))
    if url := _onward(job):
        return go_to(request, url)
    if part and job["finished_at"]:
        return go_to(request, f"/ui/jobs/{job['id']}")
    return render(request, "progress" if part else "job", job=job)


@router.post("/cancel")
def cancel(id: PathName, request: Request, database: Store, key: Visitor) -> Response:
    job = api.cancel_job(api.visible_job(id, database, key), database, key)
    return go_to(request, f"/ui/jobs/{job['id']}")
