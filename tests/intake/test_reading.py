"""From bytes to events, with no database."""

import io
import zipfile
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from overhaul.core.errors import InputError
from overhaul.intake import workbook as workbooks
from overhaul.intake.account import Account
from overhaul.intake.batch import Batch
from overhaul.intake.instants import format_instant
from overhaul.intake.log import LogReading
from overhaul.intake.mapping import Wishes
from overhaul.intake.records import RefusedError
from overhaul.intake.table import open_table
from tests.support.imports import workbook


class Read:
    def __init__(self, file, zone="UTC", **query):
        self.account, wishes = Account(), Wishes("events", query, {})
        with open_table(io.BytesIO(file.encode() if isinstance(file, str) else file), wishes, self.account) as table:
            self.batch = Batch(LogReading(table, wishes, ZoneInfo(zone), self.account).chunks(lambda _: None))
        self.account.check()
        self.codes = {caution.code for caution in self.account.cautions}

    def __getitem__(self, name):
        rows = self.batch.rows
        live = np.flatnonzero(self.batch.live)
        values = getattr(rows, "moment" if name in ("at", "time") else name)[live[np.argsort(rows.position[live])]]
        if name in ("asset", "kind"):
            return np.array(list(getattr(self.batch, f"{name}s")))[values].tolist()
        if name == "at":
            return [format_instant(instant)[:19] for instant in values.tolist()]
        return [None if each != each else each for each in (values.view(float) if name == "time" else values).tolist()]


def column(*cells, separator="\t", **query):
    return Read(f"asset{separator}time\n" + "".join(f'A{separator}"{cell}"\n' for cell in cells), **query)


def refusal(field, saying, read, *arguments, **query):
    with pytest.raises(InputError, match=saying) as caught:
        read(*arguments, **query)
    assert caught.value.field == field


@pytest.mark.parametrize(
    "cell",
    [
        "2023-12-15T19:40", "2023-12-15 19:40:00.000", "2023-12-15T20:40:00+01:00", "2023-12-15 14:40 -0500",
        "2023/12/15 19:40:00+00", "2023.12.15 19:40", "2023-12-15-19.40.00.000000", "2023-12-15 19:40 UTC",
        "20231215T194000Z", "15/12/2023 19:40", "15.12.2023 19.40", "15. 12. 2023 19:40", "15-12-23 19:40",
        "12/15/23 7:40 PM", "12/15/2023, 7:40:00\u202fpm", "15-DEC-23 07.40.00.000000 PM", "15DEC2023:19:40:00",
        "Dec 15, 2023 7:40 p.m.", "Friday, December 15th, 2023 at 7:40 PM", "15. Dezember 2023 19:40 Uhr",
        "15 déc. 2023 19h40", "2023年12月15日 19:40", "Fri 15/12/2023 19:40", "Fri, 15 Dec 2023 19:40:00 GMT",
    ],
)  # fmt: skip
def test_spellings_of_one_instant(cell):
    assert column(cell)["at"] == ["2023-12-15T19:40:00"]


@pytest.mark.parametrize(
    ("cell", "date_format", "expected"),
    [
        ("45275,81944444", "excel", "2023-12-15T18:40:00"),
        ("1702669200", "epoch", "2023-12-15T19:40:00"),
        ("1702669200000", "epoch", "2023-12-15T19:40:00"),
        ("20231215", "ymd", "2023-12-14T23:00:00"),
        ("20231215204000", "ymd", "2023-12-15T19:40:00"),
        ("23/12/15 12:00 AM", "ymd", "2023-12-14T23:00:00"),
        ("1/2/65 12:30 PM", "mdy", "1965-01-02T11:30:00"),
        ("15.12.2023 24:00:00", None, "2023-12-15T23:00:00"),
        ("2023-10-29 02:30 CET", None, "2023-10-29T01:30:00"),
        ("2023-10-29 02:30 CEST", None, "2023-10-29T00:30:00"),
        ("2023-10-28 24:00", None, "2023-10-28T22:00:00"),
        ("2023-10-29 12:00", None, "2023-10-29T11:00:00"),
    ],
)
def test_clock_times_are_in_the_fleets_zone(cell, date_format, expected):
    read = column(cell, zone="Europe/Berlin", **({"date_format": date_format} if date_format else {}))
    assert (read["at"], read.codes) == ([expected], {"kind_assumed"})


