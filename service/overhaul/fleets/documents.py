"""The core's objects as the JSON documents that are stored and sent, and back."""

import math
from collections.abc import Iterable
from typing import Any

from overhaul.core.errors import Caution
from overhaul.core.history import Event, History
from overhaul.store.database import Document


def history_from(document: Document) -> History:
    fields = without_nulls(document)
    return History([Event(**event) for event in fields.pop("events", ())], **fields)


def history_document(history: History) -> Document:
    return without_nulls(
        {
            "asset": history.asset,
            "start": history.start,
            "initial_age": history.initial_age or None,
            "calendar_age": history.calendar_age if history.start == "in_service" else None,
            "earlier_preventive_period": history.earlier_preventive_period,
            "end": history.end,
            "covariates": dict(history.covariates) or None,
            "events": [without_nulls(event._asdict()) for event in history.events],
        }
    )


def warning_documents(cautions: Iterable[Caution]) -> list[Document]:
    """Each caution once, in the order given."""
    return [{"code": caution.code, "message": caution.message} for caution in dict.fromkeys(cautions)]


def without_nulls(document: Document) -> Document:
    return {name: value for name, value in document.items() if value is not None}


def finite(value: Any) -> Any:
    """`value` with `None` for every infinite number in it, as JSON has none. A NaN is a fault, never an answer."""
    if isinstance(value, float):
        if math.isnan(value):
            raise FloatingPointError("a result is not a number")
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {name: finite(item) for name, item in value.items()}
    return [finite(item) for item in value] if isinstance(value, list | tuple) else value
