"""The fit that a request asks for, as the document that is stored."""

from overhaul.core.fitting.fit import fit
from overhaul.fleets.documents import finite, warning_documents
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document


def fit_subject(subject: Subject) -> Document:
    request, histories = subject.request, subject.histories
    options = {name: request[name] for name in ("estimator", "confidence", "ties") if name in request}
    with subject.blaming_stored_data():
        found = fit(subject.model, histories, **options)
    document = vars(found) | {
        "model": found.model.document(),
        "warnings": warning_documents([*found.warnings, *subject.cautions]),
        "data": {
            "assets": len(histories),
            "failures": sum(history.count("failure") for history in histories),
            "preventive_events": sum(history.count("preventive") for history in histories),
        },
        "time_unit": subject.time_unit,
    }
    del document["details"]
    return dict(finite({**document, **found.details}))
