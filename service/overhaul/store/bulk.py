"""Loading many rows quickly, which each database does in its own way."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Table, exc

from overhaul.intake.spool import Chunk
from overhaul.store.database import Transaction

_MANY = 1000
_SQLITE_CACHE = 128 * 1024  # kilobytes


def load(transaction: Transaction, table: Table, chunks: Iterable[Chunk]) -> None:
    """Insert chunks whose keys are columns of `table`."""
    for chunk in chunks:
        names = ", ".join(transaction.dialect.identifier_preparer.quote(table.c[name].name) for name in chunk)
        rows = list(zip(*chunk.values(), strict=True))
        if transaction.dialect.name == "sqlite":
            places = ", ".join("?" * len(chunk))
            transaction.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({places})", rows)
        else:
            _copy(transaction, f"COPY {table.name} ({names}) FROM STDIN", rows)


def _copy(transaction: Transaction, statement: str, rows: list[tuple[Any, ...]]) -> None:
    driver: Any = transaction.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except driver.OperationalError as error:
        raise exc.OperationalError(statement, None, error) from error


def analyse(transaction: Transaction, rows: int, *tables: Table) -> None:
    """Tell Postgres that `rows` were added. It takes a new fleet for empty, and plans joins that take hours."""
    if rows >= _MANY and transaction.dialect.name != "sqlite":
        transaction.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {', '.join(table.name for table in tables)}")


@contextmanager
def room_for(transaction: Transaction, rows: int) -> Iterator[None]:
    """Set the connection up for statements about so many rows."""
    if rows < _MANY:
        yield
    elif transaction.dialect.name == "sqlite":
        usual = transaction.exec_driver_sql("PRAGMA cache_size").scalar_one()
        transaction.exec_driver_sql(f"PRAGMA cache_size = -{_SQLITE_CACHE}")
        try:
            yield
        finally:
            transaction.exec_driver_sql(f"PRAGMA cache_size = {usual}")
    else:
        transaction.exec_driver_sql("SET LOCAL work_mem = '64MB'; SET LOCAL enable_nestloop = off; SET LOCAL jit = off")
        yield
        transaction.exec_driver_sql("SET LOCAL enable_nestloop TO DEFAULT")


@contextmanager
def rehearsal(transaction: Transaction) -> Iterator[None]:
    """Undo whatever the block writes."""
    savepoint = transaction.begin_nested()
    yield
    savepoint.rollback()
