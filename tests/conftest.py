import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from overhaul.api.app import create_app
from overhaul.jobs import queue
from overhaul.settings import Settings
from overhaul.store.database import Database
from overhaul.web.app import add_pages
from tests.support.databases import empty_database

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are loaded, which would undo the seed.
providers._get_local_constants = providers.Constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "database_url" in item.fixturenames:
            item.add_marker(pytest.mark.database)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("OVERHAUL_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which is not allowed here: {report.longrepr}"
    return report


@pytest.fixture
def database_url(tmp_path):
    """An empty database: on the Postgres that OVERHAUL_TEST_POSTGRES names, or else a SQLite file."""
    with empty_database(tmp_path, os.environ.get("OVERHAUL_TEST_POSTGRES")) as url:
        yield url


def serving(url):
    """It calculates in this process and has no worker, so it runs no job and sends no webhook."""
    database = Database(url)
    database.migrate()
    return TestClient(create_app(database, Settings(webhook_hosts="cmms.example.com")), base_url="http://127.0.0.1")


@pytest.fixture
def client(database_url):
    """The application on a database of its own, built by the migrations."""
    with serving(database_url) as client:
        yield client


@pytest.fixture
def site(client):
    """The application with its pages, as a browser on those pages calls it."""
    queue.migrate(client.app.state.database)
    add_pages(client.app)
    client.headers["Sec-Fetch-Site"] = "same-origin"
    return client


@pytest.fixture(scope="session")
def calculator(tmp_path_factory):
    """One application for all tests that do not care what is stored."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('calculator') / 'overhaul.sqlite'}") as client:
        yield client
