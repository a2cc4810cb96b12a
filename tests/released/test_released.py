"""Each released version's folder holds what it promised. `record.py` makes one."""

import copy
import json
import shutil
from pathlib import Path

import pytest

from overhaul import __version__
from tests.released.promises import broken
from tests.support.http import leaves, ok
from tests.support.server import job_when, running, working

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/openapi.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def document(calculator):
    return ok(calculator.get("/openapi.json"))


def test_this_version_is_recorded():
    assert __version__ in [release.name for release in RELEASES], "run `make released`"


@each_release
def test_the_api_honours_a_released_document(release, document):
    assert list(broken(json.loads((release / "openapi.json").read_text()), document)) == []


@pytest.mark.parametrize(
    ("schema", "change", "saying"),
    [
        ("RulRequest", lambda schema: schema["properties"].pop("horizons"), "horizons is gone"),
        ("RulRequest", lambda schema: schema.update(required=["history"]), "requires more"),
        ("Event", lambda schema: schema["properties"]["kind"]["enum"].pop(), "fewer values"),
        ("Event", lambda schema: schema["properties"]["time"].update(maximum=1), "tighter maximum"),
        ("Job", lambda schema: schema["required"].pop(), "may lack"),
        ("Job", lambda schema: schema["properties"]["id"].update(type="integer"), "id changed its type"),
    ],
)
def test_a_broken_promise_is_noticed(document, schema, change, saying):
    changed = copy.deepcopy(document)
    change(changed["components"]["schemas"][schema])
    assert any(saying in fault for fault in broken(document, changed))


@each_release
def test_a_released_database_opens_with_its_key_its_records_and_its_queue(release, tmp_path):
    url = f"sqlite:///{shutil.copy(release / 'overhaul.sqlite', tmp_path)}"
    recorded = json.loads((release / "answers.json").read_text())
    with running(url, "--no-jobs") as client:
        client.headers["X-API-Key"] = recorded["key"]
        for page, answer in recorded["pages"].items():
            for was, now in leaves(answer, ok(client.get(page))):
                assert now == was, page
        life = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "A", "uncertainty": "plug_in"}))
        assert life["mean"] == pytest.approx(10, rel=1e-4)
        assert ok(client.get("/v1/fleets/f/plan"))["today"]["cost_rate"] == pytest.approx(8000 / 10, rel=0.1)
        with working(url):
            assert job_when(client, recorded["queued_job"])["result"]["accepted"] == 3
