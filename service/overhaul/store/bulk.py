"""Moving many rows quickly, which each database does in its own way."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from sqlalchemy import Select, Table, exc, func, literal_column, select

from overhaul.store.database import Transaction

Columns = Sequence[Sequence[Any]]

_MANY = 1000
_AT_A_TIME, _AS_OBJECTS = 10_000, 100  # rows that are fetched
_IN_A_STATEMENT = 256  # rows that SQLite inserts
_SQLITE_CACHE = 64 * 1024  # kilobytes
_POSTGRES_TYPES = {int: "int8", float: "float8", bool: "bool"}


def columns(transaction: Transaction, query: Select[Any]) -> Iterator[Columns]:
    """The result of a query, some rows at a time."""
    result = transaction.execute(query.execution_options(yield_per=_AT_A_TIME))
    width = len(result.keys())
    # Thousands of rows kept as objects would set the garbage collector off again and again.
    parts = result.partitions(_AS_OBJECTS)
    while values := list(chain.from_iterable(chain.from_iterable(islice(parts, _AT_A_TIME // _AS_OBJECTS)))):
        yield [values[place::width] for place in range(width)]


def is_quicker_whole(transaction: Transaction, query: Select[Any], sought: int) -> bool:
    """Whether to read all the rows of a query, sooner than look up so many of them."""
    some = query.with_only_columns(literal_column("1"), maintain_column_froms=True).limit(2 * sought).subquery()
    return transaction.execute(select(func.count()).select_from(some)).scalar_one() < 2 * sought


def load(transaction: Transaction, table: Table, names: Sequence[str], chunks: Iterable[Columns]) -> None:
    """Insert chunks of the columns `names`, with any JSON as text."""
    target = f"{table.name} ({', '.join(map(transaction.dialect.identifier_preparer.quote, names))})"
    if transaction.dialect.name == "sqlite":
        for chunk in chunks:
            _insert(transaction, target, chunk)
    else:
        types = [_POSTGRES_TYPES.get(table.c[name].type.python_type, "text") for name in names]
        _copy(transaction, f"COPY {target} FROM STDIN (FORMAT BINARY)", types, chunks)


def _insert(transaction: Transaction, target: str, chunk: Columns) -> None:
    """With OR FAIL, SQLite keeps no journal to undo the one statement. A failure undoes the whole transaction."""
    width = len(chunk)
    values: list[Any] = [None] * (width * len(chunk[0]))
    for place, column in enumerate(chunk):
        values[place::width] = column
    step = width * _IN_A_STATEMENT
    whole = len(values) // step * step
    for size, firsts in ((step, range(0, whole, step)), (width, range(whole, len(values), width))):
        if firsts:
            places = ", ".join([f"({', '.join('?' * width)})"] * (size // width))
            groups = [tuple(values[first : first + size]) for first in firsts]
            transaction.exec_driver_sql(f"INSERT OR FAIL INTO {target} VALUES {places}", groups)


def _copy(transaction: Transaction, statement: str, types: list[str], chunks: Iterable[Columns]) -> None:
    driver: Any = transaction.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(types)
            for chunk in chunks:
                for row in zip(*chunk, strict=True):
                    copy.write_row(row)
    except driver.OperationalError as error:
        raise exc.OperationalError(statement, None, error) from error


def analyse(transaction: Transaction, table: Table, rows: int) -> None:
    """Tell Postgres that `rows` were added. It takes a new fleet for empty, and plans joins that take hours."""
    if rows >= _MANY and transaction.dialect.name != "sqlite":
        transaction.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {table.name}")


@contextmanager
def room_for(transaction: Transaction, rows: int) -> Iterator[None]:
    """Let SQLite keep in memory the pages of the indexes that so many rows are written to."""
    if rows < _MANY or transaction.dialect.name != "sqlite":
        yield
        return
    usual = transaction.exec_driver_sql("PRAGMA cache_size").scalar_one()
    transaction.exec_driver_sql(f"PRAGMA cache_size = -{_SQLITE_CACHE}")
    try:
        yield
    finally:
        transaction.exec_driver_sql(f"PRAGMA cache_size = {usual}")


@contextmanager
def rehearsal(transaction: Transaction) -> Iterator[None]:
    """Undo whatever the block writes."""
    savepoint = transaction.begin_nested()
    yield
    savepoint.rollback()
