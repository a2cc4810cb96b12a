"""Pages of a table, in the order of its serial numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Table

from overhaul.store.database import Transaction

Item = TypeVar("Item")

_MOST_PARAMETERS = 5_000  # in one statement; both databases allow several times more


@dataclass(frozen=True)
class Window:
    """At most `limit` rows, from after the row that `cursor` names."""

    limit: int
    cursor: int | None = None


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    next_cursor: str | None


def page_of(
    transaction: Transaction,
    table: Table,
    query: Any,
    window: Window,
    build: Callable[[Any], Item],
    *,
    newest_first: bool = False,
) -> Page[Item]:
    """One page of `query`, a selection from `table`."""
    serial = table.c.id
    if window.cursor is not None:
        query = query.where(serial < window.cursor if newest_first else serial > window.cursor)
    query = query.add_columns(serial).order_by(serial.desc() if newest_first else serial).limit(window.limit + 1)
    rows = transaction.execute(query).all()
    shown = rows[: window.limit]
    return Page([build(row[:-1]) for row in shown], str(shown[-1][-1]) if len(rows) > len(shown) else None)


def in_batches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Slices that are short enough for an IN clause."""
    return (items[first : first + _MOST_PARAMETERS] for first in range(0, len(items), _MOST_PARAMETERS))
