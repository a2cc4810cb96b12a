"""Queries on a fleet's last few plans, and on which of its due dates the CMMS has been told."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import delete, insert, select

from overhaul.store.database import Document, Transaction, upsert
from overhaul.store.fleets import FleetRow
from overhaul.store.operations_tables import due_notices, plan_lines, plans
from overhaul.store.paging import in_batches

Order = Literal["urgency", "risk", "life", "asset", "cost_of_delay"]

_KEPT = 4


class PlanRow(NamedTuple):
    key: str
    created_at: int
    inputs: str
    """A digest of all that decides the plan."""
    summary: Document
    advice: Document
    """The policies that were priced for it, by a digest of what decides each."""


class Line(NamedTuple):
    asset: str
    cycle: str
    row: Document


def of_fleet(transaction: Transaction, fleet: FleetRow) -> list[PlanRow]:
    """Newest first."""
    query = select(*(plans.c[name] for name in PlanRow._fields)).where(plans.c.fleet_id == fleet.id)
    return list(map(PlanRow._make, transaction.execute(query.order_by(plans.c.created_at.desc()))))


def add(transaction: Transaction, fleet: FleetRow, plan: PlanRow, lines: Sequence[Line]) -> None:
    """`lines` are in the order of urgency. The oldest plans make room."""
    old = [each.key for each in of_fleet(transaction, fleet)[_KEPT - 1 :]]
    transaction.execute(delete(plans).where(plans.c.key.in_(old)))
    transaction.execute(insert(plans).values(**plan._asdict(), fleet_id=fleet.id))
    values = [
        {
            "plan": plan.key,
            "rank": rank,
            "asset": asset,
            "cycle": cycle,
            "due_in": row["due_in"],
            "risk": row["risk"],
            "life": row["quantiles"][1]["time"] if row["quantiles"] else None,
            "line": {"rank": rank, **row},
        }
        for rank, (asset, cycle, row) in enumerate(lines, 1)
    ]
    for batch in in_batches(values):
        transaction.execute(insert(plan_lines), batch)


def rows(transaction: Transaction, plan: PlanRow, first: int, limit: int, order: Order) -> list[Document]:
    column = plan_lines.c
    by = {
        "risk": [column.risk.desc().nulls_last()],
        "life": [column.life.asc().nulls_last()],
        "cost_of_delay": [column.line["cost_of_delay"].as_float().desc().nulls_last()],
        "asset": [column.asset.asc()],
    }
    query = select(column.line).where(column.plan == plan.key).order_by(*by.get(order, []), column.rank)
    return list(transaction.execute(query.offset(first).limit(limit)).scalars())


def line_of(transaction: Transaction, plan: PlanRow, asset: str) -> Document | None:
    query = select(plan_lines.c.line).where(plan_lines.c.plan == plan.key, plan_lines.c.asset == asset)
    return transaction.execute(query).scalar()


def newly_due(transaction: Transaction, fleet: FleetRow, plan: PlanRow) -> list[Line]:
    """The lines that are due, but for those whose cycle was noticed before."""
    line, notice = plan_lines.c, due_notices.c
    noticed = select(notice.asset).where(
        notice.fleet_id == fleet.id, notice.asset == line.asset, notice.cycle == line.cycle
    )
    query = select(line.asset, line.cycle, line.line).where(line.plan == plan.key, line.due_in <= 0, ~noticed.exists())
    return list(map(Line._make, transaction.execute(query.order_by(line.rank))))


def notice(transaction: Transaction, fleet: FleetRow, cycles: Mapping[str, str]) -> None:
    if cycles:
        statement = upsert(transaction, due_notices)
        transaction.execute(
            statement.on_conflict_do_update(
                index_elements=["fleet_id", "asset"], set_={"cycle": statement.excluded.cycle}
            ),
            [{"fleet_id": fleet.id, "asset": asset, "cycle": cycle} for asset, cycle in cycles.items()],
        )
