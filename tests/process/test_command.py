import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from overhaul.fleets.demo import what_to_try
from tests.support.http import leaves, ok
from tests.support.server import overhaul, running

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def answers_to(script, client, folder):
    """What each curl command of a shell script prints, as written but for the port."""
    script = script.replace("127.0.0.1:8000", f"127.0.0.1:{client.base_url.port}")
    wrapper = 'curl() { command curl --noproxy "*" --fail-with-body "$@"; printf "\\0"; }\n'
    output = subprocess.run(
        ["bash", "-e"], input=wrapper + script, cwd=folder, capture_output=True, text=True, check=True
    )
    return [json.loads(text) for text in output.stdout.split("\0")[:-1]]


def assert_shown(shown, answer):
    """Every field that a page shows is in the answer, to the digits shown."""
    for value, found in leaves(shown, answer):
        if isinstance(value, float):
            assert round(found, len(repr(value).partition(".")[2])) == value
        else:
            assert value == (round(found) if isinstance(found, float) else found)


def test_the_readme_example_and_the_demo_hints_run_as_written(tmp_path):
    script = "\n".join(block for block in blocks("README.md", "sh") if "curl" in block)
    with running(f"sqlite:///{tmp_path}/demo.sqlite", "--demo") as client:
        answers = answers_to(script, client, tmp_path)
        hints = [line for line in what_to_try("http://127.0.0.1:8000").splitlines() if "curl" in line]
        assert all("status" not in answer for answer in answers_to("\n".join(hints), client, tmp_path))
    assert all("status" not in answer for answer in answers)
    shown = [json.loads(block) for block in blocks("README.md", "json")]
    assert shown
    for excerpt, answer in zip(shown, answers[-len(shown) :], strict=True):
        assert_shown(excerpt, answer)


def test_the_python_example_runs_as_written_and_loads_no_framework():
    check = "\nimport sys\nassert not {'fastapi', 'pydantic', 'sqlalchemy'} & sys.modules.keys()"
    script = "\n".join(blocks("docs/python.md", "python")) + check
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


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
