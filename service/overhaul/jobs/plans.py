"""Refreshing a plan after a re-fit, and telling the CMMS of the assets that have fallen due."""

from overhaul.fleets import fleet as fleets
from overhaul.fleets.plan import making, reading
from overhaul.jobs import ledger, webhooks
from overhaul.jobs.work import Work
from overhaul.store import jobs, plans
from overhaul.store.database import Database, Document

KIND = "plan"
REFRESH = "plan-refresh"


def queue_refresh(database: Database, name: str) -> None:
    """As a job of its own, so that the re-fit's transaction need not wait for it."""
    with database.writing() as transaction:
        if fleets.find(transaction, name).row.current_fit and not jobs.waiting(transaction, kind=REFRESH, fleet=name):
            ledger.submit(transaction, Work(REFRESH, {"fleet": name}), name)


def refresh(database: Database, request: Document) -> Document:
    """Each due date is told once. One that no webhook was there to hear is told when one is."""
    name = request["fleet"]
    plan = making.current(database, name)
    with database.writing() as transaction:
        fleet = fleets.find(transaction, name, lock=True).row
        due = plans.newly_due(transaction, fleet, plan)
        basis = {"fleet": name, "fit": plan.summary["fit"], "time_unit": plan.summary["time_unit"]}
        if webhooks.announce(transaction, fleet, "asset.due", *(basis | line.row for line in due)):
            plans.notice(transaction, fleet, {line.asset: line.cycle for line in due})
    return reading.page(database, {"fleet": name, "cursor": f"{plan.key}-0", "limit": 10})
