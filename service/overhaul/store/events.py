"""Queries on events."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from sys import intern

from sqlalchemy import ColumnElement, bindparam, delete, func, select

from overhaul.intake.records import Record
from overhaul.store.assets import AssetRow
from overhaul.store.database import Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import Page, Window, in_batches, page_of
from overhaul.store.tables import assets, events

CONTENT = ("kind", "time", "at", "level", "level_after")

Entry = tuple[float, str, float | None, float | None]
"""An event's instant or number, its kind, and its readings."""

_RECORDS = select(events.c.key, assets.c.name, *(events.c[name] for name in CONTENT)).join_from(
    events, assets, events.c.asset_id == assets.c.id
)
_AT_A_TIME = 10_000
_ENTRIES = {
    dated: select(events.c.asset_id, clock, events.c.kind, events.c.level, events.c.level_after)
    for dated, clock in ((True, events.c.at), (False, events.c.time))
}
_OF_ASSET = {dated: query.where(events.c.asset_id == bindparam("asset")) for dated, query in _ENTRIES.items()}


def _of(fleet: FleetRow, asset: AssetRow | None) -> ColumnElement[bool]:
    return events.c.asset_id == asset.id if asset else events.c.fleet_id == fleet.id


def records(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None) -> Iterator[Record]:
    """All events of a fleet or an asset, in the order in which they were first stored."""
    query = _RECORDS.where(_of(fleet, asset)).order_by(events.c.id)
    return map(Record._make, transaction.execute(query.execution_options(yield_per=_AT_A_TIME)))


def entries(
    transaction: Transaction, fleet: FleetRow, asset: AssetRow | None, *, dated: bool
) -> defaultdict[int, list[Entry]]:
    """The events of a fleet or an asset, by the id of their asset."""
    if asset:
        result = transaction.execute(_OF_ASSET[dated], {"asset": asset.id})
    else:  # in the order of the table's pages
        result = transaction.execute(_ENTRIES[dated].where(_of(fleet, None)).order_by(events.c.id))
    found: defaultdict[int, list[Entry]] = defaultdict(list)
    with result:  # the driver's own rows, which need no conversion and come in half the time
        while rows := result.cursor.fetchmany(_AT_A_TIME):
            for owner, moment, kind, level, level_after in rows:
                found[owner].append((moment, intern(kind), level, level_after))
    return found


def page(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None, window: Window) -> Page[Record]:
    return page_of(transaction, events, _RECORDS.where(_of(fleet, asset)), window, Record._make)


def remove(transaction: Transaction, fleet: FleetRow, asset: AssetRow | None, keys: Sequence[str] | None) -> int:
    """Delete the events of a fleet or an asset: all of them, or those of `keys`."""
    statement = delete(events).where(_of(fleet, asset))
    parts = [statement] if keys is None else [statement.where(events.c.key.in_(batch)) for batch in in_batches(keys)]
    return sum(transaction.execute(part).rowcount for part in parts)


def is_dated(transaction: Transaction, fleet: FleetRow) -> bool | None:
    """Whether the fleet's events have dates or numbers; `None` if it has none."""
    row = transaction.execute(select(events.c.at).where(events.c.fleet_id == fleet.id).limit(1)).first()
    return None if row is None else row.at is not None


def span(transaction: Transaction, fleet: FleetRow) -> tuple[int | None, int | None]:
    """The instants of a dated fleet's first and last events. It asks each asset, since that is what is indexed."""
    earliest, latest = (
        end(select(end(events.c.at)).where(events.c.asset_id == assets.c.id).scalar_subquery())
        for end in (func.min, func.max)
    )
    query = select(earliest, latest).select_from(assets).where(assets.c.fleet_id == fleet.id)
    first, last = transaction.execute(query).one()
    return first, last
