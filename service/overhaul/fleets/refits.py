"""Fitting a fleet again as it stands, and the record of each time."""

from overhaul.core.errors import InputError
from overhaul.fleets import fleet as fleets
from overhaul.fleets import versions
from overhaul.fleets.fits import Draft
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.sources import find_fit
from overhaul.intake.instants import format_instant, now
from overhaul.store import fleets as fleet_rows
from overhaul.store import refits
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.paging import Window
from overhaul.store.refits import RefitRow, Trigger

# With `observed_until: "now"`, time without a failure is data too. This much more of it counts as a change.
_QUIET_GROWTH = 0.01


def run(database: Database, name: str, trigger: Trigger, *, force: bool = False) -> Document:
    """Re-fit, unless nothing has changed. Data that cannot be fitted are an outcome to record, not an error."""
    with database.reading() as transaction:
        fleet = fleets.find(transaction, name)
        request = _request(transaction, fleet)
        last = refits.latest(transaction, fleet.row, "accepted", "held", "rejected")
    try:
        draft = Draft.read(database, request)
        if last and not force and _unchanged(draft, last):
            reason = f"The data and settings have not changed since the fit {last.fit}."
            return record(database, name, RefitRow(now(), trigger, "skipped", reason))
        fit = draft.fitted()
    except InputError as error:
        return record(database, name, RefitRow(now(), trigger, "failed", str(error)))
    with database.writing() as transaction:
        return _with_standing(transaction, name, draft.store_version(transaction, fit, trigger))


def _request(transaction: Transaction, fleet: Fleet) -> Document:
    """The request that made the current fit, unless the fleet's `model` is another."""
    earlier = find_fit(transaction, fleet.row.current_fit).request if fleet.row.current_fit else {}
    if fleet.setting("model") not in (None, earlier.get("model")):
        earlier = {}
    return {name: value for name, value in earlier.items() if name not in ("asset", "as_of")} | {"fleet": fleet.name}


def _unchanged(draft: Draft, last: RefitRow) -> bool:
    return draft.inputs == last.inputs and draft.exposure <= (last.exposure or 0) * (1 + _QUIET_GROWTH)


def record(database: Database, name: str, refit: RefitRow) -> Document:
    """Record a re-fit that made no fit."""
    with database.writing() as transaction:
        refits.add(transaction, fleets.find(transaction, name, lock=True).row, refit)
        return _with_standing(transaction, name, refit)


def page(database: Database, name: str, window: Window) -> Document:
    with database.reading() as transaction:
        fleet = fleets.find(transaction, name).row
        rows = refits.page(transaction, fleet, window)
        listed = {"refits": list(map(_document, rows.items)), "next_cursor": rows.next_cursor}
        return versions.standing(transaction, fleet) | listed


def fleet_names(database: Database) -> list[str]:
    with database.reading() as transaction:
        return [row.name for row in fleet_rows.page(transaction, Window(10**9)).items]


def _with_standing(transaction: Transaction, name: str, refit: RefitRow) -> Document:
    return versions.standing(transaction, fleets.find(transaction, name).row) | _document(refit)


def _document(refit: RefitRow) -> Document:
    shown = {name: getattr(refit, name) for name in ("trigger", "outcome", "reason", "fit", "changes")}
    return shown | {"created_at": format_instant(refit.created_at)}
