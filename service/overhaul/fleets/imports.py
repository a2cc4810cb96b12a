"""Taking a file in."""

from collections.abc import Callable
from typing import BinaryIO

from overhaul.core.errors import Caution, counted, examples
from overhaul.fleets.documents import warning_documents
from overhaul.fleets.events import store_batch
from overhaul.fleets.fleet import Fleet
from overhaul.intake.plain import read_events
from overhaul.store import fleets as fleet_rows
from overhaul.store.database import Database, Document

LARGEST_FILE = 512 * 2**20


def import_file(
    database: Database,
    fleet_name: str,
    source: BinaryIO,
    query: Document,
    progress: Callable[[float], None] = lambda _: None,
) -> Document:
    """Store the events of a file, all or none, in a fleet that is made if it is new."""
    with database.writing() as transaction:
        fleet = Fleet(fleet_rows.find_or_create(transaction, fleet_name)[0])
        file = read_events(source.read(), fleet.zone)
        report = store_batch(transaction, fleet, file.batch)
    progress(1.0)
    cautions = []
    if file.unused_columns:
        message = f"Did not read {counted(len(file.unused_columns), 'column')}: {examples(file.unused_columns)}."
        cautions.append(Caution("unused_columns", message))
    if not file.batch.records:
        cautions.append(Caution("no_rows", "The file has a header and no rows."))
    return {
        "rows": len(file.batch.records),
        **report,
        "ignored": {},
        "problems": [],
        "mapping": file.mapping,
        "warnings": warning_documents(cautions),
    }
