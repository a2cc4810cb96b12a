import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.http import ok, refused

PLAIN = "asset,time,kind\nKühler,12.5,failure\n007,3,preventive\nKühler,40,end\n"
EXPECTED = [
    {"asset": "007", "start": "new", "end": 3, "events": [{"time": 3, "kind": "preventive"}]},
    {"asset": "Kühler", "start": "new", "end": 40, "events": [{"time": 12.5, "kind": "failure"}]},
]


@pytest.mark.parametrize(
    "upload",
    [
        {"content": PLAIN.encode()},
        {"content": PLAIN.replace("\n", "\r\n").encode("utf-8-sig")},
        {"content": PLAIN.replace(",", "\t").encode("utf-16")},
        {"content": ("\n" + PLAIN.replace(",", " ; ").replace("asset", "Asset") + ";;\n").encode("cp1252")},
        {"files": {"file": ("events.csv", PLAIN.encode())}},
    ],
)
def test_a_plain_file_is_read_however_it_was_saved_and_only_once(client, upload):
    assert ok(client.post("/v1/fleets/f/imports", **upload))["accepted"] == 3
    again = ok(client.post("/v1/fleets/f/imports", content=PLAIN))
    assert (again["rows"], again["accepted"], again["duplicates"]) == (3, 0, 3)
    assert ok(client.get("/v1/fleets/f/histories"))["histories"] == EXPECTED


@pytest.mark.parametrize(
    ("row", "column", "saying"),
    [
        ("A,-3,failure", "time", "-3"),
        ("A,nan,failure", "time", "nan"),
        ("A,1e999,failure", "time", "inf"),
        ("A,,failure", "time", ""),
        ("A,2021-02-30,failure", "time", "2021-02-30"),
        ("A,2021-02-03,failure", "time", "date"),
        ("A,1,broken", "kind", "broken"),
        (",1,failure", "asset", "empty"),
        ("Kühler,41,failure", "time", "after the end"),
        ("A,1,5,failure", None, "more cells"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(client, row, column, saying):
    problem = refused(client.post("/v1/fleets/f/imports", content=PLAIN + row), saying=saying)
    assert [(each["row"], each["column"]) for each in problem["problems"]] == [(5, column)]
    assert ok(client.get("/v1/fleets"))["fleets"] == []


@pytest.mark.parametrize("content", [b"", b"foo,bar\n1,2", b"PK\x03\x04", b"\x81\x8d"])
def test_what_is_not_an_event_file_is_refused(calculator, content):
    refused(calculator.post("/v1/fleets/junk/imports", content=content))


@given(st.binary(max_size=30) | st.text('A1,;"\r\n.-\0 failure', max_size=40).map(str.encode))
def test_any_rows_are_imported_or_refused(calculator, rows):
    assert calculator.post("/v1/fleets/fuzz/imports", content=b"asset,time,kind\n" + rows).status_code in (200, 422)
