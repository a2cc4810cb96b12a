"""A fleet and its settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from overhaul.core.errors import InputError, within
from overhaul.core.family import Family
from overhaul.core.fitting.selection import AUTO, check_auto
from overhaul.core.model import Model
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import kind_of
from overhaul.core.policies.wear import WEAR_POLICIES
from overhaul.core.registry import FAMILIES, family_of, sees_failures
from overhaul.fleets.documents import without_nulls
from overhaul.fleets.errors import NotFoundError
from overhaul.intake.instants import SECOND, now, parse_instant
from overhaul.intake.mapping import Wishes
from overhaul.store import events, fits, fleets
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window

DEFAULTS: Document = {"time_unit": "days", "timezone": "UTC"}

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SECONDS |= {"months": 2_629_800, "years": 31_557_600}  # of 365.25 days a year

_Found = TypeVar("_Found")


@lru_cache(maxsize=64)
def _known(revision: str) -> Document:
    return {}


@dataclass(frozen=True)
class Fleet:
    row: FleetRow

    @property
    def name(self) -> str:
        return self.row.name

    def setting(self, name: str) -> Any:
        return self.row.settings.get(name, DEFAULTS.get(name))

    def recall(self, name: str, find: Callable[[], _Found]) -> _Found:
        """Something small that is stored for the fleet, which a process finds once while the fleet is unchanged."""
        known = _known(self.row.revision) if self.row.revision else {}
        if name not in known:
            known[name] = find()
        found: _Found = known[name]
        return found

    @cached_property
    def zone(self) -> ZoneInfo:
        try:
            return ZoneInfo(self.setting("timezone"))
        except (ZoneInfoNotFoundError, ValueError, OSError):
            message = f"{self.setting('timezone')!r} is not a time zone; use a name such as UTC or Europe/Oslo"
            raise InputError("timezone", message) from None

    @cached_property
    def now(self) -> int:
        """One instant for all of its assets."""
        return now()

    @property
    def has_read_clock(self) -> bool:
        return "now" in vars(self)

    @property
    def allows_dates(self) -> bool:
        """Whether the fleet's unit is one of time, and not of distance or cycles."""
        return self.setting("time_unit") in _SECONDS

    def check_dates_allowed(self) -> None:
        if not self.allows_dates:
            unit = self.setting("time_unit")
            raise InputError("time_unit", f"dates cannot be counted in {unit!r}; use one of {', '.join(_SECONDS)}")

    @property
    def microseconds(self) -> int:
        """The length of the fleet's unit of time, which dated events need."""
        self.check_dates_allowed()
        return _SECONDS[self.setting("time_unit")] * SECOND

    def instant(self, field: str, text: str | None) -> int | None:
        """A date in the fleet's time zone. The end of a window, or `as_of`, may be "now"."""
        if text == "now" and field.endswith(("observed_until", "as_of")):
            return self.now
        zone = self.zone
        try:
            return None if text is None else parse_instant(text, zone)
        except ValueError as error:
            raise InputError(field, str(error)) from None

    def check_order(self, document: Document, earlier: str, later: str) -> None:
        """Refuse two dates of `document` that are unreadable or the wrong way round."""
        first, last = (self.instant(name, document.get(name)) for name in (earlier, later))
        if first is not None and last is not None and last < first:
            raise InputError(later, f"{document[later]} is before {earlier}, {document[earlier]}")


def find(transaction: Transaction, name: str, *, lock: bool = False) -> Fleet:
    if (row := fleets.find(transaction, name, lock=lock)) is None:
        raise NotFoundError("fleet", f"there is no fleet {name!r}; PUT it or import a file into it first")
    return Fleet(row)


def get(database: Database, name: str) -> Document:
    with database.reading() as transaction:
        return _document(transaction, find(transaction, name).row)


def page(database: Database, window: Window) -> Page[Document]:
    with database.reading() as transaction:
        rows = fleets.page(transaction, window)
        return Page([_document(transaction, row) for row in rows.items], rows.next_cursor)


def put(database: Database, name: str, settings: Document) -> tuple[Document, bool]:
    """Replace the settings of a fleet, and say whether the fleet is new. What imports taught it stays."""
    with database.writing() as transaction:
        row, created = fleets.find_or_create(transaction, name)
        return _configure(transaction, row, {"mapping": row.settings.get("mapping")} | settings), created


def patch(database: Database, name: str, changes: Document) -> Document:
    """Change some settings; `None` puts one back to its default."""
    with database.writing() as transaction:
        row = find(transaction, name, lock=True).row
        return _configure(transaction, row, row.settings | changes)


def delete(database: Database, name: str) -> None:
    with database.writing() as transaction:
        fleets.remove(transaction, find(transaction, name, lock=True).row)


def _configure(transaction: Transaction, row: FleetRow, settings: Document) -> Document:
    fleet = Fleet(row._replace(settings=without_nulls(settings)))
    fleet.check_order(settings, "observed_from", "observed_until")
    if events.is_dated(transaction, row):
        fleet.check_dates_allowed()
    if fleet.setting("merge_within") == "day" and not fleet.allows_dates:
        raise InputError("merge_within", f'"day" needs a unit of time; give a number of {fleet.setting("time_unit")}')
    for content, kept in (fleet.setting("mapping") or {}).items():
        with within(f"mapping.{content}"):
            Wishes(content, without_nulls(kept or {}), {})
    if (model := fleet.setting("model")) and model["family"] == AUTO:
        check_auto(Model.from_document(model))
    elif model:
        family_of(Model.from_document(model), complete=False)
    if policy := fleet.setting("current_policy"):
        fit = fits.find(transaction, row.current_fit) if row.current_fit and not model else None
        family = (model or (fit.result["model"] if fit else {})).get("family", "")
        check_current_policy(Policy.from_document(policy), FAMILIES.get(family))
    if policy := fleet.setting("policy"):
        kind_of(Policy.from_document(policy))
    fleets.save(transaction, fleet.row)
    return _document(transaction, fleet.row)


def check_current_policy(policy: Policy, family: Family | None) -> None:
    """Refuse what cannot be today's practice: an incomplete policy, or one for failures where wear is measured."""
    try:
        kind = kind_of(policy)
    except InputError as error:
        raise InputError(f"current_{error.field}", error.message) from None
    if kind.name in (AUTO, "dynamic_pm"):
        message = f"{kind.name} is no fixed practice; give what is done today, such as calendar_pm with its period"
        raise InputError("current_policy.kind", message)
    for variable in kind.variables:
        if variable.name not in policy.variables:
            raise InputError(f"current_policy.{variable.name}", "is missing; today's practice must be given in full")
    if family and sees_failures(family) == (kind in WEAR_POLICIES):
        raise InputError("current_policy.kind", kind.unsuitable(family) or "")


def _document(transaction: Transaction, row: FleetRow) -> Document:
    return {
        "name": row.name,
        **DEFAULTS,
        **row.settings,
        "current_fit": row.current_fit,
        **fleets.sizes(transaction, row),
    }
