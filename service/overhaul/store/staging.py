"""A batch of events in a temporary table, where it is checked and merged without passing through memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ColumnElement,
    Double,
    Integer,
    MetaData,
    Select,
    Table,
    Text,
    case,
    cast,
    delete,
    exists,
    false,
    func,
    insert,
    literal,
    or_,
    select,
    text,
    union_all,
    update,
)

from overhaul.intake.batch import LIVE
from overhaul.intake.spool import Spool
from overhaul.store import bulk
from overhaul.store.database import Transaction
from overhaul.store.events import CONTENT
from overhaul.store.fleets import FleetRow
from overhaul.store.tables import Key, assets, events

_rows = Table(
    "staged_events",
    MetaData(),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("standing", Integer, server_default=text(str(LIVE))),
    Column("anonymous", Integer, server_default=text("0")),
    Column("id", Key),
    Column("asset", Text),
    Column("kind", Text),
    Column("time", Double),
    Column("at", BigInteger),
    Column("level", Double),
    Column("level_after", Double),
    prefixes=["TEMPORARY"],
)
_LIVE = _rows.c.standing == LIVE
_REPEATED_IDS = select(_rows.c.id).group_by(_rows.c.id).having(func.count() > 1).correlate(None)
_REPEATED = _rows.c.id.in_(_REPEATED_IDS)
_STAGED = exists().where(_rows.c.id == events.c.key).correlate(events)


class Merged(NamedTuple):
    added: int
    corrected: int
    withdrawn: int


@contextmanager
def staged(transaction: Transaction, fleet: FleetRow, batch: Spool) -> Iterator["Staging"]:
    """If the block fails, the transaction's rollback takes the table away."""
    with bulk.room_for(transaction, batch.rows):
        _rows.create(transaction)
        bulk.load(transaction, _rows, batch)
        transaction.exec_driver_sql(f"CREATE INDEX staged_ids ON {_rows.name} (id)")
        bulk.analyse(transaction, batch.rows, _rows)
        yield Staging(transaction, fleet)
        _rows.drop(transaction)


