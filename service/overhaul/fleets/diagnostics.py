"""Diagnostics, from a request document to its answer. No answer's size grows with the fleet."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np

from overhaul.core.columns import count
from overhaul.core.errors import Caution, InputError, within
from overhaul.core.evidence import curves, trends
from overhaul.core.evidence.ratios import ratio_tests
from overhaul.core.evidence.residuals import FEWEST_FAILURES, Residuals
from overhaul.core.failure.intensity import COVARIATE_SETTINGS
from overhaul.core.failure.ties import merge_ties
from overhaul.core.fitting.choosing import choose_and_fit
from overhaul.core.fitting.earlier_life import with_period
from overhaul.core.fitting.selection import AUTO, without_odd_starts
from overhaul.core.model import Model
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets import fleet as fleets
from overhaul.fleets import sources
from overhaul.fleets.documents import finite, warning_documents
from overhaul.fleets.sources import Subject
from overhaul.store.database import Database, Document

_MOST_LISTED = 1000


@dataclass(frozen=True)
class _Fitted:
    """A complete `model`; the same with what was `estimated` left `free`; and its log-likelihood, if known."""

    model: Model
    free: Model
    estimated: list[str]
    peak: float | None


def diagnose(database: Database, request: Document) -> Document:
    subject, fitted = _read(database, request)
    histories, confidence = subject.histories, request.get("confidence", 0.95)
    residuals = Residuals(fitted.model, histories) if fitted else None
    answer: Document = _cumulative(subject, residuals) | {
        "kaplan_meier": _points(curves.interval_survival(histories, confidence), "survival"),
        "trend_tests": {
            test.__name__: _trend(test(histories), confidence) for test in (trends.laplace, trends.lewis_robinson)
        },
    }
    cautions = []
    if None in answer["trend_tests"].values():
        cautions.append(Caution("no_trend_test", "There are too few failures on any one asset for a test of trend."))
    if any(event.kind in ("preventive", "replacement") for history in histories for event in history.events):
        message = "The trend tests take no account of preventive work and replacements, which can hide ageing."
        cautions.append(Caution("trend_with_planned_work", message))
    if fitted and residuals:
        tests = ratio_tests(fitted.free, histories, fitted.estimated, fitted.peak)
        answer |= {
            "model": fitted.model.document(),
            "residuals": _residuals(residuals, confidence),
            "goodness_of_fit": _goodness(residuals, fitted, confidence, cautions),
            "likelihood_ratio_tests": [asdict(each) | _verdict(each.p_value, confidence) for each in tests],
        }
    return evidence_for(subject, answer, cautions)


def mean_cumulative(database: Database, request: Document) -> Document:
    """That part of `diagnose` alone, which takes no further fit."""
    subject, fitted = _read(database, request)
    residuals = Residuals(fitted.model, subject.histories) if fitted else None
    return evidence_for(subject, _cumulative(subject, residuals), ())


def evidence_for(subject: Subject, fields: Document, cautions: Iterable[Caution]) -> Document:
    basis = {"fit": subject.fit and subject.fit.key, "time_unit": subject.time_unit}
    stated = {name: value for name, value in basis.items() if value}
    return {**finite(fields), **stated, "warnings": warning_documents([*cautions, *subject.cautions])}


def unfitted(subject: Subject) -> Model:
    """The model to fit anew. For a stored fit that is the one it was asked for, with any overrides held."""
    if not subject.fit or "model" not in subject.fit.request:
        return subject.model
    asked, overrides = Model.from_document(subject.fit.request["model"]), subject.request.get("overrides", {})
    held = {name: value for name, value in overrides.items() if name in subject.model.parameters}
    settings = {**asked.settings, **{name: value for name, value in overrides.items() if name not in held}}
    asked = replace(asked, parameters={**asked.parameters, **held}, settings=settings)
    return _as_chosen(asked, subject.model) if held else asked


def _as_chosen(asked: Model, fitted: Model) -> Model:
    return replace(asked, family=fitted.family, frailty=fitted.frailty) if asked.family == AUTO else asked


def _read(database: Database, request: Document) -> tuple[Subject, _Fitted | None]:
    """With a model, the subject keeps the histories as a fit counts them. The default is the fleet's current fit."""
    if "fleet" in request and not {"model", "fit"} & request.keys():
        with database.reading() as transaction:
            current = fleets.find(transaction, request["fleet"]).row.current_fit
        request = request | ({"fit": current} if current else {})
    subject = sources.for_fitting(database, request)
    if not any(history.end for history in subject.histories):
        raise InputError("fleet" if subject.fleet else "histories", "no time was observed; give each history its end")
    if not {"model", "fit"} & request.keys():
        return subject, None
    _refuse_wear(subject.model, subject)
    with subject.blaming_stored_data():
        fitted, period = _stored(subject) if subject.fit else _fresh(subject)
    _refuse_wear(fitted.model, subject)
    histories, tied = merge_ties(subject.histories, at_start="shape" in fitted.model.parameters)
    subject.histories = [with_period(history, period) for history in histories]
    subject.cautions += tied
    return subject, fitted


