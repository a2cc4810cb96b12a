"""The register of a fleet's assets."""

from collections.abc import Sequence

from overhaul.core.errors import InputError, within
from overhaul.core.history import check_start
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import without_nulls
from overhaul.fleets.errors import NotFoundError
from overhaul.fleets.fleet import Fleet
from overhaul.intake.account import Account
from overhaul.intake.register import changes_in
from overhaul.intake.spool import Spool
from overhaul.store import assets
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.paging import Page, Window


def find(transaction: Transaction, fleet: Fleet, name: str) -> AssetRow:
    if (row := assets.find(transaction, fleet.row, [name]).get(name)) is None:
        raise NotFoundError("asset", f"the fleet {fleet.name!r} has no asset {name!r}")
    return row


def upsert(database: Database, fleet_name: str, changes: Sequence[Document]) -> Document:
    """Add or change assets, all or none. A field that is left out stays, and `None` clears one."""
    with database.writing() as transaction:
        fleet = fleets.find(transaction, fleet_name, lock=True)
        stored = assets.find(transaction, fleet.row, [change["asset"] for change in changes])
        details: dict[str, Document] = {}
        for index, change in enumerate(changes):
            name = change["asset"]
            earlier = details.get(name, stored[name].details if name in stored else {})
            with within(f"assets.{index}"):
                details[name] = _checked(fleet, earlier | change | {"asset": None})
        created, updated = _save(transaction, fleet, stored, details)
    return {"created": created, "updated": updated, "unchanged": len(details) - created - updated}


def store_register(transaction: Transaction, fleet: Fleet, chunks: Spool, account: Account) -> Document:
    """Apply the rows of a register. Covariates that it has no column for stay."""
    created = updated = 0
    rejected = account.rejected
    for positions, names, changes in changes_in(chunks):
        stored, details = assets.find(transaction, fleet.row, names), {}
        for position, name, change in zip(positions, names, changes, strict=True):
            earlier = stored[name].details if name in stored else {}
            covariates = without_nulls(earlier.get("covariates", {}) | change["covariates"])
            try:
                details[name] = _checked(fleet, earlier | change | {"covariates": covariates or None})
            except InputError as error:
                account.reject(position, error.field, error.message)
        new, changed = _save(transaction, fleet, stored, details)
        created, updated = created + new, updated + changed
    account.check()
    assets.note_added(transaction, created)
    duplicates = chunks.rows - (account.rejected - rejected) - created - updated
    return {"accepted": created + updated, "corrected": updated, "duplicates": duplicates, "withdrawn": 0}


def _checked(fleet: Fleet, fields: Document) -> Document:
    details = without_nulls(fields)
    fleet.check_order(details, "installed_at", "retired_at")
    fleet.check_order(details, "observed_from", "observed_until")
    check_start(details.get("start", "new"), details.get("initial_age", 0))
    if details.get("start") == "in_service" and "installed_at" not in details:
        raise InputError("installed_at", "is missing; the start 'in_service' takes the asset's age from it")
    return details


def _save(
    transaction: Transaction, fleet: Fleet, stored: dict[str, AssetRow], details: dict[str, Document]
) -> tuple[int, int]:
    """Returns the numbers of assets that were created and updated."""
    new = {name: each for name, each in details.items() if name not in stored}
    known = ((stored[name], each) for name, each in details.items() if name in stored)
    changed = {row.id: each for row, each in known if not row.registered or row.details != each}
    assets.add(transaction, fleet.row, list(new), list(new.values()))
    assets.register(transaction, changed)
    return len(new), len(changed)


def page(database: Database, fleet_name: str, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        rows = assets.page(transaction, fleets.find(transaction, fleet_name).row, window)
    return Page([{"asset": row.name, **row.details} for row in rows.items], rows.next_cursor)