@pytest.mark.parametrize("cell", ["2023-03-26 02:30", "2023-10-29 02:30"])
def test_a_time_that_the_clocks_skipped_or_repeated_is_pointed_out(cell):
    assert "clock_change" in column(cell, zone="Europe/Berlin").codes


@pytest.mark.parametrize(
    "cell",
    ["2023-02-29", "31/04/2023", "13/13/2023", "2023-01-01 24:01", "2023-01-01 13:00 PM", "2023-01-01 10:00 EST",
     "0001-01-01", "15 Jui 2023", "Dec 2023", "2023-01-01 7", "15/12", "15 Dec 2023 (approx.)"],
)  # fmt: skip
def test_what_is_no_date_is_refused(cell):
    with pytest.raises(RefusedError):
        column(cell)


def test_the_last_row_can_settle_day_and_month_for_all():
    doubtful = ["03/04/2020"] * 12_000
    assert column(*doubtful, "13/04/2020")["at"][0].startswith("2020-04-03")
    assert column(*doubtful[:1], "04/13/2020")["at"][0].startswith("2020-03-04")
    assert column("04/04/2020")["at"] == ["2020-04-04T00:00:00"]
    assert "date_format_assumed" in column("03.04.2020").codes
    refusal("date_format", "both ways", column, "03/04/2020", "2020-04-13")
    refusal("date_format", "'13/04/2020'.*'04/13/2020'", column, "13/04/2020", "04/13/2020")
    refusal("date_format", "ymd", column, "21/03/04", "22/05/28")


@pytest.mark.parametrize(
    ("cells", "separator", "query", "expected"),
    [
        (["1.234", "2.5"], ";", {}, [1.234, 2.5]),
        (["1.234", "2,5"], ";", {}, [1234, 2.5]),
        (["1,234", "12,345.5"], ",", {}, [1234, 12345.5]),
        (["1,234", "1,234,567"], ",", {}, [1234, 1234567]),
        (["1.234"], ",", {}, [1.234]),
        (["1,234"], ";", {}, [1.234]),
        (["1.234"], ";", {"decimal": "comma"}, [1234]),
        (["1 234,5", "1'234,5", "1\xa0234", "1,5E+03"], ";", {}, [1234.5, 1234.5, 1234, 1500]),
    ],
)
def test_the_decimal_mark_is_settled_for_a_column(cells, separator, query, expected):
    assert column(*cells, separator=separator, **query)["time"] == expected


@pytest.mark.parametrize(("cell", "separator"), [("1,234", ","), ("1.234", ";"), ("1,234", "\t")])
def test_a_mark_that_may_group_thousands_is_not_guessed(cell, separator):
    refusal("decimal", cell, column, cell, separator=separator)