class Staging:
    """Each `take_…` method removes the rows that it yields, whose first column is their position."""

    def __init__(self, transaction: Transaction, fleet: FleetRow) -> None:
        self._transaction, self._fleet = transaction, fleet
        self._is_owner = (assets.c.fleet_id == fleet.id) & (assets.c.name == _rows.c.asset)
        self._is_stored = (events.c.fleet_id == fleet.id) & (events.c.key == _rows.c.id)

    def census(self) -> tuple[int, int]:
        """The numbers of live rows, and of those with dates."""
        live, dated = self._transaction.execute(select(func.count(), func.count(_rows.c.at)).where(_LIVE)).one()
        return live, dated

    def take_other_clock(self, *, dated: bool) -> Iterator[Any]:
        return self._take(select(_rows.c.position).where(_LIVE, _rows.c["at" if dated else "time"].is_(None)))

    def take_conflicts(self) -> Iterator[Any]:
        """Leave one row for each id. Yields those that contradict it, with the id and that row's standing.

        Equal rows can be real, so those with no id of their own are first told apart by how many precede them.
        """
        if not self._transaction.execute(select(_REPEATED_IDS.exists())).scalar_one():
            return
        count = func.row_number().over(partition_by=_rows.c.id, order_by=[_rows.c.standing != LIVE, _rows.c.position])
        equal = select(_rows.c.position, count.label("count")).where(_rows.c.anonymous == 1, _REPEATED).subquery()
        numbered = update(_rows).values(id=_rows.c.id + "-" + cast(equal.c["count"], Text))
        self._transaction.execute(numbered.where(_rows.c.position == equal.c.position, equal.c["count"] > 1))

        precedence = [_rows.c.standing, _rows.c.position]
        winner = func.first_value(_rows.c.position).over(partition_by=_rows.c.id, order_by=precedence)
        ranked = select(_rows.c.position, winner.label("winner")).where(_REPEATED).subquery()
        first, later = _rows.alias(), _rows.alias()
        differs = or_(*(first.c[name].is_distinct_from(later.c[name]) for name in ("standing", "asset", *CONTENT)))
        pairs = ranked.join(later, later.c.position == ranked.c.position).join(
            first, first.c.position == ranked.c.winner
        )
        query = select(later.c.position, later.c.id, first.c.standing).select_from(pairs)
        yield from self._stream(query.where(later.c.standing == LIVE, differs).order_by(later.c.position))
        self._remove(select(ranked.c.position).where(ranked.c.position != ranked.c.winner))

    def take_overruns(self, *, dated: bool) -> Iterator[Any]:
        """Events after their asset's last `end`, then `end` rows before stored events: with asset, kind and end."""
        name = "at" if dated else "time"
        touched = assets.c.name.in_(select(_rows.c.asset).where(_LIVE).correlate(None))
        stored = select(assets.c.name.label("asset"), events.c.kind, events.c[name])
        stored = stored.where(assets.c.fleet_id == self._fleet.id, events.c.asset_id == assets.c.id, touched)
        new = select(_rows.c.asset, _rows.c.kind, _rows.c[name]).where(_LIVE)
        closing = union_all(new.where(_rows.c.kind == "end"), stored.where(events.c.kind == "end"))
        if not self._transaction.execute(select(closing.exists())).scalar_one():
            return
        both = union_all(new, stored.where(~_STAGED)).subquery()
        end = func.max(case((both.c.kind == "end", both.c[name])))
        ends = select(both.c.asset, end.label("end")).group_by(both.c.asset).having(func.max(both.c[name]) > end)
        overrun = ends.subquery()
        query = select(_rows.c.position, _rows.c.asset, _rows.c.kind, overrun.c.end).where(_LIVE)
        query = query.join_from(_rows, overrun, overrun.c.asset == _rows.c.asset)
        yield from self._take(query.where(_rows.c[name] > overrun.c.end))
        yield from self._take(query.where(_rows.c.kind == "end"))

    def lookalikes(self, *, dated: bool) -> int:
        """The number of new events at the same time as a stored one of their asset that the batch does not hold."""
        when = events.c.at == _rows.c.at if dated else events.c.at.is_(None) & (events.c.time == _rows.c.time)
        other = _rows.alias()
        unmentioned = ~exists().where(other.c.id == events.c.key).correlate(events)
        alike = exists().where(events.c.asset_id == assets.c.id, when, unmentioned)
        query = select(func.count()).select_from(_rows.join(assets, self._is_owner))
        return self._transaction.execute(query.where(_LIVE, ~exists().where(self._is_stored), alike)).scalar_one()

    def merge(self, *, into_empty: bool) -> Merged:
        """Add the new events and their assets, overwrite those that changed, and delete those that are not live."""
        run, fleet_id = self._transaction.execute, literal(self._fleet.id, BigInteger)
        names = select(_rows.c.asset, func.min(_rows.c.position).label("first")).where(_LIVE).group_by(_rows.c.asset)
        named = names.subquery()
        known = exists().where(assets.c.fleet_id == self._fleet.id, assets.c.name == named.c.asset)
        unknown = select(fleet_id, named.c.asset, literal({}, JSON), false()).where(~known).order_by(named.c.first)
        run(insert(assets).from_select(["fleet_id", "name", "details", "registered"], unknown))

        content = {"asset_id": assets.c.id, **{name: _rows.c[name] for name in CONTENT}}
        new = select(fleet_id, _rows.c.id, *content.values()).join_from(_rows, assets, self._is_owner).where(_LIVE)
        withdrawn = corrected = 0
        if not into_empty:
            withdrawn = run(delete(events).where(self._among(~_LIVE))).rowcount
            changed = or_(*(events.c[name].is_distinct_from(value) for name, value in content.items()))
            corrections = update(events).where(self._among(_LIVE), self._is_stored, self._is_owner, changed)
            corrected = run(corrections.values(content)).rowcount
            new = new.where(~exists().where(self._is_stored))
        additions = insert(events).from_select(["fleet_id", "key", *content], new.order_by(_rows.c.position))
        added = run(additions.execution_options(preserve_rowcount=True)).rowcount
        bulk.analyse(self._transaction, added, assets, events)
        return Merged(added, corrected, withdrawn)

    def _among(self, which: ColumnElement[bool]) -> ColumnElement[bool]:
        return (events.c.fleet_id == self._fleet.id) & events.c.key.in_(select(_rows.c.id).where(which).correlate(None))

    def _take(self, query: Select[Any]) -> Iterator[Any]:
        found = False
        for row in self._stream(query.order_by(_rows.c.position)):
            found = True
            yield row
        if found:
            self._remove(query.with_only_columns(_rows.c.position))

    def _stream(self, query: Select[Any]) -> Iterator[Any]:
        return iter(self._transaction.execute(query.execution_options(yield_per=10_000)))

    def _remove(self, positions: Select[Any]) -> None:
        self._transaction.execute(delete(_rows).where(_rows.c.position.in_(positions.correlate(None))))
