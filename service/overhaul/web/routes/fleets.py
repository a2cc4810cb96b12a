"""A fleet's report, and its assets."""

import math
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from overhaul.api import tasks
from overhaul.api.dependencies import Store
from overhaul.api.schemas.backtests import BacktestRequest
from overhaul.api.schemas.common import Name
from overhaul.fleets import fits, refits
from overhaul.fleets import fleet as fleets
from overhaul.fleets.plan import reading
from overhaul.jobs import plans as plan_jobs
from overhaul.jobs import refits as refit_jobs
from overhaul.jobs import schedules
from overhaul.jobs.work import Work
from overhaul.store import jobs, plans
from overhaul.store.database import Database, Document
from overhaul.store.paging import Window
from overhaul.store.plans import Order, PlanRow
from overhaul.web.forms import Form, number_in, text_in, validated
from overhaul.web.pages import PageRoute, go_to, render
from overhaul.web.sessions import Readable
from overhaul.web.stored import if_stored, result_of
from overhaul.web.verdict import headline, verdict
from overhaul.web.views.tasks import ASSET, EVIDENCE
from overhaul.web.work import Doing

router = APIRouter(prefix="/ui/fleets/{fleet}", route_class=PageRoute)

ROWS = 20
_PAST_FITS = 10


async def _place(
    sort: Order = "urgency", page: Annotated[int, Query(ge=1, le=10**6)] = 1, backtest: Name | None = None
) -> Document:
    """What the address of a report holds."""
    return {"sort": sort, "page": page, "backtest": backtest}


Place = Annotated[Document, Depends(_place)]


def _table(database: Database, plan: PlanRow, place: Document) -> Document:
    pages = max(math.ceil(plan.summary["in_service"] / ROWS), 1)
    page = min(place["page"], pages)
    lines = reading.lines(database, plan, (page - 1) * ROWS, ROWS, place["sort"])
    shown = {"page": page, "pages": pages, "first": (page - 1) * ROWS + 1, "lines": lines}
    return place | shown | {"plan": plan.summary | {"id": plan.key}}


def _has_plan(database: Database, fleet: Document) -> bool:
    with database.reading() as transaction:
        kept = plans.of_fleet(transaction, fleets.find(transaction, fleet["name"]).row)
    return any(plan.summary["fit"] == fleet["current_fit"] for plan in kept)


def _under_way(request: Request, database: Database, name: str, *kinds: str) -> Response | None:
    """The way to a job that is doing the work already."""
    with database.reading() as transaction:
        job = jobs.under_way(transaction, name, kinds)
    return go_to(request, f"/ui/jobs/{job}") if job else None


def _planning(name: str) -> Work:
    """The pages read a plan's lines from the store, so its answer need hold as few as can be."""
    return Work(plan_jobs.KIND, {"fleet": name, "limit": 1})


def _current_plan(database: Database, doing: Doing, name: str) -> PlanRow:
    return reading.find(database, name, doing.now(_planning(name))["id"])


@router.get("")
def report(name: Readable, request: Request, database: Store, doing: Doing, place: Place) -> Response:
    """The first plan from a fit prices its policies, which is slow, so that is a job."""
    fleet = fleets.get(database, name)
    past = {
        "refits": refits.page(database, name, Window(_PAST_FITS)),
        "schedule": if_stored(schedules.get, database, name),
    }
    if not fleet["current_fit"]:
        fitting = _under_way(request, database, name, tasks.FITS, refit_jobs.KIND)
        return fitting or render(request, "unfitted", fleet=fleet, **past)
    if not _has_plan(database, fleet):
        return make_plan(name, request, database, doing)
    plan = _current_plan(database, doing, name)
    fit = fits.get(database, plan.summary["fit"])
    table = _table(database, plan, place)
    findings = {"headline": headline(plan.summary), "findings": verdict(fit, plan.summary)}
    return render(request, "fleet", fleet=fleet, fit=fit, **findings, **table, **past)


@router.post("/plans")
def make_plan(name: Readable, request: Request, database: Store, doing: Doing) -> Response:
    making = _under_way(request, database, name, plan_jobs.KIND, plan_jobs.REFRESH)
    return making or doing.as_job(_planning(name))


@router.get("/table")
def table(name: Readable, plan: Name, request: Request, database: Store, place: Place) -> Response:
    return render(request, "plan_table", **_table(database, reading.find(database, name, plan), place))


@router.get("/plan.csv")
def download(name: Readable, plan: Name, database: Store) -> Response:
    """With a byte-order mark, without which Excel garbles names that are not ASCII."""
    text = reading.as_csv(database, reading.find(database, name, plan))
    headers = {"Content-Disposition": 'attachment; filename="plan.csv"'}
    return Response(text.encode("utf-8-sig"), headers=headers, media_type="text/csv")


@router.get("/evidence")
def evidence(name: Readable, plan: Name, request: Request, database: Store, doing: Doing, place: Place) -> Response:
    found = doing.view(Work(EVIDENCE, {"fleet": name, "plan": plan}))
    return render(
        request, "evidence", name=name, backtest=result_of(database, name, "backtests", place["backtest"]), **found
    )


@router.post("/backtests")
def run_backtest(name: Readable, database: Store, form: Form, doing: Doing) -> Response:
    cutoff = text_in(form, "date") or number_in(form, "time")
    asked = {"fleet": name, "cutoffs": [cutoff], "horizon": number_in(form, "horizon")}
    asked["fit"] = fleets.get(database, name)["current_fit"]
    return doing.as_job(Work("backtests", validated(BacktestRequest, asked).document()))


@router.get("/asset")
def asset(
    name: Readable, asset: Annotated[Name, Query(alias="name")], request: Request, database: Store, doing: Doing
) -> Response:
    found = doing.view(Work(ASSET, {"fleet": name, "asset": asset}))
    plan = _current_plan(database, doing, name)
    with database.reading() as transaction:
        line = plans.line_of(transaction, plan, asset)
    return render(request, "asset", name=name, asset=asset, line=line, plan=plan.summary, **found)
