import socket

import pytest

from tests.support.http import ok
from tests.support.server import overhaul, running


def test_what_is_stored_survives_a_restart(database_url):
    with running(database_url) as client:
        ok(client.post("/v1/fleets/f/imports", content="asset,time,kind\nA,3,failure\nA,10,end\n"))
        fit = ok(client.post("/v1/fits", json={"fleet": "f", "model": {"family": "hpp"}}))
    with running(database_url) as client:
        assert ok(client.get(f"/v1/fits/{fit['id']}")) == fit
        life = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A", "uncertainty": "plug_in"}))
        assert life["mean"] == pytest.approx(10)


@pytest.mark.slow
def test_a_port_in_use_or_a_bad_database_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for url, mend in ((f"sqlite:///{tmp_path}/new.sqlite", "--port"), ("nonsense", "OVERHAUL_DATABASE_URL")):
            finished = overhaul(url, "serve", "--port", str(taken.getsockname()[1]))
            assert finished.returncode == 1
            assert mend in finished.stderr
