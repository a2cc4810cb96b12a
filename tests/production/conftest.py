import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest


class Cluster:
    """A Postgres that these tests own and may stop. It listens only on a socket in its own folder."""

    def __init__(self, folder):
        found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
        assert found[0], "These tests need the programs of a Postgres server, such as initdb."
        self.programs, self.folder = Path(found[0]).parent, folder
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd="/", check=True, stdout=subprocess.DEVNULL)

    def start(self):
        self._run("pg_ctl", "-l", self.folder / "log", "-o", f"-c listen_addresses= -k {self.folder}", "-w", "start")

    def stop(self):
        self._run("pg_ctl", "-m", "fast", "stop")

    def new_database(self):
        name = f"overhaul_{uuid.uuid4().hex}"
        with psycopg.connect(host=str(self.folder), user="postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql://postgres@/{name}?host={self.folder}"


@pytest.fixture(scope="session")
def cluster():
    with tempfile.TemporaryDirectory(prefix="overhaul-postgres-") as folder:
        cluster = Cluster(Path(folder))
        cluster.start()
        yield cluster
        cluster.stop()


@pytest.fixture
def postgres(cluster):
    return cluster.new_database()


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path / 'overhaul.sqlite'}"


@pytest.fixture(params=["sqlite", "postgres"])
def either(request):
    return request.getfixturevalue(request.param)
