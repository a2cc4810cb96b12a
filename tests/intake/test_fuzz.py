"""Any bytes give an import or a refusal."""

import io
import uuid
import zipfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.http import ok
from tests.support.imports import send

EXPORTS = Path(__file__).parents[1] / "exports"
TEXTS = [path.read_bytes() for path in sorted([*EXPORTS.glob("*.csv"), *EXPORTS.glob("*.txt")])]
PIECES = [*'0123456789,;|\t"\r\n\0 .:/-+eT=*\'²٣ü\ufeff', "2020-01-01", "13/01/20", "31.12.8999", "1000-01-01",
          "24:00", "PM", "1e308", "1e-320", "99999999", "Dec", "failure", "end", "CAN", "Total",
          "+19:59", "CET"]  # fmt: skip

pieces = st.lists(st.sampled_from(PIECES), max_size=4).map("".join)
edits = st.lists(
    st.tuples(st.integers(0, 7000), st.integers(0, 9), pieces.map(str.encode) | st.binary(max_size=3)), max_size=6
)
FORMATS = {
    "date_format": st.sampled_from(["dmy", "mdy", "ymd", "excel", "epoch"]),
    "decimal": st.sampled_from(["point", "comma"]),
}


def edited(data, changes):
    for place, length, new in changes:
        place %= len(data) + 1
        data = data[:place] + new + data[place + length :]
    return data


def check(client, file, **query):
    fleet = uuid.uuid4().hex
    ok(client.put(f"/v1/fleets/{fleet}", json={"timezone": "America/Sao_Paulo"}))
    answer = send(client, file, fleet, **query)
    if answer.status_code == 422:
        assert ok(client.get(f"/v1/fleets/{fleet}"))["assets"] == 0
        return
    report = ok(answer)
    assert report["rows"] == report["accepted"] + report["duplicates"] + report["rejected"] + sum(
        report["ignored"].values()
    )
    again = ok(send(client, file, fleet, **query))
    assert again["accepted"] == again["withdrawn"] == 0
    for path in ("histories", "events", "assets"):
        assert client.get(f"/v1/fleets/{fleet}/{path}").is_success


@given(st.binary(max_size=200) | st.binary(max_size=50).map(b"asset,time,kind\n".__add__))
def test_any_bytes(calculator, file):
    check(calculator, file)


@given(st.sampled_from(TEXTS), edits)
def test_damaged_exports(calculator, file, changes):
    check(calculator, edited(file, changes), on_error="skip")


@given(
    st.lists(st.lists(pieces, min_size=5, max_size=5), max_size=12),
    st.fixed_dictionaries({}, optional=FORMATS),
    st.booleans(),
)
def test_any_cells(calculator, rows, formats, as_register):
    file = "asset\ttime\tlevel\tid\tclock\n" + "".join("A" + "\t".join(row) + "\n" for row in rows)
    register = {"content": "assets", "installed_at": "time", "usage_per_day": "level", "covariates": "id,clock"}
    check(calculator, file, on_error="skip", **formats, **(register if as_register else {"time": "time,clock"}))


@given(
    st.dictionaries(
        st.sampled_from(["asset", "time", "id", "only", "failure", "skip_status", "encoding", "sheet"]),
        pieces,
        max_size=2,
    )
)
def test_any_query(calculator, query):
    check(calculator, "asset,time,kind,status\nA,1,failure,\n", **query)


@settings(max_examples=12)
@given(edits, st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", None]))
def test_damaged_workbooks(calculator, changes, damaged):
    file = io.BytesIO()
    with zipfile.ZipFile(EXPORTS / "report.xlsx") as whole, zipfile.ZipFile(file, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, edited(whole.read(name), changes if name == damaged else []))
    check(calculator, edited(file.getvalue(), [] if damaged else changes), on_error="skip")
