import csv
import io

import pytest

from tests.support.http import codes, ok, refused
from tests.support.imports import histories, send, stored, times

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
        ("A,1e999,failure", "time", "too large"),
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


ORDERS = "WONUM,ASSETNUM,WORKTYPE,STATUS,ACTSTART\n"


def counts(report):
    assert report["rows"] == sum(
        [report["accepted"], report["duplicates"], report["rejected"], *report["ignored"].values()]
    )
    return {
        name: report[name] for name in ("accepted", "corrected", "duplicates", "rejected", "withdrawn") if report[name]
    }


def test_later_files_correct_and_withdraw_orders_and_leave_what_a_clean_file_would(client):
    first = [
        "1,A,CM,COMP,2020-01-01",
        "2,A,CM,COMP,2020-02-01",
        "3,typo,CM,COMP,2020-03-01",
        "4,A,PM,WSCH,",
        "5,A,CM,COMP,2020-05-01",
    ]
    later = [
        "1,A,CM,CLOSE,2020-01-01",
        "2,A,CM,CAN,",
        "3,B,CM,CLOSE,2020-03-02",
        "4,A,PM,COMP,2020-04-01",
        "5,A,CLEAN,COMP,2020-05-01",
    ]
    assert ok(send(client, ORDERS + "\n".join(first)))["ignored"] == {"not_done": 1}
    report = ok(send(client, ORDERS + "\n".join(later), ignore="CLEAN"))
    assert counts(report) == {"accepted": 2, "corrected": 1, "duplicates": 1, "withdrawn": 2}
    assert report["ignored"] == {"cancelled": 1, "ignore": 1}
    ok(send(client, ORDERS + "\n".join(later), "clean", ignore="CLEAN"))
    assert ok(client.get("/v1/fleets/f/histories")) == ok(client.get("/v1/fleets/clean/histories"))


def test_rows_with_no_id_are_known_by_content_and_count(client):
    def sent(*rows):
        return counts(ok(send(client, "asset,time,status\n" + "\n".join(rows))))

    assert sent("A,5,done", "A,5,done", "B,5,done") == {"accepted": 3}
    assert sent("A,5.0,done", "A,6,done", "A,5,done", "A,5,done") == {"accepted": 2, "duplicates": 2}
    assert sent("A,5,cancelled", "A,5,done", "A,5,done") == {"duplicates": 2, "withdrawn": 1}
    assert sent("A,5,cancelled", "A,5,done", "A,5,done") == {"duplicates": 2}
    posted = client.post("/v1/fleets/f/events", json={"events": [{"asset": "B", "time": 5, "kind": "failure"}]})
    assert ok(posted)["duplicates"] == 1
    assert times(histories(client)[0]["A"]) == [5, 5, 6]


def test_equal_rows_are_counted_across_a_large_file(client):
    content = "asset,time,kind\n" + "".join(f"pump-{n % 7},{n % 11},failure\n" for n in range(77 * 120))
    assert counts(ok(send(client, content))) == {"accepted": 77 * 120}
    assert counts(ok(send(client, content + "pump-0,0,failure"))) == {"accepted": 1, "duplicates": 77 * 120}
    refused(send(client, content + "pump-0,x,failure"), saying=f"row {77 * 120 + 2},")


