"""A fit that makes the choices left to it: the family, and what a stored fleet's old assets went through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from overhaul.core.errors import InputError
from overhaul.core.fitting import earlier_life
from overhaul.core.fitting.attempt import Attempt, attempt
from overhaul.core.fitting.disagreement import disagreement
from overhaul.core.fitting.fit import Fit, fit
from overhaul.core.fitting.selection import AUTO, Selection, select, without_odd_starts
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.policies.policy import Costs


@dataclass(frozen=True)
class Choice:
    """`histories` are those that were fitted. To predict for one, give it `period` with `with_period`."""

    fit: Fit
    histories: list[History]
    period: float | None = None
    selection: Selection | None = None


def choose_and_fit(
    model: Model,
    histories: Sequence[History],
    *,
    stored: bool,
    costs: Costs | None = None,
    repairable: bool = True,
    **options: Any,
) -> Choice:
    """`model` may be of the family `auto`. Histories that are not `stored` are taken as written.

    With `costs`, `auto` says whether the models that fit about as well would advise something else.
    `options` are those of `fit`.
    """
    by_likelihood = options.get("estimator", "ml") == "ml"

    def period_for(model: Model, histories: Sequence[History]) -> float | None:
        return earlier_life.period_to_try(model, histories) if stored and by_likelihood else None

    def attempted(model: Model, histories: Sequence[History]) -> Attempt:
        period = period_for(model, histories)
        return (
            earlier_life.likelier(model, histories, period, options) if period else attempt(model, histories, options)
        )

    def finished(tried: Attempt) -> Fit:
        return earlier_life.checked(tried, options) if tried.cautions else tried.finished(options)

    if model.family == AUTO:
        if not by_likelihood or options.get("ties", "merge") != "merge":
            raise InputError(
                "model.family", "auto compares full likelihoods of the same failures; leave out `estimator` and `ties`"
            )
        selection = select(model, histories, attempted, repairable=repairable)
        found, cautions = finished(selection.chosen), selection.cautions
        if costs is not None:
            cautions = cautions + disagreement(found.model, [rival.model for rival in selection.rivals], costs)
        choice = Choice(found, selection.histories, selection.chosen.period, selection)
    else:
        usable, cautions = without_odd_starts(model, histories) if stored else (list(histories), [])
        if period_for(model, usable):
            tried = attempted(model, usable)
            choice = Choice(finished(tried), usable, tried.period)
        else:
            choice = Choice(fit(model, usable, **options), usable)
    return replace(choice, fit=replace(choice.fit, warnings=(*choice.fit.warnings, *cautions)))
