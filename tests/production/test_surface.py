"""Every route of the running service, and the Docker files."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.http import ok, refused
from tests.support.records import small_fleet
from tests.support.server import AS_JOB, overhaul, running

pytestmark = pytest.mark.production

PROGRAMS = Path(sys.executable).parent
DOCKER = Path(__file__).parents[2] / "docker"


def test_once_a_key_exists_every_route_refuses_a_missing_revoked_or_other_fleets_key(sqlite):
    with running(sqlite) as client:
        small_fleet(client)
        fit = ok(client.post("/v1/fits", json={"fleet": "f"}))["id"]
        job = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A"}, headers=AS_JOB))["id"]
        revoked = overhaul(sqlite, "keys", "create", "old").stdout.strip()
        other = overhaul(sqlite, "keys", "create", "other", "--fleet", "g").stdout.strip()
        before = ok(client.get("/v1/fleets/f", headers={"X-API-Key": revoked}))
        overhaul(sqlite, "keys", "revoke", "old")

        paths = ok(client.get("/openapi.json"))["paths"]
        routes = [(method, path) for path in paths.keys() - {"/healthz", "/readyz"} for method in paths[path]]
        assert len(routes) > 35
        for method, path in routes:
            url = path.format(fleet="f", id=job if "/jobs/" in path else fit)
            for headers in ({}, {"Authorization": f"Bearer {revoked}"}, {"X-API-Key": "ovh_guess"}):
                refused(client.request(method, url, headers=headers), status=401)
            names_nothing = method == "get" and "{" not in path
            for body in ({"fleet": "f"}, {"fit": fit}):
                answer = client.request(method, url, json=body, headers={"X-API-Key": other})
                if names_nothing:
                    assert answer.status_code == 200
                    assert fit not in answer.text
                else:
                    refused(answer, saying="limited to the fleets", status=403)
        own = overhaul(sqlite, "keys", "create", "own", "--fleet", "f").stdout.strip()
        assert ok(client.get("/v1/fleets/f", headers={"X-API-Key": own})) == before


def test_without_a_key_it_refuses_to_listen_beyond_loopback(sqlite):
    finished = overhaul(sqlite, "serve", "--host", "0.0.0.0", "--port", "0")
    assert finished.returncode == 1
    assert "overhaul keys create" in finished.stderr


# Their schemas hold every family and policy, and going through each boundary of each takes too long.
WITH_A_MODEL = r"^(POST /v1/[\w-]+|(PUT|PATCH) /v1/fleets/\{fleet\})$"
LAST = "DELETE /v1/fleets/{fleet}"


def fuzz(url, folder, *choices):
    """Run schemathesis once for each choice of options. With a fleet, a fit and a job, requests get past the 404."""
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with (folder / "log").open("w") as log, running(url, log=log, time_limit=2) as client:
        small_fleet(client)
        stored = {
            "fits": ok(client.post("/v1/fits", json={"fleet": "f"}))["id"],
            "jobs": ok(client.post("/v1/fleets/f/refits", headers=AS_JOB))["id"],
        }
        (folder / "schemathesis.toml").write_text(
            '[parameters]\n"path.fleet" = "f"\n'
            + "".join(
                f'[[operations]]\ninclude-path-regex = "^/v1/{kind}/"\nparameters = {{"path.id" = "{key}"}}\n'
                for kind, key in stored.items()
            )
        )
        command = [PROGRAMS / "schemathesis", "run", f"{client.base_url}/openapi.json", "--checks", checks]
        command += ["--max-examples", "20", "--seed", "1", "--generation-database", "none"]
        command += ["--request-timeout", "60", "--suppress-health-check", "all"]
        for choice in choices:
            subprocess.run([*command, *choice], cwd=folder, check=True, timeout=1800)
    assert [line for line in (folder / "log").read_text().splitlines() if "traceback" in json.loads(line)] == []


def test_schemathesis_finds_no_fault_in_the_routes_that_take_a_model(sqlite, tmp_path):
    fuzz(sqlite, tmp_path, ["--phases", "examples,fuzzing", "--include-name-regex", WITH_A_MODEL])


def test_schemathesis_finds_no_fault_in_the_other_routes(either, tmp_path):
    phases = ["--phases", "examples,coverage,fuzzing"]
    others = ["--exclude-name-regex", WITH_A_MODEL, "--exclude-name", LAST]
    fuzz(either, tmp_path, [*phases, *others], [*phases, "--include-name", LAST])


def test_the_dockerfile_passes_hadolint():
    subprocess.run([PROGRAMS / "hadolint", DOCKER / "Dockerfile"], check=True)


def test_the_compose_file_is_sound_and_has_no_default_password():
    # The package's own launcher hides the exit status.
    compose = Path(importlib.util.find_spec("compose").origin).with_name("docker-compose")

    def resolved(password):
        command = [compose, "--env-file", os.devnull, "-f", DOCKER / "compose.yaml", "config", "--format", "json"]
        return subprocess.run(command, env=os.environ | {"POSTGRES_PASSWORD": password}, capture_output=True, text=True)

    assert resolved("").returncode != 0
    services = json.loads(resolved("a/b@c").stdout)["services"]
    assert services.keys() == {"postgres", "api", "worker"}
    assert services["worker"]["environment"]["PGPASSWORD"] == services["postgres"]["environment"]["POSTGRES_PASSWORD"]