def test_a_large_file_is_stored_asset_by_asset_and_then_corrected_like_any(client):
    rows = [f"{n * 5000 % 10_007},P{n % 3},{n * 7919 % 10_007},failure,done" for n in range(10_007)]
    header = "id,asset,time,kind,status\n"
    assert counts(ok(send(client, header + "\n".join(rows)))) == {"accepted": 10_007}
    later = ["5,P0,1e5,end,done", "6,P0,0,failure,CAN", rows[7], "new,P1,7919,failure,done", "early,P2,3,end,done"]
    report = ok(send(client, header + "\n".join(later), on_error="skip"))
    assert counts(report) == {"accepted": 2, "corrected": 1, "duplicates": 1, "rejected": 1, "withdrawn": 1}
    assert ([each["row"] for each in report["problems"]], "possible_duplicates" in codes(report)) == ([6], True)
    refused(send(client, header + "late,P0,2e5,failure,done"), saying="after the end")

    in_order = sorted((row.split(",")[:4] for row in rows), key=lambda row: (row[1], int(row[2])))
    expected = [["5", "P0", "100000", "end"] if row[0] == "5" else row for row in in_order if row[0] != "6"]
    _, *exported = csv.reader(io.StringIO(client.get("/v1/fleets/f/events?format=csv").text))
    assert [row[:4] for row in exported] == [*expected, ["new", "P1", "7919", "failure"]]


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        (["1,A,CM,COMP,5", "1,A,CM,CLOSE,5"], {"accepted": 1, "duplicates": 1}),
        (["1,A,CM,APPR,4", "1,A,CM,COMP,5"], {"accepted": 1}),
        (["1,A,CM,COMP,5", "1,B,CM,COMP,5"], "another event"),
        (["1,A,CM,COMP,5", "1,A,CM,CAN,5"], "cancelled"),
    ],
)
def test_one_id_on_two_rows(client, rows, outcome):
    for fleet, each in (("f", rows), ("reversed", rows[::-1])):
        answer = send(client, ORDERS + "\n".join(each), fleet)
        if isinstance(outcome, str):
            assert refused(answer, saying=outcome)["problems"][0]["column"] == "WONUM"
        else:
            assert counts(ok(answer)) == outcome


def test_the_same_work_under_another_id_is_pointed_out(client):
    ok(send(client, ORDERS + "1,A,CM,COMP,2020-01-01", id=""))
    assert "possible_duplicates" in codes(ok(send(client, ORDERS + "1,A,CM,COMP,2020-01-01", id="WONUM")))


def test_skipping_stores_the_good_rows_and_lists_every_other(client):
    rows = [
        "1,A,CM,,1",
        "2,A,XX,,2",
        "3,A,CM,,x",
        "1,B,CM,,1",
        "4,A,end,,9",
        "5,A,CM,,10",
        "6,A,CM,,2020-01-01",
        "7,A,CM,,1,5",
    ]
    report = ok(send(client, ORDERS + "\n".join(rows), on_error="skip"))
    assert counts(report) == {"accepted": 2, "rejected": 6}
    assert [(each["row"], each["column"]) for each in report["problems"]] == [
        (3, "WORKTYPE"), (4, "ACTSTART"), (5, "WONUM"), (7, "ACTSTART"), (8, "ACTSTART"), (9, None),
    ]  # fmt: skip
    assert stored(client, "id") == ["1", "4"]


def test_very_many_problems_are_counted_but_not_all_listed(client):
    content = "asset,time\n" + "A,x\n" * 1500
    refused(send(client, content), saying="1,500 rows have problems")
    report = ok(send(client, content, on_error="skip"))
    assert (report["rejected"], len(report["problems"])) == (1500, 1000)


def test_a_dry_run_answers_as_the_import_would_and_stores_nothing(client):
    rehearsed = ok(send(client, PLAIN, dry_run=True, failure="F"))
    assert ok(client.get("/v1/fleets"))["fleets"] == []
    assert ok(send(client, PLAIN, failure="F")) == rehearsed | {"dry_run": False}
    before = ok(client.get("/v1/fleets/f"))
    assert ok(send(client, PLAIN, dry_run=True, exclude="asset:007"))["withdrawn"] == 1
    assert ok(client.get("/v1/fleets/f")) == before


