"""Fit a model to histories."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from scipy.special import ndtri

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.family import Estimate, Estimator, Likelihood, Ties
from overhaul.core.fitting.curvature import Curvature
from overhaul.core.fitting.intervals import Intervals
from overhaul.core.fitting.review import review
from overhaul.core.fitting.search import find_peak, polish
from overhaul.core.fitting.surface import Surface, highest
from overhaul.core.history import History
from overhaul.core.model import Model, Values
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


def fit(
    model: Model,
    histories: Sequence[History],
    *,
    estimator: Estimator = "ml",
    confidence: float = 0.95,
    ties: Ties = "merge",
) -> Fit:
    """Estimate the parameters that `model` leaves out, and hold those that it gives."""
    family = family_of(model, complete=False)
    _check_options(estimator, confidence, ties)
    if not histories:
        raise InputError("histories", "there is nothing to fit; give at least one history")
    for index, history in enumerate(histories):
        with within(f"histories.{index}"):
            family.check_start(model, history)

    findings = family.learn(model, histories, _Maximiser(float(ndtri((1 + confidence) / 2))), estimator, ties)
    estimate = findings.estimate
    order = [parameter.name for parameter in family.parameters_of(model)]
    values = {name: estimate.values[name] for name in order if name in estimate.values}
    free = [name for name in dict.fromkeys([*order, *estimate.intervals]) if name in estimate.intervals]
    return Fit(
        model=replace(model, parameters=values, settings={**model.settings, **findings.settings}),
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
    )


def _check_options(estimator: Estimator, confidence: float, ties: Ties) -> None:
    for name, value, choices in (("estimator", estimator, Estimator), ("ties", ties, Ties)):
        if value not in get_args(choices):
            raise InputError(name, f"{value!r} is not one of {', '.join(get_args(choices))}")
    if not 0 < confidence < 1:
        raise InputError("confidence", f"must lie between 0 and 1, not {confidence:g}")


@dataclass(frozen=True)
class _Maximiser:
    deviate: float

    @property
    def margin(self) -> float:
        return self.deviate**2 / 2

    def height(self, likelihood: Likelihood, held: Values) -> float:
        return find_peak(Surface(likelihood, held))[0].height

    def estimate(self, likelihood: Likelihood, held: Values) -> Estimate:
        surface = Surface(likelihood, held)
        peak, converged = find_peak(surface)
        if not math.isfinite(peak.height):
            raise InputError(
                "model.parameters", "the histories are all but impossible with these; check that the time units agree"
            )
        for attempts_left in (2, 1, 0):
            curvature = Curvature(surface, peak)
            intervals, profiled = Intervals(surface, peak, curvature, self.deviate).all()
            # A profile can lead to a higher peak than the search found.
            best = highest(surface.trail)
            if best.height < peak.height + 1e-4:
                break
            higher, at_rest = polish(surface, best)
            if likelihood.is_spurious(higher.values):
                break
            peak, converged = (higher, at_rest) if attempts_left else (peak, False)
        errors = {parameter.name: curvature.standard_error(parameter) for parameter in surface.free}
        return Estimate(peak.values, peak.height, errors, intervals, profiled, converged)
