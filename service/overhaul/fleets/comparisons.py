"""Two wear models side by side."""

from overhaul.core.errors import InputError
from overhaul.core.model import Model
from overhaul.core.registry import family_of
from overhaul.core.wear.comparison import compare
from overhaul.core.wear.family import WearFamily
from overhaul.core.wear.wearing import Wearing
from overhaul.fleets.documents import finite, warning_documents
from overhaul.store.database import Database, Document


def comparison(database: Database, request: Document) -> Document:
    period = request.get("repair_period")
    first, second = (_wearing(index, document, bool(period)) for index, document in enumerate(request["models"]))
    found = compare(first, second, request["time"], period)
    return dict(finite(vars(found) | {"warnings": warning_documents(found.warnings)}))


def _wearing(index: int, document: Document, repaired: bool) -> Wearing:
    model = Model.from_document(document)
    try:
        if not isinstance(family := family_of(model), WearFamily):
            raise InputError(
                "model.family", f"must be a model of measured wear, such as gamma_process, not {family.name}"
            )
        return family.wearing(model, repaired=repaired)
    except InputError as error:
        raise InputError(error.field.replace("model", f"models.{index}", 1), error.message) from None
