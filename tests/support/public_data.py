"""Public data sets, which are not ours to ship. Tests that need one are skipped where it is absent."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("OVERHAUL_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))


def public_file(name):
    if not (FOLDER / name).is_file():
        pytest.skip(f"{name} is not in {FOLDER}; set OVERHAUL_TEST_DATA")
    return (FOLDER / name).read_bytes()
