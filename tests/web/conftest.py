import pytest

from overhaul.jobs import queue
from overhaul.web.app import add_pages


@pytest.fixture
def site(client):
    """The application with its pages, as a browser on those pages calls it."""
    queue.migrate(client.app.state.database)
    add_pages(client.app)
    client.headers["Sec-Fetch-Site"] = "same-origin"
    return client
