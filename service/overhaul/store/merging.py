"""A batch of events beside those that a fleet has stored: what it contradicts, and what it changes."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Select, delete, select

from overhaul.core.numerics.arrays import Flags
from overhaul.intake.arrays import Integers, in_slices
from overhaul.intake.batch import DROPPED, LEVELS, Batch, differ, moments_of
from overhaul.intake.keys import Index
from overhaul.intake.numbers import with_nones
from overhaul.store import assets, bulk
from overhaul.store.database import Transaction
from overhaul.store.fleets import FleetRow
from overhaul.store.paging import in_batches
from overhaul.store.tables import events

_NEVER = np.iinfo(np.int64).min


class Merged(NamedTuple):
    added: int
    corrected: int
    withdrawn: int


class _Stored(NamedTuple):
    """Stored events. `row` is the batch's row with the same id and `asset` its number for the asset, or else -1."""

    row: Integers
    asset: Any
    moment: Integers
    is_end: Flags

    def only(self, marked: Flags) -> "_Stored":
        return _Stored(self.row[marked], self.asset[marked], self.moment[marked], self.is_end[marked])


class Merging:
    """For a batch that has one row for an id, and whose live rows are all `dated` or all not."""

    def __init__(self, transaction: Transaction, fleet: FleetRow, batch: Batch, *, dated: bool) -> None:
        self._transaction, self._fleet, self._batch, self._rows = transaction, fleet, batch, batch.rows
        self._clock = events.c.at if dated else events.c.time
        self._dated, self._names = dated, batch.names
        self._owners = np.zeros(len(self._names), np.int64)  # the id of each asset, or 0 if it is new
        self._find_owners(np.flatnonzero(np.bincount(self._rows.asset[batch.live])))
        self._serials = np.zeros(len(self._rows.id), np.int64)  # that of each row's stored event, or 0
        self._differs = np.zeros(len(self._rows.id), bool)
        nothing = _Stored(self._serials[:0], self._rows.asset[:0], self._serials[:0], self._differs[:0])
        self._stored = _Stored(*map(np.concatenate, zip(nothing, *self._compare(), strict=True)))

    def _find_owners(self, numbers: NDArray[Any]) -> None:
        for names, ids in assets.ids(self._transaction, self._fleet, self._names[numbers].tolist()):
            found = np.fromiter(map(self._batch.assets.get, names, repeat(-1)), np.int64)
            self._owners[found[found >= 0]] = np.array(ids)[found >= 0]

    def _compare(self) -> Iterator[_Stored]:
        rows, index, numbers = self._rows, None, np.argsort(self._owners)
        known = self._owners[numbers]
        for query in self._concerned():
            for serials, keys, owners, kinds, moments, *levels in bulk.columns(self._transaction, query):
                index = index or Index(self._batch.ids, np.flatnonzero(rows.standing != DROPPED))
                row, kind = index.find(keys), self._batch.kinds.of(kinds)
                places = np.searchsorted(known, owner := np.array(owners)).clip(max=len(known) - 1)
                asset = np.where(known[places] == owner, numbers[places], -1).astype(np.int32)
                moment = np.array(moments, np.int64) if self._dated else moments_of(moments)
                held = row >= 0
                theirs: list[Any] = [asset, kind, moment, *(np.array(each, float) for each in levels)]
                ours = (rows.asset, rows.kind, rows.moment, rows.level, rows.level_after)
                self._serials[row[held]] = np.array(serials)[held]
                self._differs[row[held]] = differ((a[row[held]], b[held]) for a, b in zip(ours, theirs, strict=True))
                yield _Stored(row, asset, moment, kind == self._batch.kinds["end"]).only(asset >= 0)

    def _concerned(self) -> Iterator[Select[Any]]:
        """Queries for the events with the batch's ids, and for its assets' ends and events from its first moment on."""
        rows, of_fleet = self._rows, events.c.fleet_id == self._fleet.id
        query = select(*events.c["id", "key", "asset_id", "kind", self._clock.name, *LEVELS])
        if bulk.is_quicker_whole(self._transaction, query.where(of_fleet), len(rows.id)):
            yield query.where(of_fleet)
            return
        for owners in in_batches(self._owners[self._owners > 0].tolist()):
            first = self._moment(rows.moment[self._batch.live].min())
            yield query.where(events.c.asset_id.in_(owners), (self._clock >= first) | (events.c.kind == "end"))
        for some in in_slices(np.flatnonzero((rows.standing != DROPPED) & (self._serials == 0))):
            yield query.where(of_fleet, events.c.key.in_(self._batch.ids(some)))

    def _moment(self, bits: Any) -> Any:
        return (bits if self._dated else bits.view(float)).tolist()

    def _unmentioned(self) -> _Stored:
        """The stored events that the batch leaves as they are, since it does not hold them."""
        stored = self._stored
        return stored.only((stored.row < 0) | (self._rows.standing[stored.row] == DROPPED))

    def take_overruns(self) -> Iterator[tuple[int, str, bool, Any]]:
        """Events after their asset's last `end`, then `end` rows before stored events. They are dropped.

        Each is given as its position, its asset, whether it is an `end` row, and the asset's end.
        """
        rows = self._rows
        closes = rows.kind == self._batch.kinds["end"]
        for of_ends in (False, True):
            live, stored = self._batch.live, self._unmentioned()
            ends, latest = np.full((2, len(self._names)), _NEVER)
            np.maximum.at(ends, rows.asset[live & closes], rows.moment[live & closes])
            np.maximum.at(ends, stored.asset[stored.is_end], stored.moment[stored.is_end])
            np.maximum.at(latest, stored.asset, stored.moment)
            end = ends[rows.asset]
            late = closes & (latest[rows.asset] > end) if of_ends else rows.moment > end
            for row in self._batch.take(live & late & (end > _NEVER)):
                yield int(rows.position[row]), self._names[rows.asset[row]], of_ends, self._moment(end[row])

    def lookalikes(self) -> int:
        """The number of new events at the same time as a stored one of their asset that the batch does not hold."""
        stored, new = self._unmentioned(), self._batch.live & (self._serials == 0)
        if not (len(stored.row) and new.any()):
            return 0
        moments, ranks = np.unique(np.append(stored.moment, self._rows.moment[new]), return_inverse=True)
        pairs = np.append(stored.asset, self._rows.asset[new]).astype(np.int64) * len(moments) + ranks
        theirs, ours = np.sort(pairs[: len(stored.row)]), pairs[len(stored.row) :]
        return int(np.count_nonzero(theirs.take(np.searchsorted(theirs, ours), mode="clip") == ours))

    def merge(self) -> Merged:
        """Add the new events and their assets, overwrite those that changed, and delete those that are not live."""
        live, stored = self._batch.live, self._serials > 0
        new, corrected = live & ~stored, live & self._differs
        withdrawn = stored & ~live & (self._rows.standing != DROPPED)
        merged = Merged(*(int(marks.sum()) for marks in (new, corrected, withdrawn)))
        with bulk.room_for(self._transaction, sum(merged)):
            self._add_assets(live)
            for serials in in_batches(np.sort(self._serials[corrected | withdrawn]).tolist()):
                self._transaction.execute(delete(events).where(events.c.id.in_(serials)))
            self._insert(corrected, id=self._serials)
            self._insert(new)
        bulk.analyse(self._transaction, events, merged.added)
        return merged

    def _add_assets(self, live: Flags) -> None:
        """In the order of their first rows."""
        numbers, first = np.unique(self._rows.asset[live & (self._owners == 0)[self._rows.asset]], return_index=True)
        numbers = numbers[np.argsort(first)]
        if len(numbers):
            assets.add(self._transaction, self._fleet, self._names[numbers].tolist())
            assets.note_added(self._transaction, len(numbers))
            self._find_owners(numbers)

    def _insert(self, marked: Flags, **more: Integers) -> None:
        rows, kinds = self._rows, np.array(list(self._batch.kinds), object)
        levels = {name: getattr(rows, name) for name in LEVELS if not np.isnan(getattr(rows, name)[marked]).all()}

        def values(some: Integers) -> list[Sequence[Any]]:
            columns = [self._owners[rows.asset[some]], kinds[rows.kind[some]]]
            columns += [column[some] for column in more.values()]
            readings = (with_nones(level[some]) for level in levels.values())
            fleets, moments = [self._fleet.id] * len(some), self._moment(rows.moment[some])
            return [fleets, moments, self._batch.ids(some), *(each.tolist() for each in columns), *readings]

        if marked.any():
            names = ["fleet_id", self._clock.name, "key", "asset_id", "kind", *more, *levels]
            bulk.load(self._transaction, events, names, map(values, in_slices(np.flatnonzero(marked))))
