"""The connection to SQLite or Postgres: transactions and migrations."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import (
    URL,
    Connection,
    CursorResult,
    Engine,
    Executable,
    Row,
    Table,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite

Transaction = Connection
Document = dict[str, Any]

_MIGRATION_LOCK = 0x6F76_6572_6861_756C
_SQLITE_PATIENCE = 60  # seconds that a writer waits for another


class StoreError(Exception):
    """The database cannot be used, for a reason that its operator can mend."""


class Database:
    def __init__(self, url: str) -> None:
        self._url = _checked(url)
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self._url) if self.is_sqlite else _postgres_engine(self._url)

    def __str__(self) -> str:
        return self._url.set(query={}).render_as_string(hide_password=True)

    @property
    def url(self) -> str:
        """With its password, for another process or library to connect with. Never log it."""
        return self._url.render_as_string(hide_password=False)

    def reading(self) -> AbstractContextManager[Transaction]:
        """A transaction that sees one moment's data throughout."""
        return self._transaction("BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ")

    def writing(self) -> AbstractContextManager[Transaction]:
        """A transaction that is stored whole if its block ends normally, and not at all otherwise."""
        return self._transaction("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN ISOLATION LEVEL READ COMMITTED")

    def first(self, query: Executable, values: Document) -> Row[Any] | None:
        """The first row, of what is committed. One query alone needs no transaction, which saves two round trips."""
        with self._connection() as connection:
            return _opening(connection, lambda: connection.execute(query, values)).first()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Transaction]:
        with self._connection() as connection:
            _opening(connection, lambda: connection.exec_driver_sql(begin))
            yield connection
            connection.commit()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            raise self._unusable(error) from error

    def _unusable(self, error: exc.SQLAlchemyError) -> StoreError:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        return StoreError(f"cannot use the database {self}: {cause}")

    def migrate(self) -> None:
        """Bring the tables up to date. Processes that start together take turns."""
        config = _alembic()
        try:
            with self.writing() as transaction:
                if not self.is_sqlite:
                    transaction.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                self._refuse_newer(transaction)
                config.attributes["connection"] = transaction
                command.upgrade(config, "head")
        except exc.DatabaseError as error:
            raise self._unusable(error) from error

    def check(self) -> None:
        """Raise `StoreError` unless the database answers, and no later version has migrated it."""
        with self.reading() as transaction:
            self._refuse_newer(transaction)

    def _refuse_newer(self, transaction: Transaction) -> None:
        if not _revisions().issuperset(MigrationContext.configure(transaction).get_current_heads()):
            raise StoreError(f"the database {self} was made by a newer Overhaul; upgrade this one")

    def close(self) -> None:
        self.engine.dispose()


class Unit(Database):
    """A view of a database in which all writing is one transaction, stored only by `commit`.

    It lets a caller store its own record of some work together with the work. A block that fails undoes them all.
    """

    def __init__(self, database: Database) -> None:
        vars(self).update(vars(database))
        self._ending = ExitStack()
        self._open: Transaction | None = None

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        with super().reading() if self._open is None else self.writing() as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        if self._open is None:
            self._open = self._ending.enter_context(super().writing())
        try:
            yield self._open
        except BaseException:
            self._open = None
            with self._ending:
                raise
        if self._open is not None and not self._open.in_transaction():  # the block rolled itself back
            self.close()

    def commit(self) -> None:
        self._open = None
        self._ending.close()

    def close(self) -> None:
        """Undo whatever was not committed."""
        transaction, self._open = self._open, None
        with self._ending:
            if transaction is not None:
                transaction.rollback()


def _opening(connection: Connection, statement: Callable[[], CursorResult[Any]]) -> CursorResult[Any]:
    """Run the first statement on a connection from the pool, and again on a new one if that had been cut."""
    try:
        return statement()
    except exc.DBAPIError as error:
        if not error.connection_invalidated:
            raise
    connection.rollback()
    return statement()


def upsert(transaction: Transaction, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can say what to do on a conflict."""
    return sqlite.insert(table) if transaction.dialect.name == "sqlite" else postgresql.insert(table)


def _alembic() -> Config:
    """The wheel holds the migrations beside this file; a checkout has them at its top."""
    packaged = Path(__file__).with_name("migrations")
    folder = packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def _revisions() -> frozenset[str]:
    return frozenset(script.revision for script in ScriptDirectory.from_config(_alembic()).walk_revisions())


def _checked(text: str) -> URL:
    examples = "such as sqlite:////srv/overhaul.sqlite or postgresql://user@host/overhaul"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise StoreError(f"OVERHAUL_DATABASE_URL is not a database URL, {examples}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise StoreError(f"OVERHAUL_DATABASE_URL must name a SQLite file or a Postgres database, {examples}")
    return url.set(drivername="sqlite")


def _from_json(text: str | bytes) -> Any:
    """Most assets have no details, and a fleet has many assets."""
    return {} if text in ("{}", b"{}") else json.loads(text)


_ENGINE: Document = {"hide_parameters": True, "json_deserializer": _from_json}


def _postgres_engine(url: URL) -> Engine:
    patient = url.set(query={"connect_timeout": "5", **url.query})
    # `Database` begins its transactions itself.
    return create_engine(patient, connect_args={"autocommit": True}, **_ENGINE)


def _sqlite_engine(url: URL) -> Engine:
    try:
        Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"cannot make the folder of the database {url.database}: {error.strerror}") from None
    # The driver would begin transactions late and never for a read, so `Database` begins them itself.
    options = {"isolation_level": None, "timeout": _SQLITE_PATIENCE}
    # With no cap on connections, writers that wait their turn never keep a reader waiting.
    engine = create_engine(url, connect_args=options, max_overflow=-1, **_ENGINE)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA page_size = 16384")  # of a new file; large imports are a fifth quicker
        _use_write_ahead_log(connection)
        for pragma in ("synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for the lock that this takes, which processes that meet on a new file compete for."""
    deadline = time.monotonic() + _SQLITE_PATIENCE
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
        else:
            return
