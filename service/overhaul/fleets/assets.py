"""The register of a fleet's assets."""

from collections.abc import Sequence

from overhaul.core.errors import within
from overhaul.core.history import check_start
from overhaul.fleets import fleet as fleets
from overhaul.fleets.documents import without_nulls
from overhaul.fleets.errors import NotFoundError
from overhaul.fleets.fleet import Fleet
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
        details = {name: row.details for name, row in stored.items()}
        for index, change in enumerate(changes):
            merged = without_nulls(details.get(change["asset"], {}) | change)
            with within(f"assets.{index}"):
                fleet.check_order(merged, "installed_at", "retired_at")
                fleet.check_order(merged, "observed_from", "observed_until")
                check_start(merged.get("start", "new"), merged.get("initial_age", 0))
            details[merged.pop("asset")] = merged
        changed = {name: each for name, each in details.items() if name not in stored or each != stored[name].details}
        assets.save(transaction, fleet.row, changed)
    created = len(details) - len(stored)
    return {"created": created, "updated": len(changed) - created, "unchanged": len(details) - len(changed)}


def page(database: Database, fleet_name: str, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        rows = assets.page(transaction, fleets.find(transaction, fleet_name).row, window)
    return Page([{"asset": row.name, **row.details} for row in rows.items], rows.next_cursor)
