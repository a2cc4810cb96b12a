"""What a plan needs besides the events: the costs, and when the log was kept."""

from fastapi import APIRouter, Request, Response
from starlette.datastructures import FormData

from overhaul.api import tasks
from overhaul.api.dependencies import Store
from overhaul.api.schemas.common import Name
from overhaul.api.schemas.fits import FitRequest
from overhaul.api.schemas.fleets import FleetSettings
from overhaul.core.policies.policy import COSTS
from overhaul.core.policies.registry import POLICIES
from overhaul.fleets import events, fits
from overhaul.fleets import fleet as fleets
from overhaul.intake.instants import format_instant
from overhaul.jobs import refits, schedules
from overhaul.jobs.work import Work
from overhaul.store import events as event_rows
from overhaul.store.database import Database, Document
from overhaul.store.paging import Window
from overhaul.web.forms import Form, number_in, text_in, validated
from overhaul.web.pages import REFUSALS, PageRoute, problem_of, render
from overhaul.web.sessions import Writable
from overhaul.web.stored import if_stored, result_of
from overhaul.web.wording import PRACTICES, is_measured
from overhaul.web.work import Doing

router = APIRouter(prefix="/ui/fleets/{fleet}/settings", route_class=PageRoute)

_LEVELS = ("initial_level", "failure_level")
_EDGES = ("observed_from", "observed_until")
_SAMPLE = 2000  # events, to tell readings from failures before there is a fit


def _standing(database: Database, name: str) -> Document:
    fleet = fleets.get(database, name)
    with database.reading() as transaction:
        stored = fleets.find(transaction, name)
        span = [format_instant(at, stored.zone) for at in event_rows.span(transaction, stored.row) if at is not None]
    if fleet["current_fit"]:
        model = fits.get(database, fleet["current_fit"])["model"]
        measured = is_measured(model)
    else:
        model, sample = {}, events.page(database, name, None, Window(_SAMPLE)).items
        readings = sum(event.get("level") is not None for event in sample)
        measured = readings > sum(event["kind"] == "failure" for event in sample)
    schedule = if_stored(schedules.get, database, name)
    values = {field: (fleet.get(field) or "")[:10] for field in _EDGES}
    values |= {field: fleet.get(field) for field in ("time_unit", "start", "merge_within", "currency")}
    values["repairable"] = {True: "true", False: "false", None: ""}[fleet.get("repairable")]
    if today := fleet.get("current_policy"):
        values["practice"] = today["kind"]
    values["practice_interval"] = today and today.get(POLICIES[today["kind"]].interval)
    values |= {field: (fleet.get("model") or model).get(field) for field in _LEVELS}
    values |= fleet.get("costs", {}) | {"cron": schedule and schedule["cron"]}
    values["current"] = fleet.get("observed_until") == "now"
    return {"fleet": fleet, "span": span, "measured": measured, "values": values}


@router.get("")
def show(name: Writable, request: Request, database: Store, imported: Name | None = None) -> Response:
    report = result_of(database, name, tasks.IMPORTS, imported)
    return render(request, "settings", report=report, **_standing(database, name))


@router.post("")
def save(name: Writable, form: Form, request: Request, database: Store, doing: Doing) -> Response:
    standing = _standing(database, name)
    try:
        levels = {field: level for field in _LEVELS if (level := number_in(form, field)) is not None}
        changes = validated(FleetSettings, _changes(form, standing["fleet"], levels)).changes()
        work = _fitting(standing, levels)
        fleets.patch(database, name, changes)
        if (cron := text_in(form, "cron")) != (standing["values"]["cron"] or ""):
            _reschedule(database, name, cron)
    except REFUSALS as error:
        problem = problem_of(error)
        return render(request, "settings", problem["status"], problem=problem, **standing | {"values": dict(form)})
    return doing.as_job(work)


def _changes(form: FormData, fleet: Document, levels: Document) -> Document:
    """What the form does not show, or shows only in part, stays as it is."""
    costs = fleet.get("costs", {}) | {name: number_in(form, name) for name in COSTS if name in form}
    changes: Document = {"costs": {name: cost for name, cost in costs.items() if cost is not None} or None}
    changes |= {name: text_in(form, name) or None for name in ("time_unit", "start", "currency") if name in form}
    if "repairable" in form:
        changes["repairable"] = {"true": True, "false": False}.get(text_in(form, "repairable"))
    if "practice" in form and (kind := text_in(form, "practice")) in ("", *PRACTICES):
        changes["current_policy"] = _practice(kind, number_in(form, "practice_interval"))
    for name in _EDGES:
        if name in form and text_in(form, name) != (fleet.get(name) or "")[:10]:
            changes[name] = text_in(form, name) or None
    if "current" in form:
        changes["observed_until"] = "now"
    if "merge_within" in form:
        changes["merge_within"] = "day" if text_in(form, "merge_within") == "day" else number_in(form, "merge_within")
    if fleet.get("model") and levels:
        changes["model"] = fleet["model"] | levels
    return changes


def _practice(kind: str, interval: float | None) -> Document | None:
    if not kind:
        return None
    name = POLICIES[kind].interval
    return {"kind": kind} | ({name: interval} if name and interval is not None else {})


def _fitting(standing: Document, levels: Document) -> Work:
    """A re-fit repeats the last request, so new levels need a request of their own."""
    fleet = standing["fleet"]
    if fleet.get("model") or levels.items() <= standing["values"].items():
        return refits.work(fleet["name"], "request")
    asked = {"fleet": fleet["name"], "model": {"family": "auto", **levels}}
    return Work(tasks.FITS, validated(FitRequest, asked).document())


def _reschedule(database: Database, name: str, cron: str) -> None:
    if cron:
        schedules.put(database, name, cron, None)
    else:
        schedules.delete(database, name)
