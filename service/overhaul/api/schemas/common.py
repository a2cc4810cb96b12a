"""The building blocks of every schema."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from overhaul.core.history import LONGEST_TIME
from overhaul.intake.records import LONGEST_NAME, name_fault
from overhaul.store.database import Document


class Input(BaseModel):
    """A part of a request. Unknown fields are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def document(self) -> Document:
        """The fields that were sent, without those sent as null at the top level."""
        return {name: value for name, value in self.changes().items() if value is not None}

    def changes(self) -> Document:
        """The fields that were sent, nulls too."""
        return self.model_dump(exclude_unset=True, by_alias=True)


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _usable_name(name: str) -> str:
    if fault := name_fault(name):
        raise ValueError(fault)
    return name


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("holds a null character")
    return text


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Time = Annotated[Number, Field(ge=0, le=LONGEST_TIME)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Name = Annotated[
    str,
    Field(min_length=1, max_length=LONGEST_NAME),
    BeforeValidator(_whole_number_as_text),
    AfterValidator(_usable_name),
]
Text = Annotated[str, Field(max_length=2000), AfterValidator(_storable)]
Date = Annotated[Text, Field(description="ISO 8601. With no offset, a clock time in the fleet's time zone.")]
Cursor = Annotated[str | None, Field(description="Send it as `cursor` for the next page; null on the last.")]


class Warning(BaseModel):
    """Something to know before acting on the answer."""

    code: str = Field(description="Stable, for programs.")
    message: str
