import json
import re
from pathlib import Path

import pytest

from tests.support.http import ok

SLOW = re.compile(r"fit.*(stationary|after-repair|unread|ard1)|bp-fit")
CASES = [
    pytest.param(case, id=f"{file.stem}/{case['name']}", marks=[pytest.mark.slow] if SLOW.search(case["name"]) else [])
    for file in sorted(Path(__file__).parent.glob("*.json"))
    for case in json.loads(file.read_text())
]


@pytest.mark.parametrize("case", CASES)
def test_reference_case(calculator, case):
    answer = ok(calculator.post(case["path"], json=case["request"]))
    for wanted in case["expect"]:
        found = answer
        for step in wanted["at"].split("."):
            found = found[int(step) if isinstance(found, list) else step]
        if {"rel", "abs"} & wanted.keys():
            close = pytest.approx(wanted["value"], rel=wanted.get("rel", 0), abs=wanted.get("abs", 0))
            assert found == close, wanted["at"]
        elif "value" in wanted:
            assert found == wanted["value"], wanted["at"]
        if {"min", "max"} & wanted.keys():
            assert wanted.get("min", found) <= found <= wanted.get("max", found), wanted["at"]
