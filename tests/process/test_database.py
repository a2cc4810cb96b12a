from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from overhaul.store.database import Database, StoreError
from overhaul.store.tables import metadata


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    yield database
    database.close()


def test_the_migrations_build_the_tables_that_the_code_expects(database):
    database.migrate()
    database.migrate()
    with database.reading() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction), metadata) == []


def test_a_database_from_a_newer_version_is_refused(database):
    database.migrate()
    with database.writing() as transaction:
        transaction.exec_driver_sql("UPDATE alembic_version SET version_num = 'future'")
    with pytest.raises(StoreError, match="newer Overhaul"):
        database.migrate()


def test_a_reader_sees_one_moment_while_another_writes(database):
    def write():
        with database.writing() as transaction:
            transaction.exec_driver_sql("INSERT INTO fleets (name, settings) VALUES ('f', '{}')")

    database.migrate()
    with database.reading() as transaction, ThreadPoolExecutor() as pool:
        assert transaction.exec_driver_sql("SELECT count(*) FROM fleets").scalar() == 0
        pool.submit(write).result()
        assert transaction.exec_driver_sql("SELECT count(*) FROM fleets").scalar() == 0


@pytest.mark.parametrize("url", ["not a url", "mysql://localhost/overhaul", "sqlite://"])
def test_an_unusable_url_is_explained(url):
    with pytest.raises(StoreError, match="OVERHAUL_DATABASE_URL"):
        Database(url)


def test_a_database_that_does_not_answer_is_named_without_its_password(tmp_path):
    with pytest.raises(StoreError, match="cannot use the database") as refusal:
        Database(f"postgresql://me:secret@/overhaul?host={tmp_path}").migrate()
    assert "secret" not in str(refusal.value)
