import pytest

from overhaul.jobs import queue


@pytest.fixture(autouse=True)
def database(client):
    """The client's database, with the tables of the job queue. No worker takes from it."""
    queue.migrate(client.app.state.database)
    return client.app.state.database


@pytest.fixture
def configure(client):
    def change(**settings):
        client.app.state.settings = client.app.state.settings.model_copy(update=settings)

    return change