def test_unknown_codes_are_listed_with_their_counts_and_add_to_the_kept_mapping(client):
    content = "Pump,When,Job\nA,13/01/2020,Z1\nA,14/01/2020,Z2\nB,15/01/2020,Z1\n"
    refused(send(client, content), "asset", "'Pump', 'When', 'Job'")
    columns = {"asset": "pump", "time": "When", "kind": "Job"}
    problems = refused(send(client, content, **columns))["problems"]
    assert [each["message"].partition(" is ")[0] for each in problems] == ["'Z1' (2 rows)", "'Z2' (1 row)"]
    ok(send(client, content, **columns, failure="Z1", preventive="z2"))
    ok(client.put("/v1/fleets/f", json={"observed_from": "2020-01-01"}))

    report = ok(send(client, "Job,When,Pump\nZ1,01/02/2020,A\nZ3,02/03/2020,A\n", failure="Z3"))
    assert stored(client, "at", "kind")[3:] == [(f"2020-{day}T00:00:00+00:00", "failure") for day in ("02-01", "03-02")]
    assert codes(report) == {"date_format_assumed"}
    fleet = ok(client.get("/v1/fleets/f"))
    assert fleet["mapping"] == {"events": columns | {"failure": "Z1,Z3", "preventive": "z2", "date_format": "dmy"}}
    assert ok(client.put("/v1/fleets/copy", json={"mapping": fleet["mapping"]}))["mapping"] == fleet["mapping"]

    assert "mapping_not_used" in codes(ok(send(client, "asset,date,type\nA,04/25/2020,CM")))
    assert stored(client, "at")[-1].startswith("2020-04-25")
    assert ok(client.patch("/v1/fleets/f", json={"mapping": None}))["mapping"] is None
    refused(send(client, content), "asset")


def test_exported_events_stay_text_in_a_spreadsheet_and_import_to_the_same(client):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", 'f,"g"', "00417", "Kühler"]
    ok(client.put("/v1/fleets/f", json={"timezone": "Europe/Oslo"}))
    events = [
        {"id": name, "asset": name, "at": "2021-10-31T01:30:00.25Z", "kind": "inspection", "level": -1.234}
        for name in names
    ]
    ok(client.post("/v1/fleets/f/events", json={"events": [*events, events[0] | {"id": None}]}))
    exported = client.get("/v1/fleets/f/events", headers={"Accept": "text/csv"})
    assert exported.headers["content-type"].startswith("text/csv")
    assert exported.content == client.get("/v1/fleets/f/events?format=csv").content
    rows = list(csv.DictReader(io.StringIO(exported.text)))
    assert (
        [row["asset"] for row in rows[:5]] == [row["id"] for row in rows[:5]] == ["'=1+1", "'+a", "'-b", "'@c", "''=d"]
    )
    assert counts(ok(send(client, exported.content))) == {"duplicates": 10}
    refused(client.get("/v1/fleets/none/events?format=csv"), "fleet", status=404)


def test_a_register_gives_dates_and_covariates_and_can_be_sent_again(client):
    content = (
        "Equipment;Start-up date;Retired;Length;Make;Owner\n"
        "001;25.03.2001;31.12.9999;1.234,5;ABB;Smith\n002;00.00.0000;;;7;Jones\n003;1999;01.02.2020;n/a;;Smith\n"
    )
    report = ok(send(client, content, content="assets", covariates="length,Make"))
    assert (counts(report), codes(report)) == ({"accepted": 3}, {"unused_columns", "bare_years"})
    assert counts(ok(send(client, content, content="assets"))) == {"duplicates": 3}
    ok(send(client, "asset,duty\n001,2", content="assets", covariates="duty"))
    assert ok(client.get("/v1/fleets/f/assets"))["assets"] == [
        {
            "asset": "001",
            "installed_at": "2001-03-25T00:00:00+00:00",
            "covariates": {"length": 1234.5, "Make": "ABB", "duty": 2},
        },
        {"asset": "002", "covariates": {"Make": "7"}},
        {"asset": "003", "installed_at": "1999-01-01T00:00:00+00:00", "retired_at": "2020-02-01T00:00:00+00:00"},
    ]


@pytest.mark.parametrize(
    ("row", "column", "saying"),
    [
        ("A,2021-01-01,", "asset", "earlier row"),
        ("B,2021-01-01,2020-01-01", "retired", "before installed_at"),
        ("B,44000,", "installed", "date_format"),
    ],
)
def test_a_bad_row_of_a_register_stores_nothing(client, row, column, saying):
    content = "asset,installed,retired\nA,2020-01-01,\n" + row
    problems = refused(send(client, content, content="assets"), saying=saying)["problems"]
    assert [(each["row"], each["column"]) for each in problems] == [(3, column)]
    assert ok(client.get("/v1/fleets"))["fleets"] == []
    assert counts(ok(send(client, content, content="assets", on_error="skip"))) == {"accepted": 1, "rejected": 1}
