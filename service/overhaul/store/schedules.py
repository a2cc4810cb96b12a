"""Queries on the schedules of re-fits."""

from typing import NamedTuple

from sqlalchemy import delete, select

from overhaul.store.database import Transaction, upsert
from overhaul.store.operations_tables import schedules
from overhaul.store.tables import fleets


class ScheduleRow(NamedTuple):
    fleet_id: int
    cron: str
    timezone: str
    next_run_at: int


_ROWS = select(*(schedules.c[name] for name in ScheduleRow._fields))


def find(transaction: Transaction, fleet_id: int, *, lock: bool = False) -> ScheduleRow | None:
    query = _ROWS.where(schedules.c.fleet_id == fleet_id)
    row = transaction.execute(query.with_for_update() if lock else query).first()
    return ScheduleRow._make(row) if row else None


def fleet_name(transaction: Transaction, schedule: ScheduleRow) -> str:
    return str(transaction.execute(select(fleets.c.name).where(fleets.c.id == schedule.fleet_id)).scalar_one())


def every(transaction: Transaction) -> list[ScheduleRow]:
    return list(map(ScheduleRow._make, transaction.execute(_ROWS)))


def save(transaction: Transaction, schedule: ScheduleRow) -> None:
    insert = upsert(transaction, schedules).values(schedule._asdict())
    transaction.execute(insert.on_conflict_do_update(index_elements=["fleet_id"], set_=schedule._asdict()))


def remove(transaction: Transaction, fleet_id: int) -> None:
    transaction.execute(delete(schedules).where(schedules.c.fleet_id == fleet_id))
