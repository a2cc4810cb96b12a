"""Making fits, and keeping them."""

import hashlib
import json
import uuid
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Self

from overhaul import __version__
from overhaul.core.history import History
from overhaul.fleets import fitting, sources, versions
from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import ConflictError, NotFoundError
from overhaul.fleets.sources import Subject, find_fit
from overhaul.intake.instants import format_instant, now
from overhaul.store import fits
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fits import FitRow
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window
from overhaul.store.refits import RefitRow, Trigger


@dataclass(frozen=True)
class Draft:
    """What is about to be fitted, as it was read at `created_at`."""

    subject: Subject
    created_at: int
    inputs: str
    """A digest of all that decides the fit, except the ends of histories that only the clock moves."""
    exposure: float
    fingerprint: str | None
    """That of all the histories, if `inputs` took the same."""

    @classmethod
    def read(cls, database: Database, request: Document) -> Self:
        created_at = now()
        subject = sources.for_fitting(database, request)
        running = {asset for asset, calendar in subject.calendars.items() if calendar.end >= created_at}
        asked = json.dumps(
            [
                __version__,
                subject.time_unit,
                subject.setting("costs"),
                subject.fleet and subject.fleet.setting("repairable"),
                _recorded(subject),
            ],
            sort_keys=True,
        )
        digest, exposure = fingerprint(subject.histories, running), sum(history.end for history in subject.histories)
        inputs = hashlib.sha256(f"{asked}{digest}".encode()).hexdigest()
        return cls(subject, created_at, inputs, exposure, None if running else digest)

    def fitted(self) -> FitRow:
        subject, read = self.subject, self.subject.histories
        result, fleet = fitting.fit_subject(subject), subject.fleet.name if subject.fleet else None
        digest = (subject.histories == read and self.fingerprint) or fingerprint(subject.histories)
        return FitRow(uuid.uuid4().hex, self.created_at, __version__, digest, _recorded(subject), result, fleet)

    def store_version(self, transaction: Transaction, fit: FitRow, trigger: Trigger) -> RefitRow:
        """Store a fit of the whole fleet as it stands, which may become its current one."""
        fleet = self.locked_fleet(transaction)
        fits.add(transaction, fit, fleet, None)
        refit = RefitRow(self.created_at, trigger, "accepted", inputs=self.inputs, exposure=self.exposure)
        return versions.consider(transaction, fleet, fit, refit)

    def locked_fleet(self, transaction: Transaction) -> FleetRow:
        fleet = fleets.find(transaction, self.subject.request["fleet"], lock=True).row
        if self.subject.fleet and fleet.id != self.subject.fleet.row.id:
            raise ConflictError("fleet", "was deleted and made anew during the fit; fit it again")
        return fleet


def create(database: Database, request: Document) -> Document:
    """Fit and store. A converged fit of a whole fleet as it stands becomes its current fit, unless one is pinned."""
    draft = Draft.read(database, request)
    row = draft.fitted()
    with database.writing() as transaction:
        if row.fleet is None:
            fits.add(transaction, row, None, request["histories"])
        elif {"asset", "as_of"} & request.keys():
            fits.add(transaction, row, draft.locked_fleet(transaction), None)
        else:
            draft.store_version(transaction, row, "fit")
    return _document(row)


def _recorded(subject: Subject) -> Document:
    return {name: value for name, value in subject.request.items() if name != "histories"}


def fingerprint(histories: Sequence[History], endless: Container[str | None] = ()) -> str:
    """A digest of the histories that does not depend on their order, nor on the ends of the assets `endless`."""

    def content(history: History) -> bytes:
        packed, covariates = history.packed, history.covariates and sorted(history.covariates.items())
        times, end = packed.times[:-8], b"" if history.asset in endless else packed.times[-8:]
        origin = packed.head[16:]  # after the count of failures and the end
        fields = ascii((history.asset, covariates, len(history.events), len(end))).encode() + end + origin
        if packed.is_spaced and not (
            history.count("preventive") and any(each.level_after is not None for each in history.events)
        ):
            return fields + times + packed.kinds + packed.levels
        return fields + ";".join(sorted(json.dumps(history.events)[2:-2].split("], ["))).encode()

    return "sha256:" + hashlib.sha256(b"".join(sorted(map(content, histories)))).hexdigest()


def get(database: Database, key: str) -> Document:
    with database.reading() as transaction:
        return _document(find_fit(transaction, key))


def inline_histories(database: Database, key: str) -> list[Document]:
    with database.reading() as transaction:
        histories = fits.inline_histories(transaction, find_fit(transaction, key))
    if histories is None:
        raise NotFoundError("fit", "was made from a stored fleet; GET that fleet's histories")
    return histories


def fleet_of(database: Database, key: str) -> str | None:
    with database.reading() as transaction:
        return find_fit(transaction, key).fleet


def page(
    database: Database, fleet_name: str | None, window: Window, among: Sequence[str] | None = None
) -> Page[Document]:
    """The fits of one fleet, or else of the fleets `among`, or else all."""
    with database.reading() as transaction:
        names = among if fleet_name is None else [fleets.find(transaction, fleet_name).name]
        rows = fits.page(transaction, names, window)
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
        **{name: value for name, value in row.result.items() if name not in ("draws", "posterior")},
        "fleet": row.fleet,
        "request": row.request,
        "fingerprint": row.fingerprint,
        "version": row.version,
        "created_at": format_instant(row.created_at),
    }
