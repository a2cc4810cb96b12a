"""How to read a file: the fields of an import's query that are kept with the fleet."""

from typing import Any, Literal

from pydantic import Field

from overhaul.api.schemas.common import Input, Name, Text


def _column(holding: str) -> Any:
    return Field(None, description=f"The column that holds {holding}.")


def _codes(meaning: str) -> Any:
    return Field(None, description=f"The codes, comma-separated, that mean {meaning}.")


class Mapping(Input):
    """A field that is given empty switches off what would be recognised or was kept."""

    asset: Text | None = _column("the asset. A comma joins a site and a number")
    time: Text | None = _column("the date, age or meter reading. A comma joins a date and a clock time")
    kind: Text | None = _column("the kind of work")
    level: Text | None = _column("a reading taken before any action")
    level_after: Text | None = _column("a reading taken after preventive work")
    id: Text | None = _column("the order's number, by which later files correct it. A comma joins a site and a number")
    status: Text | None = _column("the order's status")
    single_asset: Name | None = Field(None, description="The asset's name, for a file with no asset column.")
    only: list[Text] | None = Field(None, description="`COLUMN:value,value`: leave out other rows. Repeatable.")
    exclude: list[Text] | None = Field(None, description="`COLUMN:value,value`: leave out these rows. Repeatable.")
    installed_at: Text | None = _column("a register's installation date")
    retired_at: Text | None = _column("a register's retirement date")
    usage_per_day: Text | None = _column("a register's daily usage")
    covariates: Text | None = Field(None, description="The columns of a register to keep, comma-separated.")
    failure: Text | None = _codes("a failure")
    preventive: Text | None = _codes("preventive work")
    replacement: Text | None = _codes("a replacement")
    inspection: Text | None = _codes("an inspection")
    end: Text | None = _codes("the end of observation")
    ignore: Text | None = _codes("work to leave out")
    skip_status: Text | None = Field(None, description="More statuses whose rows are left out, comma-separated.")
    date_format: Literal["dmy", "mdy", "ymd", "excel", "epoch"] | None = Field(
        None, description="The order of day, month and year, or what kind of date a number is."
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark, where 1.234 is in doubt.")
    encoding: Text | None = Field(None, description="Such as cp1250. Default: UTF-8 if it is that, else cp1252.")
    sheet: Text | None = Field(None, description="The sheet of a workbook. Default: the one that holds the table.")


class KeptMapping(Input):
    events: Mapping | None = None
    assets: Mapping | None = None
