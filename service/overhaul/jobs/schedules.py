"""When each fleet is re-fitted. Our rows are the truth; the workers copy them to DBOS, which keeps the time."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from croniter import CroniterBadDateError, CroniterError, croniter

from overhaul.core.errors import InputError
from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import NotFoundError
from overhaul.fleets.fleet import Fleet
from overhaul.intake.instants import format_instant, instant_of, now
from overhaul.jobs import ledger, refits
from overhaul.store import jobs, schedules
from overhaul.store.database import Database, Document
from overhaul.store.schedules import ScheduleRow

# Numbers and three-letter names only: croniter's extensions include times that it draws at random.
_VALUE = r"(\d{1,2}|[a-z]{3})"
_TERM = rf"(\*|{_VALUE}(-{_VALUE})?)(/\d{{1,2}})?"
_FIELD = re.compile(rf"{_TERM}(,{_TERM})*", re.ASCII | re.IGNORECASE)


def put(database: Database, name: str, cron: str, timezone: str | None) -> Document:
    """The time zone defaults to the fleet's."""
    fields = cron.split()
    if len(fields) != 5 or not all(map(_FIELD.fullmatch, fields)):
        raise InputError("cron", "must be five fields: minute, hour, day, month and weekday, such as '30 2 * * mon'")
    with database.writing() as transaction:
        fleet = fleets.find(transaction, name, lock=True)
        zone = (Fleet(fleet.row._replace(settings={"timezone": timezone})) if timezone else fleet).zone
        try:
            schedule = _advanced(ScheduleRow(fleet.row.id, " ".join(fields), zone.key, 0))
        except CroniterBadDateError:
            raise InputError("cron", f"{cron!r} names a day that never comes") from None
        except CroniterError:
            ranges = "minutes run from 0 to 59, hours to 23, days from 1 to 31, months to 12, weekdays from 0 to 7"
            raise InputError("cron", f"{cron!r} has a value out of range; {ranges}") from None
        stored = schedules.find(transaction, fleet.row.id, lock=True)
        if stored and (stored.cron, stored.timezone) == (schedule.cron, schedule.timezone):
            return _document(stored)  # saying it again must not drop a run that is due
        schedules.save(transaction, schedule)
    return _document(schedule)


def get(database: Database, name: str) -> Document:
    with database.reading() as transaction:
        if (schedule := schedules.find(transaction, fleets.find(transaction, name).row.id)) is None:
            raise NotFoundError("fleet", f"{name!r} has no schedule; PUT one here")
    return _document(schedule)


def delete(database: Database, name: str) -> None:
    with database.writing() as transaction:
        schedules.remove(transaction, fleets.find(transaction, name).row.id)


def fire(database: Database, fleet_id: int) -> None:
    """Queue one re-fit if any is due, however many ticks were missed, and however many workers call this."""
    with database.writing() as transaction:
        schedule = schedules.find(transaction, fleet_id, lock=True)
        if schedule is None or schedule.next_run_at > now():
            return
        schedules.save(transaction, _advanced(schedule))
        name = schedules.fleet_name(transaction, schedule)
        if not jobs.waiting(transaction, kind=refits.KIND, fleet=name):
            ledger.submit(transaction, refits.work(name, "schedule"), name)


def _advanced(schedule: ScheduleRow) -> ScheduleRow:
    times = croniter(schedule.cron, datetime.now(ZoneInfo(schedule.timezone)), second_at_beginning=True)
    return schedule._replace(next_run_at=instant_of(times.get_next(datetime)))


def _document(schedule: ScheduleRow) -> Document:
    next_run_at = format_instant(schedule.next_run_at, ZoneInfo(schedule.timezone))
    return {"cron": schedule.cron, "timezone": schedule.timezone, "next_run_at": next_run_at}
