"""How to read a file, and the account of what was done with it."""

from pydantic import BaseModel, Field

from overhaul.api.schemas.common import Input, Warning
from overhaul.api.schemas.fleets import EventsStored


class ImportQuery(Input):
    """How to read the file."""


class RowProblem(BaseModel):
    row: int = Field(description="Counted from 1 at the top of the file, as a spreadsheet shows it.")
    column: str | None
    message: str


class ImportReport(EventsStored):
    rows: int
    ignored: dict[str, int]
    problems: list[RowProblem]
    mapping: dict[str, str] = Field(description="The column that each field was read from.")
    warnings: list[Warning]
