"""How to read a file, and the account of what was done with it."""

from typing import Literal

from pydantic import BaseModel, Field

from overhaul.api.schemas.common import Warning
from overhaul.api.schemas.fleets import EventsStored
from overhaul.api.schemas.mappings import Mapping
from overhaul.intake.account import MOST_PROBLEMS


class ImportQuery(Mapping):
    """How to read the file."""

    content: Literal["events", "assets"] = Field("events", description="A log of events, or a register of assets.")
    on_error: Literal["refuse", "skip"] = Field(
        "refuse", description="With a bad row, store nothing, or store the good rows and list the rest."
    )
    dry_run: bool = Field(False, description="Answer as the import would, and store nothing.")


class RowProblem(BaseModel):
    row: int = Field(description="Counted from 1 at the top of the file, as a spreadsheet shows it.")
    column: str | None
    message: str


class ImportReport(EventsStored):
    """`rows` is the sum of `accepted`, `duplicates`, `ignored` and `rejected`. For a register they count assets."""

    rows: int = Field(description="Below the header, without blank rows, titles and repeated headers.")
    ignored: dict[str, int] = Field(description="Rows that were left out on purpose, by reason.")
    rejected: int = Field(description="Rows with a problem, which on_error=skip left out.")
    withdrawn: int = Field(description="Stored events that were deleted because their rows are now left out.")
    problems: list[RowProblem] = Field(description=f"At most {MOST_PROBLEMS:,} of them.")
    mapping: dict[str, str | list[str]] = Field(description="How the file was read, in the fields of the query.")
    dry_run: bool
    warnings: list[Warning]
