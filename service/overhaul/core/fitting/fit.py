"""Fit a model to histories."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from overhaul.core.errors import Caution, InputError
from overhaul.core.family import Estimator, Ties
from overhaul.core.fitting.maximiser import Climber
from overhaul.core.fitting.review import review
from overhaul.core.history import History
from overhaul.core.model import Model, Values
from overhaul.core.numerics.statistics import normal_deviate
from overhaul.core.priors import PRIORS, ranges_in
from overhaul.core.registry import family_of


@dataclass(frozen=True)
class Fit:
    """A fitted model and how sure it is. Errors and intervals cover the parameters that were not held."""

    model: Model
    log_likelihood: float
    aic: float
    bic: float
    standard_errors: Mapping[str, float | None]
    intervals: Mapping[str, tuple[float, float]]
    interval_methods: Mapping[str, str]
    confidence: float
    converged: bool
    warnings: tuple[Caution, ...]
    details: Mapping[str, Any]
    draws: Mapping[str, list[float]]
    """By parameter or effect, equally likely values; `drawn_models` makes models of them."""

    @property
    def values(self) -> Values:
        """The parameters and the effects together."""
        return {**self.model.parameters, **self.model.settings.get("effects", {})}


def fit(
    model: Model,
    histories: Sequence[History],
    *,
    estimator: Estimator = "ml",
    confidence: float = 0.95,
    ties: Ties = "merge",
    draws: bool = False,
) -> Fit:
    """Estimate the parameters that `model` leaves out, and hold those that it gives."""
    return fit_with(Climber, model, histories, estimator=estimator, confidence=confidence, ties=ties, draws=draws)


def fit_with(
    maximiser: Callable[[float], Climber],
    model: Model,
    histories: Sequence[History],
    *,
    estimator: Estimator = "ml",
    confidence: float = 0.95,
    ties: Ties = "merge",
    draws: bool = False,
) -> Fit:
    """The same, with the maximiser made from the normal deviate of `confidence`."""
    family = family_of(model, complete=False)
    _check_options(estimator, confidence, ties)
    if not histories:
        raise InputError("histories", "there is nothing to fit; give at least one history")
    family.check_starts(model, histories)

    climber = replace(maximiser(normal_deviate(confidence)), priors=ranges_in(model))
    drawn: list[tuple[Values, list[Values]]] = []
    if draws and climber.with_intervals:
        climber = replace(climber, drawn=drawn)
    findings = family.learn(model, histories, climber, estimator, ties)
    estimate = findings.estimate
    order = [parameter.name for parameter in family.parameters_of(model)]
    values = {name: estimate.values[name] for name in order if name in estimate.values}
    free = [name for name in dict.fromkeys([*order, *estimate.intervals]) if name in estimate.intervals]
    for name in sorted(ranges_in(model).keys() - set(free)):
        raise InputError(f"model.{PRIORS.name}.{name}", "is not estimated from these records, so it takes no prior")
    settings = {name: value for name, value in model.settings.items() if name != PRIORS.name}
    return Fit(
        model=replace(model, parameters=values, settings={**settings, **findings.settings}),
        log_likelihood=estimate.log_likelihood,
        aic=2 * len(free) - 2 * estimate.log_likelihood,
        bic=len(free) * math.log(max(findings.likelihood.observations, 1)) - 2 * estimate.log_likelihood,
        standard_errors={name: estimate.standard_errors[name] for name in free},
        intervals={name: estimate.intervals[name] for name in free},
        interval_methods={name: "profile" if name in estimate.profiled else "wald" for name in free},
        confidence=confidence,
        converged=estimate.converged,
        warnings=(*findings.cautions, *review(findings)),
        details=findings.details,
        draws={
            name: [each[name] for each in sample]
            for peak, sample in reversed(drawn)
            for name in free
            if sample and peak.get(name) == estimate.values[name] and len({each[name] for each in sample}) > 1
        },
    )


def _check_options(estimator: Estimator, confidence: float, ties: Ties) -> None:
    for name, value, choices in (("estimator", estimator, Estimator), ("ties", ties, Ties)):
        if value not in get_args(choices):
            raise InputError(name, f"{value!r} is not one of {', '.join(get_args(choices))}")
    if not 0 < confidence < 1:
        raise InputError("confidence", f"must lie between 0 and 1, not {confidence:g}")
