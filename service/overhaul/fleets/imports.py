"""Taking a file in."""

import io
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import Any, BinaryIO

from overhaul.core.errors import InputError, counted
from overhaul.fleets.assets import store_register
from overhaul.fleets.documents import warning_documents, without_nulls
from overhaul.fleets.errors import ConflictError
from overhaul.fleets.events import store_batch
from overhaul.fleets.fleet import Fleet
from overhaul.intake.account import Account
from overhaul.intake.log import LogReading
from overhaul.intake.mapping import Wishes
from overhaul.intake.reading import Reading
from overhaul.intake.register import RegisterReading
from overhaul.intake.table import open_table
from overhaul.store import fleets as fleet_rows
from overhaul.store.bulk import rehearsal
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fleets import FleetRow

LARGEST_FILE = 512 * 2**20

_CONTENTS: dict[str, tuple[type[Reading[Any]], Callable[..., Document]]] = {
    "events": (LogReading, store_batch),
    "assets": (RegisterReading, store_register),
}
_READING = 0.5  # its share of an import's time


def import_file(
    database: Database,
    fleet_name: str,
    source: BinaryIO,
    query: Document,
    progress: Callable[[float], None] = lambda _: None,
) -> Document:
    """Store the events or assets of a file, all or none, in a fleet that is made if it is new.

    The whole file is read before the transaction begins, and `progress` is never called inside it.
    """
    if source.seek(0, io.SEEK_END) > LARGEST_FILE:
        raise InputError("file", f"is larger than {LARGEST_FILE // 2**20} MB; split it, and import the parts in turn")
    given = without_nulls(query)
    content, dry_run = given.pop("content", "events"), given.pop("dry_run", False)
    account = Account(skips_errors=given.pop("on_error", "refuse") == "skip")
    with database.reading() as transaction:
        before = Fleet(fleet_rows.find(transaction, fleet_name) or FleetRow(0, fleet_name, {}, None))
    wishes = Wishes(content, given, without_nulls((before.setting("mapping") or {}).get(content) or {}))

    new_reading, store = _CONTENTS[content]
    with ExitStack() as ending:
        with open_table(source, wishes, account) as table:
            reading = new_reading(table, wishes, before.zone, account)
            rows = ending.enter_context(reading.gathered(reading.chunks(lambda done: progress(_READING * done))))
        account.check()
        with database.writing() as transaction, rehearsal(transaction) if dry_run else nullcontext():
            fleet = Fleet(fleet_rows.find_or_create(transaction, fleet_name)[0])
            if fleet.setting("timezone") != before.setting("timezone"):
                raise ConflictError("timezone", "was changed while the file was being read; send the file again")
            counts = store(transaction, fleet, rows, account)
            if counts["accepted"] or counts["duplicates"]:
                _keep_mapping(transaction, fleet, content, reading.to_keep())
    progress(1.0)
    return _report(counts, account) | {"mapping": reading.mapping(), "dry_run": dry_run}


def _keep_mapping(transaction: Transaction, fleet: Fleet, content: str, mapping: Document) -> None:
    kept = {name: each for name, each in ((fleet.setting("mapping") or {}) | {content: mapping}).items() if each}
    settings = without_nulls(fleet.row.settings | {"mapping": kept or None})
    fleet_rows.save(transaction, fleet.row._replace(settings=settings))


def _report(counts: Document, account: Account) -> Document:
    if account.rejected:
        account.warn("rows_rejected", f"Left out {counted(account.rejected, 'row')} with problems; see `problems`.")
    if counts["withdrawn"]:
        withdrawn = counted(counts["withdrawn"], "stored event")
        account.warn("events_withdrawn", f"Deleted {withdrawn} whose rows are now cancelled or left out.")
    return {
        "rows": account.rows,
        **counts,
        "ignored": dict(account.ignored),
        "rejected": account.rejected,
        "problems": [
            {"row": row, "column": column or None, "message": message}
            for row, column, message in sorted(account.problems)
        ],
        "warnings": warning_documents(account.cautions),
    }
