"""Making a fleet's plan from its current fit and its data as they stand, unless the last one still holds."""

import hashlib
import json
import uuid
from collections.abc import Callable
from typing import cast

from overhaul import __version__
from overhaul.core.history import History
from overhaul.fleets import fleet as fleets
from overhaul.fleets import single_lives, sources
from overhaul.fleets.documents import finite
from overhaul.fleets.errors import ConflictError
from overhaul.fleets.fits import fingerprint
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.plan import drafting
from overhaul.fleets.sources import Subject
from overhaul.intake.instants import DAY, format_instant, now
from overhaul.store import assets, plans
from overhaul.store.database import Database, Document
from overhaul.store.plans import Line, PlanRow

_FRESH = DAY // 24  # with `observed_until: "now"`, how long a plan holds while nothing else changes


def current(database: Database, name: str, horizon: float | None = None) -> PlanRow:
    began = now()
    with database.reading() as transaction:
        fleet = fleets.find(transaction, name)
        if fleet.row.current_fit is None:
            mend = f"POST /v1/fits with {json.dumps({'fleet': name})} chooses a model and fits it"
            raise ConflictError("fleet", f"has no fit yet, so it has no plan. {mend}")
        kept = plans.of_fleet(transaction, fleet.row)
    subject, in_service, details = _read(database, {"fleet": name})

    assert subject.fit
    basis = _digest(
        __version__, subject.fit.key, subject.setting("policy"), subject.setting("reward"), subject.repairable
    )
    running = {asset for asset, calendar in subject.calendars.items() if calendar.end >= began}
    data = fingerprint(subject.histories, running), began // _FRESH if running else None, len(in_service)
    lagging = sum(calendar.lags for calendar in subject.calendars.values()), subject.late_events
    inputs = _digest(
        basis, horizon, fleet.row.settings, details, data, lagging, [each.code for each in subject.cautions]
    )
    if same := next((plan for plan in kept if plan.inputs == inputs), None):
        return same

    known, used = {key: each for plan in kept for key, each in plan.advice.items()}, {}

    def recall(key: object, find: Callable[[], Document]) -> Document:
        """What is slow to find is kept with the plan, for the next one."""
        if (digest := _digest(basis, key)) not in used:
            used[digest] = known.get(digest) or finite(find())
        found: Document = used[digest]
        return found

    summary, lines = drafting.draft(subject, in_service, details, horizon, recall)
    plan = PlanRow(uuid.uuid4().hex, began, inputs, summary | {"created_at": format_instant(began)}, used)
    with database.writing() as transaction:
        plans.add(transaction, fleets.find(transaction, name, lock=True).row, plan, lines)
    return plan


def unsaved(database: Database, request: Document) -> tuple[Document, list[Line]]:
    """The plan that the request's fleet would have with the request's costs, model or date."""
    return drafting.draft(*_read(database, request), None, lambda _, find: finite(find()))


def _read(database: Database, request: Document) -> tuple[Subject, list[History], dict[str, Document]]:
    """The whole fleet, its assets in service, and the assets' own settings."""
    subject = sources.for_prediction(database, request, whole_fleet=True)
    fleet = cast(Fleet, subject.fleet)
    with database.reading() as transaction:
        details = {row.name: row.details for row in assets.find(transaction, fleet.row).values() if row.details}
    last_events = () if subject.repairable else single_lives.last_events(subject.histories)

    def is_in_service(history: History) -> bool:
        calendar = subject.calendars.get(history.asset or "")
        retired = fleet.instant("retired_at", details.get(history.asset or "", {}).get("retired_at"))
        has_left = (calendar and calendar.closed) or single_lives.is_gone(history, last_events)
        return not has_left and (retired is None or retired > (calendar.end if calendar else now()))

    return subject, list(filter(is_in_service, subject.histories)), details


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
