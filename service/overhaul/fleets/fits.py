"""Making fits, and keeping them."""

import hashlib
import json
import uuid
from collections.abc import Sequence

from overhaul import __version__
from overhaul.core.history import History
from overhaul.fleets import fitting, sources
from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import ConflictError, NotFoundError
from overhaul.fleets.sources import find_fit
from overhaul.intake.instants import format_instant, now
from overhaul.store import fits
from overhaul.store import fleets as fleet_rows
from overhaul.store.database import Database, Document
from overhaul.store.fits import FitRow
from overhaul.store.paging import Page, Window


def create(database: Database, request: Document) -> Document:
    """Fit and store. A converged fit of a whole fleet as it stands becomes that fleet's current fit."""
    subject = sources.for_fitting(database, request)
    result = fitting.fit_subject(subject)
    recorded = {name: value for name, value in subject.request.items() if name != "histories"}
    name = subject.fleet.name if subject.fleet else None
    row = FitRow(uuid.uuid4().hex, now(), __version__, fingerprint(subject.histories), recorded, result, name)
    with database.writing() as transaction:
        fleet = None if name is None else fleets.find(transaction, name, lock=True).row
        fits.add(transaction, row, fleet, request.get("histories"))
        if fleet and result["converged"] and not {"asset", "as_of"} & request.keys():
            fleet_rows.save(transaction, fleet._replace(current_fit=row.key))
    return _document(row)


def fingerprint(histories: Sequence[History]) -> str:
    """A digest of the histories that does not depend on their order."""

    def content(history: History) -> bytes:
        events = sorted(json.dumps(event) for event in history.events)
        fields = vars(history) | {"events": events}
        return json.dumps({name: value for name, value in fields.items() if value}, sort_keys=True).encode()

    return "sha256:" + hashlib.sha256(b"\n".join(sorted(map(content, histories)))).hexdigest()


def get(database: Database, key: str) -> Document:
    with database.reading() as transaction:
        return _document(find_fit(transaction, key))


def inline_histories(database: Database, key: str) -> list[Document]:
    with database.reading() as transaction:
        histories = fits.inline_histories(transaction, find_fit(transaction, key))
    if histories is None:
        raise NotFoundError("fit", "was made from a stored fleet; GET that fleet's histories")
    return histories


def page(database: Database, fleet_name: str | None, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        fleet = None if fleet_name is None else fleets.find(transaction, fleet_name).row
        rows = fits.page(transaction, fleet, window)
    return Page([_document(row) for row in rows.items], rows.next_cursor)


def delete(database: Database, key: str) -> None:
    with database.writing() as transaction:
        row = find_fit(transaction, key)
        if row.fleet is not None and fleets.find(transaction, row.fleet, lock=True).row.current_fit == key:
            raise ConflictError("fit", f"is the current fit of the fleet {row.fleet!r}; fit again, or delete the fleet")
        fits.remove(transaction, row)


def _document(row: FitRow) -> Document:
    return {
        "id": row.key,
        **row.result,
        "fleet": row.fleet,
        "request": row.request,
        "fingerprint": row.fingerprint,
        "version": row.version,
        "created_at": format_instant(row.created_at),
    }
