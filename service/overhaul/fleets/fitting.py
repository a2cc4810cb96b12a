"""The fit that a request asks for, as the document that is stored."""

from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.fitting.earlier_life import fit_old_assets, with_period
from overhaul.core.fitting.fit import fit
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.prediction.remaining import remaining_life
from overhaul.core.registry import family_of
from overhaul.fleets.documents import finite, warning_documents
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document

_MOST_LEFT_OUT = 0.05


def fit_subject(subject: Subject) -> Document:
    """Inline histories are taken as written. For a stored fleet, the fit chooses what it must assume."""
    request, details = subject.request, {}
    options = {name: request[name] for name in ("estimator", "confidence", "ties") if name in request}
    if request.get("asset_frailties") and not subject.model.frailty:
        raise InputError("asset_frailties", 'needs "frailty": "gamma" in the model')
    if subject.fleet:
        _leave_out_odd_starts(subject)
    histories, period = subject.histories, None
    with subject.blaming_stored_data():
        if subject.fleet:
            found, period = fit_old_assets(subject.model, histories, **options)
        else:
            found = fit(subject.model, histories, **options)
    if request.get("asset_frailties"):
        details["asset_frailties"] = [_frailty(found.model, with_period(each, period)) for each in histories]

    document = vars(found) | {
        "model": found.model.document(),
        "earlier_preventive_period": period,
        "warnings": warning_documents([*found.warnings, *subject.cautions]),
        "data": {
            "assets": len(histories),
            "failures": sum(history.count("failure") for history in histories),
            "preventive_events": sum(history.count("preventive") for history in histories),
        },
        "time_unit": subject.time_unit,
    }
    del document["details"]
    return dict(finite({**document, **found.details, **details}))


def _frailty(model: Model, history: History) -> Document:
    return {"asset": history.asset, "frailty": remaining_life(model, history).state["frailty"]}


def _leave_out_odd_starts(subject: Subject) -> None:
    """A few assets whose start the model cannot take do not stop the fit; more do."""
    family, usable, odd = family_of(subject.model, complete=False), [], []
    for history in subject.histories:
        try:
            family.check_start(subject.model, history)
            usable.append(history)
        except InputError:
            odd.append(history)
    if odd and len(odd) < _MOST_LEFT_OUT * len(subject.histories):
        message = (
            f"Left out {counted(len(odd), 'asset')} with a start that {family.name} cannot take "
            f"({examples([history.asset or '' for history in odd])}). Give them an `installed_at` or a `start`."
        )
        subject.histories = usable
        subject.cautions.append(Caution("assets_left_out", message))
