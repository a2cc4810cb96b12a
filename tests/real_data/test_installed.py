"""The package as users get it: in a fresh environment, far from the checkout."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support.engines import from_file_to_decision
from tests.support.http import ok
from tests.support.server import running

ROOT = Path(__file__).parents[2]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_does_the_main_job(source, tmp_path):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    subprocess.run([programs / "pip", "install", "--quiet", "-c", ROOT / "constraints.txt", requirement], check=True)

    url, place = f"sqlite:///{tmp_path}/overhaul.sqlite", {"command": [programs / "overhaul"], "cwd": tmp_path}
    with running(url, **place) as client:
        fit = from_file_to_decision(client)
    with running(url, **place) as client:
        assert ok(client.get(f"/v1/fits/{fit['id']}")) == fit
