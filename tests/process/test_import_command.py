import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from overhaul.api.schemas.imports import ImportQuery
from overhaul.cli import import_file, main
from tests.support.imports import stored

EXPORTS = Path(__file__).parents[1] / "exports"
SAP = ["--time", "Störungsbeginn,Uhrzeit", "--failure", "PM01", "--preventive", "PM02"]


@pytest.fixture
def run(database_url, monkeypatch, capsys):
    def run(file, *options):
        return main(["import", str(EXPORTS / file), "--fleet", "f", *options]), *capsys.readouterr()

    monkeypatch.setenv("OVERHAUL_DATABASE_URL", database_url)
    return run


def test_every_field_of_the_query_is_an_option():
    assert {"dry_run"}.union(*import_file.OPTIONS.values()) == ImportQuery.model_fields.keys()


def test_a_file_goes_in_as_over_http(run, client):
    status, printed, _ = run("sap-german.csv", *SAP, "--dry-run")
    assert (status, "38  accepted" in printed, "dry run" in printed) == (0, True, True)
    assert json.loads(run("sap-german.csv", *SAP, "--json")[1])["accepted"] == len(stored(client, "id")) == 38


@pytest.mark.parametrize(
    ("arguments", "saying"),
    [
        (["missing.csv"], "cannot read"),
        (["plain.csv", "--date-format", "dym"], "date_format"),
        (["ambiguous-dates.csv"], "date_format"),
        (["impossible-date.csv"], "row 3, column date"),
    ],
)
def test_a_refusal_is_explained(run, arguments, saying):
    status, printed, complaint = run(*arguments)
    assert (status, printed) == (1, "")
    assert saying in complaint


def test_a_pipe_is_read_and_a_terminal_gets_a_progress_bar(database_url):
    terminal, attached = os.openpty()
    command = [sys.executable, "-m", "overhaul", "import", "-", "--fleet", "f"]
    environment = os.environ | {"OVERHAUL_DATABASE_URL": database_url, "TQDM_NCOLS": "60", "TQDM_NROWS": "20"}
    file = (EXPORTS / "report.xlsx").read_bytes()
    done = subprocess.run(command, input=file, env=environment, stdout=subprocess.PIPE, stderr=attached, check=True)
    os.close(attached)
    with os.fdopen(terminal, "rb", buffering=0) as screen:
        assert b"Importing" in screen.read(1000)
    assert b"38  accepted" in done.stdout