@pytest.mark.parametrize(
    "file",
    [
        "asset,time\rKühler,1\r007,2\r",
        "sep=;\r\nAsset ID;Time (h)\r\nKühler;1\r\n=\"007\";2\r\n\x1a",
        "Pump report, 2024\nAsset: all,\n\n,asset,time,\n,Kühler,1,\n,,,\n,007,2\nTotal,,3\nPrinted 1 May 2024\n",
        "Page 1\nasset\ttime\n-----\t----\nKu\u0308hler\t1\nPage 2\n\ufeffASSET\tTIME\n007\xa0\t2\n2 rows selected",
        'asset,text,time\nKühler,"Seal" leaks,1\n007,"two\nlines, 2"" pipe",2',
        "List 1\n|asset |text|time|\n|------------------|\n|Kühler|a|\"b|   1|\n"
        "List 2\n|007   |    |   2|\n|*     |    |   3|",
        "Asset:,all,Date:,today\nasset,time\nKühler,1\n007,2",
        "```csv\nasset,time\nKühler,1\n007,2\n```\n",
        "asset time\nKühler   1\n007      2\n",
        "asset,time\nKühler,1\n007,2".encode("utf-16-be"),
        "asset,time\nKühler,1\n007,2".encode("utf-32"),
    ],
)  # fmt: skip
def test_layouts_of_one_table(file):
    read = Read(file)
    assert (read["asset"], read["time"]) == (["Kühler", "007"], [1, 2])
    assert read.account.rows == 2 + read.account.ignored["footer"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r\r\n", "\r"])
def test_rows_keep_their_numbers_wherever_the_blocks_of_a_file_end(monkeypatch, ending):
    rows = ["asset,time,note", "A,1,", "B,2,x", '"C",3,"y', 'z"', "D,4,", "", "E,5", "F,6,", "Asset,Time,Note", "G,7,"]
    for size in range(9, 60):
        monkeypatch.setattr("overhaul.intake.text._BLOCK", size)
        read = Read(ending.join(rows))
        assert (read["asset"], read["position"]) == ([*"ABCDEFG"], [2, 3, 4, 5, 7, 8, 10])


def test_a_note_is_found_behind_an_empty_first_cell():
    read = Read("note,asset,time\n,A,1\n,Total,2\n,,Page 1\nx,B,3\n")
    assert (read["asset"], read.account.ignored) == (["A", "B"], {"footer": 2})


def test_assets_that_look_like_decoration_are_kept():
    names = ["Total", "Page 1", "Report", "-", "*", "asset"]
    assert Read("Report\nasset,date\n" + "".join(f"{name},2020-01-01\n" for name in names))["asset"] == names


@pytest.mark.parametrize("rest", ['B,2,ok\nC,3,"fine"\n', "B,2,ok\n" * 200_000], ids=["short", "long"])
def test_an_open_quote_never_swallows_rows(rest):
    with pytest.raises(RefusedError) as caught:
        Read('asset,time,text\nA,0,\nA,1,"2 inch\n' + rest)
    assert [(row, "quote" in message) for row, _, message in caught.value.problems] == [(3, True)]


def test_one_late_byte_decides_the_encoding_and_an_override_is_obeyed():
    start = b"asset,time,text\n" + (b"A,1," + b"x" * 1000 + b"\n") * 300
    assert Read(start + "Kühler,2".encode("cp1252"))["asset"][-1] == "Kühler"
    assert Read("asset,time\nŁódź,1".encode("cp1250"), encoding="cp1250")["asset"] == ["Łódź"]
    refusal("encoding", "line 302", Read, start + b"\x81,2")
    for encoding in ("klingon", "hex", "unicode_escape"):
        refusal("encoding", encoding, Read, start, encoding=encoding)


def test_a_text_that_was_cut_inside_a_character_garbles_no_name():
    start = "asset,time,text\nKühler,1,überpr".encode()
    assert Read(start + b"\xc3\n")["asset"] == ["Kühler"]
    with pytest.raises(RefusedError, match="encoding"):
        Read(start + b"\nK\xfchler,2")


def test_columns_are_recognised_by_rank_and_joined():
    read = Read("Site,No,Order,Date,Time,Hours\nN,1,7,2020-01-13,08:30,3", asset="Site,No", id="Site,Order")
    assert (read["asset"], read["id"], read["at"]) == (["N/1"], ["N/7"], ["2020-01-13T08:30:00"])
    sap = Read("asset,d,t\nA,20200113,083000", time="d,t", date_format="ymd")
    assert sap["at"] == Read("asset;d;t\nA;43843;0,354166667", time="d,t", date_format="excel")["at"] == read["at"]
    assert "several_sites" in Read("SITEID,ASSETNUM,time\nN,1,5\nS,1,6").codes
    assert "id_not_used" in Read("work order,asset,time\n7,A,1\n7,B,1\n,A,2").codes
    assert "future_dates" in Read("asset,date\nA,2202-01-01").codes
    assert "numbers_as_ages" in Read("asset,date\nA,43843").codes
    assert Read("asset,time,reading\nA,0,1.5")["kind"] == ["inspection"]


@pytest.mark.parametrize(
    ("file", "query", "field", "saying"),
    [
        ("asset,date,time\nA,2020-01-01,5", {}, "time", "'date' or 'time'"),
        ("asset,x,x\nA,1,2", {"time": "x"}, "time", "2 columns"),
        ("asset,time\nA,1", {"kind": "job"}, "kind", "no column 'job'"),
        ("asset,time\nA,1", {"failure": "F"}, "kind", "missing"),
        ("asset,time\nA,1", {"skip_status": "X"}, "status", "missing"),
        ("asset,time\nA,1", {"only": ["mode"]}, "only", "COLUMN:value"),
        ("asset,time\nA,1", {"exclude": ["mode:a"]}, "exclude", "no column 'mode'"),
        ("asset,time\nA,1", {"covariates": "time"}, "covariates", "content=assets"),
        ("asset,time\nA,1", {"failure": "F", "ignore": "f"}, "ignore", "one meaning"),
        ("<html><table><tr><td>asset", {}, "file", "save it as CSV"),
        pytest.param("asset,time\n" + "," * 1_200_000, {}, "file", "longer than", id="endless line"),
    ],
)
def test_a_file_that_does_not_fit_its_query_names_the_field(file, query, field, saying):
    refusal(field, saying, Read, file, **query)


def test_filters_and_statuses_leave_rows_out_with_their_reason():
    rows = [
        "seal,TECO CNF",
        '"a, b",REL',
        "other,TECO",
        ",TECO",
        "seal,REL DLFL",
        "seal,CRTD MANC",
        "seal,REL HOLD",
        "Seal,UPHOLD",
    ]
    file = "asset,time,mode,status\n" + "".join(f"A,{n},{row}\n" for n, row in enumerate(rows))
    read = Read(file, only=['mode:seal,"a, b"', "mode:(blank),typo"], exclude=["mode:(blank)"], skip_status="hold")
    assert read["time"] == [0, 1, 7]
    assert read.account.ignored == {"only": 1, "exclude": 1, "cancelled": 1, "not_done": 1, "skip_status": 1}
    assert {"unknown_status", "filter_unmatched"} <= read.codes


def test_a_second_column_refines_the_kind_or_the_status():
    file = "asset,time,type,sub,system,user\nA,1,CM,seal,COMP,OK\nA,2,CM,clean,COMP,\nA,3,CM,,CAN,OK\nA,4,CM,,COMP,FALS"
    read = Read(file, kind="type,sub", ignore="CM/clean", status="system,user", skip_status="FALS")
    assert (read["time"], read.account.ignored) == ([1], {"ignore": 1, "cancelled": 1, "skip_status": 1})


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(LogReading, "most_rows", 3)
    assert column(1, 2, 3)["time"] == [1, 2, 3]
    refusal("file", "more than 3 rows", column, 1, 2, 3, 4)


def test_a_workbooks_cells_keep_their_meaning():
    rows = [
        {"B3": "Asset", "C3": "Date", "D3": "Time", "E3": "Planned", "F3": "Level"},
        [None, 101.0, date(2020, 1, 2), time(8, 30), False, 1.234],
        [None, "101.0000", datetime.fromisoformat("2020-01-02"), timedelta(hours=24), True],
    ]
    file = workbook(Notes=[["Read me"]], Empty=[], Log=rows)
    read = Read(file, kind="Planned", failure="FALSE", preventive="TRUE")
    assert (read["asset"], read["kind"], read["level"]) == (
        ["101", "101.0000"],
        ["failure", "preventive"],
        [1.234, None],
    )
    assert (read["at"], read["position"]) == (["2020-01-02T08:30:00", "2020-01-03T00:00:00"], [4, 5])


def test_a_sheet_is_never_picked_by_chance():
    file = workbook(Y2020=[["asset", "time"], ["A", 1]], Y2021=[["asset", "time"], ["A", 2]])
    refusal("sheet", "'Y2020', 'Y2021'", Read, file)
    refusal("sheet", "'Y2020', 'Y2021'", Read, file, sheet="Y2022")
    assert Read(file, sheet="y2021")["time"] == [2]


def test_a_small_workbook_that_would_fill_the_memory_is_refused(monkeypatch):
    refusal("file", "cells", Read, workbook(Log=[["asset", "time"], {"XFD1048576": 1}]))
    file = io.BytesIO(workbook(Log=[["asset", "time"]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**21)
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED", 2**20)
    refusal("file", "unpacks to 2 MB", Read, file.getvalue())
    understated = file.getvalue().replace((2**21).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    refusal("file", "damaged", Read, understated)
