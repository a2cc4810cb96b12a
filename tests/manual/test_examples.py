"""The manual's examples, as they are written."""

import json
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from overhaul.core import Model, fit, simulate
from overhaul.core.registry import FAMILIES
from overhaul.fleets.demo import what_to_try
from tests.support.families import example_of
from tests.support.http import leaves
from tests.support.server import running

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?) *```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    return list(map(textwrap.dedent, found))


def requests_in(page):
    return "".join(block for block in blocks(page, "sh") if block.startswith("curl"))


def answers_to(script, client, folder):
    """What each curl command of a shell script prints, as written but for the port. A refusal ends the script."""
    script = script.replace("127.0.0.1:8000", f"127.0.0.1:{client.base_url.port}")
    wrapper = 'curl() { command curl --noproxy "*" --fail-with-body "$@"; printf "\\0"; }\n'
    output = subprocess.run(["bash", "-e"], input=wrapper + script, cwd=folder, capture_output=True, text=True)
    *answers, last = output.stdout.split("\0")
    assert output.returncode == 0, last or output.stderr
    return answers


def assert_shown(shown, answer):
    """Every field that a page shows is in the answer, to the digits shown."""
    for value, found in leaves(shown, answer):
        if isinstance(value, float):
            assert round(found, len(repr(value).partition(".")[2])) == value
        else:
            assert value == (round(found) if isinstance(found, float) else found)


def test_the_readme_the_quick_start_and_the_demo_hints(tmp_path):
    hints = [line for line in what_to_try("http://127.0.0.1:8000").splitlines() if "curl" in line]
    with running(f"sqlite:///{tmp_path}/demo.sqlite", "--demo") as client:
        life, plan = map(json.loads, answers_to(requests_in("README.md"), client, tmp_path))
        answers = answers_to(requests_in("docs/quick-start.md"), client, tmp_path)
        assert len(answers_to("\n".join(hints), client, tmp_path)) == len(hints) > 0
    assert life["mean"] > 0
    assert len(plan["assets"]) == 3
    shown = blocks("docs/quick-start.md", "json")
    assert shown
    for excerpt, answer in zip(shown, answers[-len(shown) :], strict=True):
        assert_shown(json.loads(excerpt), json.loads(answer))


@pytest.mark.slow
def test_every_other_request_is_answered(tmp_path):
    """With no worker, so that the example's webhook is stored and never sent."""
    first = [ROOT / "docs" / name for name in ("quick-start.md", "cmms.md")]
    pages = first + sorted(set(ROOT.glob("docs/*.md")) - set(first))
    script = re.sub(r"(?m)^overhaul .*\n", "", "".join(map(requests_in, pages)))
    shutil.copy(ROOT / "tests/exports/sap-list.txt", tmp_path / "orders.txt")
    with running(
        f"sqlite:///{tmp_path}/demo.sqlite", "--demo", "--no-jobs", webhook_hosts="cmms.example.com"
    ) as client:
        assert len(answers_to(script, client, tmp_path)) == len(re.findall(r"(?m)^curl ", script)) > 25


def test_the_python_example_loads_no_framework():
    check = "\nimport sys\nassert not {'fastapi', 'pydantic', 'sqlalchemy'} & sys.modules.keys()"
    script = "\n".join(blocks("docs/python.md", "python")) + check
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


def test_the_family_that_the_recipe_adds_can_be_fitted(monkeypatch):
    (source,), defined = blocks("docs/architecture.md", "python"), {}
    exec(source, defined)
    family = defined["AraRenewed"]()
    monkeypatch.setitem(FAMILIES, family.name, family)
    truth = example_of(family)
    found = fit(Model(family.name), simulate(truth, assets=100, horizon=3000, seed=1))
    assert found.model.parameters == pytest.approx(truth.parameters, rel=0.2)