def _refuse_wear(model: Model, subject: Subject) -> None:
    if model.family != AUTO and not sees_failures(family_of(model, complete=False)):
        message = f"these are diagnostics of failure times, and {model.family} is a model of wear; use /v1/backtests"
        raise InputError("fit" if subject.fit else "model.family", message)


def _stored(subject: Subject) -> tuple[_Fitted, float | None]:
    assert subject.fit is not None
    model, result = subject.model, subject.fit.result
    if subject.fleet:
        subject.histories, cautions = without_odd_starts(model, subject.histories)
        subject.cautions += cautions
    for index, history in enumerate(subject.histories):
        with within(f"histories.{index}"):
            family_of(model).check_start(model, history)
    estimated = [name for name in result["intervals"] if name not in subject.request.get("overrides", {})]
    period = result.get("earlier_preventive_period") if subject.fleet else None
    return _Fitted(model, _as_chosen(unfitted(subject), model), estimated, None), period


def _fresh(subject: Subject) -> tuple[_Fitted, float | None]:
    choice = choose_and_fit(subject.model, subject.histories, stored=bool(subject.fleet))
    fit, subject.histories = choice.fit, choice.histories
    subject.cautions += fit.warnings
    # A conditioned fit's likelihood leaves out each asset's first events, so it compares with no other.
    peak = None if any(each.code == "conditioned_fit" for each in fit.warnings) else fit.log_likelihood
    return _Fitted(fit.model, _as_chosen(subject.model, fit.model), list(fit.intervals), peak), choice.period


def _cumulative(subject: Subject, residuals: Residuals | None) -> Document:
    histories, confidence = subject.histories, subject.request.get("confidence", 0.95)
    steps = curves.mean_cumulative(histories, confidence)
    answer = {
        "assets": len(histories),
        "failures": count(histories, "failure"),
        "confidence": confidence,
        "mean_cumulative": _points(steps, "failures"),
    }
    if len(histories) < curves.FEW_ASSETS:
        message = "So few assets cannot tell how assets differ, so the band of the mean cumulative failures is rough."
        subject.cautions.append(Caution("few_assets", message))
    if residuals:
        pairs = zip(*(column.tolist() for column in residuals.mean_cumulative()), strict=True)
        answer["fitted_mean_cumulative"] = [{"time": time, "failures": value} for time, value in pairs]
        subject.cautions += residuals.cautions
    return answer


def _points(steps: curves.Steps, value: str) -> list[Document]:
    names = ("time", value, "low", "high", "at_risk")
    return [dict(zip(names, row, strict=True)) for row in zip(*(column.tolist() for column in steps), strict=True)]


def _verdict(p_value: float | None, confidence: float) -> Document:
    return {"p_value": p_value, "rejected": None if p_value is None else p_value < 1 - confidence}


def _trend(trend: trends.Trend | None, confidence: float) -> Document | None:
    if not trend:
        return None
    direction = "none" if trend.p_value >= 1 - confidence else "worsening" if trend.statistic > 0 else "improving"
    return {"statistic": trend.statistic, "p_value": trend.p_value, "trend": direction}


def _residuals(residuals: Residuals, confidence: float) -> Document:
    pieces, values = residuals.pieces, residuals.values
    steps = _points(curves.survival(values, pieces.failed, confidence), "survival")
    listed = np.flatnonzero(pieces.failed | (pieces.length > 0))
    rows = (
        {
            "asset": residuals.histories[pieces.asset[index]].asset,
            "time": float(pieces.time[index]),
            "residual": float(values[index]),
            "censored": not pieces.failed[index],
        }
        for index in listed
    )
    return {
        "observed": int(pieces.failed.sum()),
        "expected": math.fsum(values),
        "kaplan_meier": [point | {"expected": math.exp(-point["time"])} for point in steps],
        "values": list(rows) if listed.size <= _MOST_LISTED else None,
    }


def _goodness(residuals: Residuals, fitted: _Fitted, confidence: float, cautions: list[Caution]) -> Document | None:
    """The test can allow for estimated parameters, but not for an estimated curve or components."""
    named = {*fitted.model.parameters, *fitted.model.settings.get("effects", {})}
    settings = fitted.model.settings.items()
    learnt = {name for name, value in settings if value != fitted.free.settings.get(name)} - COVARIATE_SETTINGS
    if learnt or not named.issuperset(fitted.estimated):
        message = f"The test of fit cannot allow for what was estimated of this {fitted.model.family} model."
    elif test := residuals.test(fitted.estimated):
        return asdict(test) | _verdict(test.p_value, confidence)
    else:
        message = f"The test of fit needs at least {FEWEST_FAILURES} failures."
    cautions.append(Caution("no_goodness_of_fit", message))
    return None
