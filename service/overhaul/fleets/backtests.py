"""A backtest, from a request document to its answer."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.evidence import scores
from overhaul.core.evidence.backtest import Split, Trial
from overhaul.core.evidence.backtest import backtest as run
from overhaul.core.evidence.scores import Outcomes, Prediction
from overhaul.fleets import sources
from overhaul.fleets.decisions import DEFAULT_QUANTILES
from overhaul.fleets.diagnostics import evidence_for, unfitted
from overhaul.fleets.documents import warning_documents
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.histories import observe
from overhaul.fleets.sources import Subject
from overhaul.intake.instants import format_instant
from overhaul.store import assets, events
from overhaul.store.database import Database, Document, Transaction

BASELINES = ("constant_rate", "past_failures")
_LISTED = 20


def backtest(database: Database, request: Document) -> Document:
    """The answer's size does not grow with the fleet."""
    subject = sources.for_fitting(database, request)
    model, horizon, levels = unfitted(subject), request["horizon"], request.get("quantiles", DEFAULT_QUANTILES)
    uncertainty, rows = request.get("uncertainty", "predictive"), []
    for index, cutoff in enumerate(request["cutoffs"]):
        field = f"cutoffs.{index}"
        splits, cautions = _splits(database, subject, field, cutoff)
        subject.cautions += cautions
        try:
            trial = run(model, splits, horizon, stored=bool(subject.fleet), predictive=uncertainty == "predictive")
        except InputError as error:
            raise _named(error, subject, splits, field, cutoff) from None
        rows.append({"cutoff": cutoff, **_scored(trial, horizon, levels)})
    answer = {"overall": _overall(rows), "cutoffs": rows, "horizon": horizon, "uncertainty": uncertainty}
    return evidence_for(subject, answer, _open_ends(request))


def _named(error: InputError, subject: Subject, splits: list[Split], field: str, cutoff: str | float) -> InputError:
    """A fault of the data as a whole is one of the cut-off. One of a stored history is its asset's."""
    if error.field == "histories" or error.field.split(".")[0] == "history":
        return InputError(field, f"at {cutoff}, {error.message}")
    subject.histories = [split.past for split in splits]
    with subject.blaming_stored_data():
        raise error


def _splits(database: Database, subject: Subject, field: str, cutoff: str | float) -> tuple[list[Split], list[Caution]]:
    if subject.fleet:
        with database.reading() as transaction:
            if events.is_dated(transaction, subject.fleet.row):
                if not isinstance(cutoff, str):
                    raise InputError(field, "must be a date, like this fleet's events")
                return _dated(transaction, subject, cast(int, subject.fleet.instant(field, cutoff)))
    if isinstance(cutoff, str):
        raise InputError(field, "must be a number, like the times of these events")
    return [Split.at(history, cutoff) for history in subject.histories], []


def _dated(transaction: Transaction, subject: Subject, cutoff: int) -> tuple[list[Split], list[Caution]]:
    """An asset that is in no register is known from its first event on, and not before."""
    fleet = cast(Fleet, subject.fleet)
    then = observe(transaction, fleet, subject.request.get("asset"), format_instant(cutoff, fleet.zone))
    pasts = {history.asset: history for history in then.histories}
    registered = {name for name, row in assets.find(transaction, fleet.row).items() if row.registered}
    splits, unknown = [], []
    for whole in subject.histories:
        name = whole.asset or ""
        past = whole if subject.calendars[name].end <= cutoff else pasts.get(name)
        if past and (past.events or name in registered):
            splits.append(Split(past, whole))
        elif past:
            unknown.append(name)
    message = (
        f"At {format_instant(cutoff, fleet.zone)}, left out {counted(len(unknown), 'asset')} with no event yet and no "
        f"entry in the register ({examples(unknown)}), as nothing told of them then. Register them to have them scored."
    )
    return splits, [Caution("assets_not_yet_known", message)] * bool(unknown)


def _open_ends(request: Document) -> Iterator[Caution]:
    if count := sum(history.get("end") is None for history in request.get("histories", ())):
        message = (
            f"For {counted(count, 'asset')} with no `end`, the records stop at the last event. If they ran on after "
            "it, what followed a cut-off decides which assets are seen there, and that biases the backtest."
        )
        yield Caution("no_end", message)


def _scored(trial: Trial, horizon: float, levels: Sequence[float]) -> Document:
    outcomes, own, choice = trial.outcomes, trial.predictions["model"], trial.choice
    names = [past.asset for past in trial.pasts]
    riskiest = sorted(range(len(names)), key=lambda index: (-own.rank[index], names[index] or ""))[:_LISTED]
    return {
        "assets": len(names),
        "observed": int(outcomes.failures.sum()),
        **_scores(own, outcomes, horizon, levels),
        **{name: _scores(trial.predictions[name], outcomes, horizon, levels) for name in BASELINES},
        "riskiest": [
            {
                "asset": names[index],
                "expected": float(own.rank[index]),
                "probability": float(own.probability[index]),
                "observed": int(outcomes.failures[index]),
            }
            for index in riskiest
        ],
        "model": choice.fit.model.document(),
        "earlier_preventive_period": choice.period,
        "warnings": warning_documents([*trial.warnings, *choice.fit.warnings]),
    }


def _scores(prediction: Prediction, outcomes: Outcomes, horizon: float, levels: Sequence[float]) -> Document:
    return {
        "predicted": float(prediction.expected.sum()),
        "top_share": scores.top_share(prediction.rank, outcomes.failures),
        "brier": scores.brier(prediction.probability, outcomes, horizon),
        "coverage": [{"p": p, "observed": scores.coverage(prediction.reached, outcomes.failed, p)} for p in levels],
        "calibration": [group._asdict() for group in scores.calibration(prediction.probability, outcomes, horizon)],
    }


def _overall(rows: list[Document]) -> Document:
    def pooled(parts: list[Document]) -> Document:
        def mean(score: str, weight: str) -> float | None:
            pairs = [(part[score], row[weight]) for part, row in zip(parts, rows, strict=True)]
            known = np.array([pair for pair in pairs if pair[0] is not None])
            return float(np.average(known[:, 0], weights=known[:, 1])) if known.size else None

        predicted = sum(part["predicted"] for part in parts)
        return {"predicted": predicted, "top_share": mean("top_share", "observed"), "brier": mean("brier", "assets")}

    return {
        "observed": sum(row["observed"] for row in rows),
        **pooled(rows),
        **{name: pooled([row[name] for row in rows]) for name in BASELINES},
    }
