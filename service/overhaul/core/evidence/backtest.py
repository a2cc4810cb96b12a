"""Fit on what was known at a cut-off, and set the predictions beside what followed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.evidence.curves import observed_rate
from overhaul.core.evidence.expected import expected_failures
from overhaul.core.evidence.readings import to_failure
from overhaul.core.evidence.scores import Outcomes, Prediction
from overhaul.core.failure.ties import merge_ties
from overhaul.core.fitting.choosing import Choice, choose_and_fit
from overhaul.core.fitting.earlier_life import with_period
from overhaul.core.fitting.selection import usable_by
from overhaul.core.history import Event, History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats
from overhaul.core.prediction.futures.plans import Routine
from overhaul.core.prediction.futures.starts import efforts, within_effort
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.core.registry import family_of, sees_failures

_ALL_HELD = Caution(
    "nothing_refitted",
    "The model gives every parameter, so none was refitted. If they came from these records, the scores flatter it.",
)


class Split(NamedTuple):
    """An asset as it was known at a cut-off, and its whole history, which has the same start."""

    past: History
    whole: History

    @classmethod
    def at(cls, history: History, cutoff: float) -> "Split":
        """Events at the very cut-off are known."""
        events = tuple(event for event in history.events if event.time <= cutoff)
        return cls(replace(history, events=events, end=min(cutoff, history.end)), history)

    @property
    def sequel(self) -> list[Event]:
        return [event for event in self.whole.events if event.time > self.past.end]


@dataclass(frozen=True)
class Trial:
    """`predictions` are those of the `model`, a `constant_rate` and `past_failures`, for the assets of `pasts`."""

    choice: Choice
    pasts: list[History]
    outcomes: Outcomes
    predictions: dict[str, Prediction]
    warnings: list[Caution]


def backtest(model: Model, splits: Sequence[Split], horizon: float, *, stored: bool, predictive: bool) -> Trial:
    """The fit takes every past. The assets whose records go on are scored."""
    if not any(whole.end > past.end for past, whole in splits):
        raise InputError("histories", "no asset's records go on after it")
    choice = choose_and_fit(model, [split.past for split in splits], stored=stored, draws=predictive)
    fitted, usable = choice.fit.model, set(map(id, usable_by(choice.fit.model, [split.past for split in splits])))
    followed = [split for split in splits if split.whole.end > split.past.end and id(split.past) in usable]
    unseen = not sees_failures(family_of(fitted))
    if unseen:
        followed = [Split(past, seen) for past, whole in followed if (seen := to_failure(fitted, whole, past.end))]
    else:
        followed = [Split(*merge_ties(split, at_start=False)[0]) for split in followed]
    if not followed:
        raise InputError("histories", "no asset that the model can follow was still working then")

    pasts = [with_period(split.past, choice.period) for split in followed]
    models = within_effort(drawn_models(fitted, choice.fit.draws) or [fitted], efforts(fitted, pasts).sum())
    lives, outcomes = lives_of(models, pasts), _outcomes(followed, horizon)
    probability = lives.probabilities(horizon)
    if unseen:
        rank = expected = probability
    else:
        rank, expected = expected_failures(models, pasts, lives, horizon, outcomes.watched)

    rate = observed_rate(merge_ties([split.past for split in splits], at_start=False)[0])
    counts, spans = np.array([(each.count("failure"), each.end) for each in pasts], dtype=float).T
    predictions = {
        "model": Prediction(rank, probability, expected, lives.probabilities(outcomes.life)),
        "constant_rate": _at_rates(np.full(spans.size, rate), np.ones(spans.size), outcomes, horizon),
        "past_failures": _at_rates(counts / np.where(spans > 0, spans, np.inf), counts, outcomes, horizon),
    }
    cautions = _cautions(pasts, outcomes, expected, horizon, unseen=unseen)
    return Trial(choice, pasts, outcomes, predictions, cautions + [_ALL_HELD] * (fitted == model))


def _at_rates(rates: Floats, rank: Floats, outcomes: Outcomes, horizon: float) -> Prediction:
    return Prediction(rank, -np.expm1(-rates * horizon), rates * outcomes.watched, -np.expm1(-rates * outcomes.life))


def _outcomes(splits: Sequence[Split], horizon: float) -> Outcomes:
    rows = []
    for split in splits:
        cutoff, sequel = split.past.end, [event for event in split.sequel if event.kind != "inspection"]
        failures = sum(kind == "failure" and _since(cutoff, time, horizon) <= horizon for time, kind, _, _ in sequel)
        first = sequel[0] if sequel else Event(split.whole.end, "inspection")
        watched = min(_since(cutoff, split.whole.end, horizon), horizon)
        rows.append((watched, failures, _since(cutoff, first.time, horizon), first.kind == "failure"))
    watched_times, counts, lives, failed = np.array(rows, dtype=float).T
    return Outcomes(watched_times, counts, lives, failed > 0)


def _since(cutoff: float, time: float, horizon: float) -> float:
    """A time that misses the horizon by rounding alone is at it."""
    return horizon if abs(time - cutoff - horizon) <= 1e-12 * time else time - cutoff


def _cautions(
    pasts: Sequence[History], outcomes: Outcomes, expected: Floats, horizon: float, *, unseen: bool
) -> list[Caution]:
    cautions = []
    cut_short = (outcomes.life < horizon) & ~outcomes.failed if unseen else outcomes.watched < horizon
    if cut_short.any():
        effect = "may miss failures that `predicted` counts" if unseen else "and `predicted` count that time only"
        message = f"For {counted(int(cut_short.sum()), 'asset')} only a part of the horizon was followed; `observed`"
        cautions.append(Caution("short_follow_up", f"{message} {effect}."))
    if not unseen and Routine.seen_in(pasts).plans_work:
        message = "`predicted` takes planned work to go on at the fleet's pace before the cut-off, at regular periods."
        cautions.append(Caution("planned_work_assumed", message))
    if np.isinf(expected).any():
        message = "Under the fitted model some assets' failures may pile up without limit, so `predicted` is left open."
        cautions.append(Caution("runaway", message))
    return cautions
