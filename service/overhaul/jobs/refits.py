"""A re-fit, with all that follows from it. Run on a `Unit`, the two are stored together."""

import json
from contextlib import suppress

from overhaul.fleets import fleet as fleets
from overhaul.fleets import refits
from overhaul.fleets.errors import NotFoundError
from overhaul.intake.instants import now
from overhaul.jobs import plans, webhooks
from overhaul.jobs.work import Work
from overhaul.store.database import Database, Document
from overhaul.store.receipts import Answer
from overhaul.store.refits import RefitRow, Trigger

KIND = "refits"

_EVENTS: dict[str, webhooks.Event] = {
    "accepted": "refit.done",
    "held": "refit.done",
    "rejected": "refit.failed",
    "failed": "refit.failed",
}


def work(fleet: str, trigger: Trigger, *, force: bool = False) -> Work:
    return Work(KIND, {"fleet": fleet, "trigger": trigger, "force": force})


def run(database: Database, request: Document) -> Document:
    return _announced(database, refits.run(database, request["fleet"], request["trigger"], force=request["force"]))


def record_failure(database: Database, request: Document, answer: Answer) -> None:
    """For a re-fit that could not record its own end, as at a time limit."""
    failure = RefitRow(now(), request["trigger"], "failed", json.loads(answer.body)["detail"])
    with suppress(NotFoundError):
        _announced(database, refits.record(database, request["fleet"], failure))


def _announced(database: Database, refit: Document) -> Document:
    if event := _EVENTS.get(refit["outcome"]):
        with database.writing() as transaction:
            webhooks.announce(transaction, fleets.find(transaction, refit["fleet"], lock=True).row, event, refit)
    plans.queue_refresh(database, refit["fleet"])
    return refit
