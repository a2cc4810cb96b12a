"""The connection to SQLite or Postgres: transactions and migrations."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, func, make_url, select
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
        self._is_sqlite = self._url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self._url) if self._is_sqlite else create_engine(self._url, pool_pre_ping=True)

    def __str__(self) -> str:
        return self._url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """A transaction that sees one moment's data throughout."""
        with self._transaction(sqlite_begin="BEGIN", postgres_isolation="REPEATABLE READ") as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """A transaction that is stored whole if its block ends normally, and not at all otherwise."""
        with self._transaction(sqlite_begin="BEGIN IMMEDIATE", postgres_isolation="READ COMMITTED") as transaction:
            yield transaction

    @contextmanager
    def _transaction(self, *, sqlite_begin: str, postgres_isolation: str) -> Iterator[Transaction]:
        try:
            with self.engine.connect() as connection:
                if not self._is_sqlite:
                    connection.execution_options(isolation_level=postgres_isolation)
                with connection.begin():
                    if self._is_sqlite:
                        connection.exec_driver_sql(sqlite_begin)
                    yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            raise self._unusable(error) from error

    def _unusable(self, error: exc.SQLAlchemyError) -> StoreError:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        return StoreError(f"cannot use the database {self}: {cause}")

    def migrate(self) -> None:
        """Bring the tables up to date. Processes that start together take turns."""
        config = Config()
        config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        try:
            with self.writing() as transaction:
                if not self._is_sqlite:
                    transaction.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                if not known.issuperset(MigrationContext.configure(transaction).get_current_heads()):
                    raise StoreError(f"the database {self} was made by a newer Overhaul; upgrade this one")
                config.attributes["connection"] = transaction
                command.upgrade(config, "head")
        except exc.DatabaseError as error:
            raise self._unusable(error) from error

    def close(self) -> None:
        self.engine.dispose()


def upsert(transaction: Transaction, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can say what to do on a conflict."""
    return sqlite.insert(table) if transaction.dialect.name == "sqlite" else postgresql.insert(table)


def _migrations() -> Path:
    """The wheel holds the migrations beside this file; a checkout has them at its top."""
    packaged = Path(__file__).with_name("migrations")
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"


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


def _sqlite_engine(url: URL) -> Engine:
    try:
        Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"cannot make the folder of the database {url.database}: {error.strerror}") from None
    # The driver would begin transactions late and never for a read, so `Database` begins them itself.
    engine = create_engine(url, connect_args={"isolation_level": None, "timeout": _SQLITE_PATIENCE})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine
