"""A stored plan, by the page or as a file."""

import csv
import io

from overhaul.core.errors import InputError
from overhaul.fleets import fleet as fleets
from overhaul.fleets.plan import making
from overhaul.fleets.plan.rows import QUANTILES
from overhaul.intake.cells import as_text
from overhaul.store import plans
from overhaul.store.database import Database, Document
from overhaul.store.plans import Order, PlanRow

_COLUMNS = ["rank", "asset", "action", "due_date", "due_in", "risk", "horizon", "time_unit"]
_COLUMNS += [*(f"life_p{100 * p:02.0f}" for p in QUANTILES), "reason", "fit", "cost_of_delay", "currency"]


def page(database: Database, request: Document) -> Document:
    """The first page is of the plan as it stands now. A cursor goes on in that same plan, whatever has changed."""
    if "cursor" in request:
        key, _, skipped = request["cursor"].partition("-")
        plan, first = find(database, request["fleet"], key), int(skipped)
    else:
        plan, first = making.current(database, request["fleet"], request.get("horizon")), 0
    limit, order = request.get("limit", 1000), request.get("sort", "urgency")
    listed = lines(database, plan, first, limit, order)
    more = first + limit < plan.summary["in_service"]
    return {
        "id": plan.key,
        **plan.summary,
        "assets": listed,
        "next_cursor": f"{plan.key}-{first + limit}" if more else None,
    }


def find(database: Database, name: str, key: str) -> PlanRow:
    with database.reading() as transaction:
        kept = plans.of_fleet(transaction, fleets.find(transaction, name).row)
    if (plan := next((plan for plan in kept if plan.key == key), None)) is None:
        raise InputError("cursor", "belongs to a plan that newer ones have replaced; start again without it")
    return plan


def lines(database: Database, plan: PlanRow, first: int, limit: int, order: Order = "urgency") -> list[Document]:
    with database.reading() as transaction:
        return plans.rows(transaction, plan, first, limit, order)


def as_csv(database: Database, plan: PlanRow) -> str:
    """Every line, with dates in ISO 8601."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(_COLUMNS)
    summary = plan.summary
    for row in lines(database, plan, 0, summary["in_service"]):
        lives = [each["time"] for each in row["quantiles"]] or [None] * len(QUANTILES)
        numbers = [
            None if number is None else f"{number:.6g}"
            for number in (row["due_in"], row["risk"], summary["horizon"], *lives)
        ]
        delay = row.get("cost_of_delay")  # which a plan from release 0.1.0 lacks
        money = [None if delay is None else f"{delay:.6g}", as_text(summary.get("currency") or "")]
        work = [row["rank"], as_text(row["asset"]), row["action"], row["due_date"]]
        writer.writerow(
            [*work, *numbers[:3], as_text(summary["time_unit"]), *numbers[3:], row["reason"], summary["fit"], *money]
        )
    return file.getvalue()
