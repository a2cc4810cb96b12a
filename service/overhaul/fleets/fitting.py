"""The fit that a request asks for, as the document that is stored."""

import numpy as np

from overhaul.core.columns import Columns, count
from overhaul.core.errors import InputError
from overhaul.core.fitting.choosing import Choice, choose_and_fit
from overhaul.core.fitting.earlier_life import with_period
from overhaul.core.fitting.selection import AUTO, Selection
from overhaul.core.prediction.lives import lives_of
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets import single_lives
from overhaul.fleets.documents import finite, warning_documents
from overhaul.fleets.posteriors import posterior_document
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document


def fit_subject(subject: Subject) -> Document:
    """The subject keeps only the histories that were fitted."""
    request, model = subject.request, subject.model
    options: Document = {name: request[name] for name in ("estimator", "confidence", "ties") if name in request}
    if request.get("asset_frailties") and not model.frailty and model.family != AUTO:
        raise InputError("asset_frailties", 'needs "frailty": "gamma" in the model')
    repairable = subject.fleet.setting("repairable") if subject.fleet else True
    if repairable is None and not (repairable := not single_lives.look_like_single_lives(subject.histories)):
        subject.cautions.append(single_lives.INFERRED)
    options |= {"stored": bool(subject.fleet), "costs": subject.setting("costs"), "repairable": repairable}
    with subject.blaming_stored_data():
        choice = choose_and_fit(model, subject.histories, draws=True, **options)
    found = choice.fit
    histories = subject.histories = choice.histories
    document = {name: value for name, value in vars(found).items() if name != "details"} | {
        "model": found.model.document(),
        "earlier_preventive_period": choice.period,
        "warnings": warning_documents([*found.warnings, *subject.cautions]),
        "data": {
            "assets": len(histories),
            "failures": count(histories, "failure"),
            "preventive_events": count(histories, "preventive"),
            "readings": int(np.count_nonzero(~np.isnan(Columns(histories).level))),
        },
        "time_unit": subject.time_unit,
        **found.details,
    }
    if choice.selection:
        document |= {"reason": choice.selection.reason, "candidates": _candidates(choice.selection)}
    if choice.selection and subject.fleet and sees_failures(family_of(found.model)):
        document["posterior"] = posterior_document(found.model, histories, request, repairable=repairable)
    if request.get("asset_frailties") and found.model.frailty:
        document["asset_frailties"] = _frailties(choice)
    return dict(finite(document))


def _candidates(selection: Selection) -> list[Document]:
    least = min(each.attempt.fit.aic for each in selection.candidates if each.attempt)
    return [
        {"model": each.model.document(), "chosen": False, "error": each.refusal}
        if not each.attempt
        else {
            "model": each.attempt.fit.model.document(),
            "chosen": each.attempt is selection.chosen,
            **{name: getattr(each.attempt.fit, name) for name in ("log_likelihood", "aic", "bic")},
            "aic_above_best": each.attempt.fit.aic - least,
        }
        for each in selection.candidates
    ]


def _frailties(choice: Choice) -> list[Document]:
    histories = [with_period(history, choice.period) for history in choice.histories]
    frailties = lives_of([choice.fit.model], histories).states()["frailty"].tolist()
    return [{"asset": history.asset, "frailty": frailty} for history, frailty in zip(histories, frailties, strict=True)]
