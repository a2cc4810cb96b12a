import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import literal, select

from overhaul.jobs import queue
from overhaul.store.database import Database, StoreError, Unit, _alembic
from overhaul.store.operations_tables import is_ours
from overhaul.store.tables import assets, fleets, metadata
from tests.conftest import serving
from tests.support.http import leaves, ok
from tests.support.imports import send


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    yield database
    database.close()


def test_the_migrations_build_the_tables_that_the_code_expects(database):
    queue.migrate(database)
    queue.migrate(database)
    only_ours = {"include_name": is_ours}
    with database.reading() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction, opts=only_ours), metadata) == []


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


def test_a_deleted_fleet_leaves_no_row_behind(client, database):
    for fleet in ("f", "other"):
        ok(send(client, f"asset,time\n{fleet},1", fleet))
    ok(client.delete("/v1/fleets/f"), 204)
    with database.reading() as transaction:
        owners = "SELECT name FROM events LEFT JOIN assets ON assets.id = asset_id UNION ALL SELECT name FROM assets"
        assert transaction.exec_driver_sql(owners).scalars().all() == ["other", "other"]


def test_a_unit_stores_all_of_its_blocks_or_none(database):
    def add(unit, name, then=lambda _: None):
        with unit.writing() as transaction:
            transaction.exec_driver_sql(f"INSERT INTO fleets (name, settings) VALUES ('{name}', '{{}}')")
            then(transaction)

    def names(view):
        with view.reading() as transaction:
            return sorted(transaction.exec_driver_sql("SELECT name FROM fleets").scalars())

    database.migrate()
    unit = Unit(database)
    add(unit, "a")
    assert (names(unit), names(database)) == (["a"], [])
    with pytest.raises(ZeroDivisionError):
        add(unit, "b", lambda _: 1 / 0)
    add(unit, "c", lambda transaction: transaction.rollback())
    add(unit, "d")
    unit.close()
    add(unit, "e")
    add(unit, "f")
    unit.commit()
    unit.close()
    assert names(database) == ["e", "f"]


@pytest.mark.parametrize("url", ["not a url", "mysql://localhost/overhaul", "sqlite://"])
def test_an_unusable_url_is_explained(url):
    with pytest.raises(StoreError, match="OVERHAUL_DATABASE_URL"):
        Database(url)


def test_a_database_that_does_not_answer_is_named_without_its_password(tmp_path):
    with pytest.raises(StoreError, match="cannot use the database") as refusal:
        Database(f"postgresql://me:secret@/overhaul?host={tmp_path}").migrate()
    assert "secret" not in str(refusal.value)


def test_connections_that_were_cut_while_idle_are_replaced(database):
    def cut():
        with database.reading() as transaction:
            driver = transaction.connection.driver_connection
        driver.close()

    database.migrate()
    cut()
    assert database.first(select(literal(1)), {}) == (1,)
    cut()
    with database.writing() as transaction:
        transaction.exec_driver_sql("INSERT INTO fleets (name, settings) VALUES ('f', '{}')")
        transaction.rollback()
    assert database.first(select(fleets.c.name), {}) is None


def test_records_stored_under_the_first_migration_open_whole(database, database_url):
    result = {
        "model": {"family": "hpp", "parameters": {"scale": 5.0}},
        **{"log_likelihood": -5.2, "aic": 12.4, "bic": 11.1, "confidence": 0.95, "converged": True, "warnings": []},
        **{"standard_errors": {"scale": 3.5}, "intervals": {"scale": [1.6, 30.2]}, "time_unit": "days"},
        **{"interval_methods": {"scale": "profile"}, "data": {"assets": 3, "failures": 3, "preventive_events": 0}},
    }
    config = _alembic()
    with database.writing() as transaction:
        config.attributes["connection"] = transaction
        command.upgrade(config, "0001")
        for statement in (
            "fleets (name, settings, current_fit) VALUES ('f', '{}', 'first')",
            "assets (fleet_id, name, details) VALUES (1, 'A', '{}'), (1, 'B', '{}'),"
            """ (1, 'C', '{"initial_age": 2}')""",
            "events (fleet_id, asset_id, key, kind, time) VALUES (1, 1, 'auto-c367b724d167f40d1d0531e2', 'failure', 3),"
            " (1, 1, 'auto-7968531b3858541b062df075', 'failure', 3), (1, 3, 'WO-1', 'failure', 7)",
            "fits (key, fleet_id, created_at, version, fingerprint, request, result)"
            f""" VALUES ('first', 1, 0, '0.1.0', 'sha256:0', '{{"fleet": "f"}}', '{json.dumps(result)}')""",
        ):
            transaction.exec_driver_sql(f"INSERT INTO {statement}")
    with serving(database_url) as client:
        events = [{"asset": "A", "time": 3, "kind": "failure"}] * 2
        events.append({"id": "WO-1", "asset": "C", "time": 7, "kind": "failure"})
        assert ok(client.post("/v1/fleets/f/events", json={"events": events}))["duplicates"] == 3
        assert all(now == was for was, now in leaves(result, ok(client.get("/v1/fits/first"))))
        assert ok(client.get("/v1/fleets/f/plan?horizon=5"))["fit"] == "first"
        assert ok(client.post("/v1/rul", json={"fleet": "f", "asset": "C"}))["mean"] == pytest.approx(5)
    with database.reading() as transaction:
        assert set(transaction.scalars(select(assets.c.name).where(assets.c.registered))) == {"B", "C"}
