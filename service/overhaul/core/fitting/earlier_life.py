"""A fit of old assets that decides for itself what preventive work they had before their records.

It sets the period at all observed time over all recorded preventive events, and keeps that or none, whichever
is more likely. Then it checks the shape against a fit that is conditioned on each asset's first three events,
which needs no assumption about the earlier life, and takes that fit's parameters if the two disagree. That check
is only for families that forget their initial age; under ara1 it stays for ever, and the check would mislead.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from overhaul.core.errors import Caution
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import Estimate, Likelihood
from overhaul.core.fitting.fit import Fit, fit, fit_with
from overhaul.core.fitting.maximiser import Climber
from overhaul.core.fitting.surface import Point
from overhaul.core.history import History
from overhaul.core.model import Model, Values
from overhaul.core.registry import family_of

_CONDITIONED_ON = 3
_FEWEST_LATER_FAILURES = 30


def with_period(history: History, period: float | None) -> History:
    """`history` with preventive work every `period` before its records, if it has an earlier life."""
    old = history.start in ("in_service", "stationary")
    return replace(history, earlier_preventive_period=period) if old and period else history


def fit_old_assets(model: Model, histories: Sequence[History], **options: Any) -> tuple[Fit, float | None]:
    """The fit, and the period of earlier preventive work that it assumes."""
    preventive = sum(history.count("preventive") for history in histories)
    period = sum(history.end for history in histories) / preventive if preventive else None
    served = [with_period(history, period) for history in histories]
    family = family_of(model, complete=False)
    if (
        not isinstance(family, VirtualAgeFamily)
        or not any(family.simplified(history).earlier_preventive_period for history in served)
        or options.get("estimator", "ml") != "ml"
    ):
        return fit(model, histories, **options), None

    trails: tuple[list[Point], list[Point]] = ([], [])
    plain, periodic = (
        fit_with(partial(Climber, trail=trail, with_intervals=False), model, each, **options)
        for trail, each in zip(trails, (histories, served), strict=True)
    )
    gain = periodic.log_likelihood - plain.log_likelihood
    best, chosen, trail = (periodic, served, trails[1]) if gain > 0 else (plain, histories, trails[0])
    message = (
        f"Preventive work is taken to have been done every {period:.4g} before the records too: that fits better "
        f"than none, by {gain:.3g} in log-likelihood."
        if gain > 0
        else f"No preventive work is assumed before the records: that fits better than work every {period:.4g}, by "
        f"{-gain:.3g} in log-likelihood."
    )
    cautions = [Caution("earlier_preventive_period", message)]

    start = _values(best)
    later = sum(each.count("failure") - _opening(each).count("failure") for each in histories if each.start != "new")
    climber: Callable[[float], Climber] = partial(Climber, start=start, trail=trail)
    forgets = family.ageing(best.model).memory is None
    if forgets and later >= _FEWEST_LATER_FAILURES and "shape" not in model.parameters:
        check = fit_with(partial(_Conditioned, start=start, with_intervals=False), model, histories, **options)
        shape, error = check.model.parameters["shape"], check.standard_errors["shape"]
        if error and abs(shape - start["shape"]) > 2 * error:
            message = (
                f"The assumed earlier life gives the shape {start['shape']:.3g}, but the records after each old "
                f"asset's first {_CONDITIONED_ON} events give {shape:.3g} ± {error:.2g}. The fit takes its parameters "
                "from those."
            )
            cautions.append(Caution("conditioned_fit", message))
            climber = partial(_Conditioned, start=_values(check))

    found = fit_with(climber, model, chosen, **options)
    kept = [caution for caution in found.warnings if caution.code != "earlier_preventive_work"]
    return replace(found, warnings=(*kept, *cautions)), period if gain > 0 else None


def _values(found: Fit) -> Values:
    return {**found.model.parameters, **found.model.settings.get("effects", {})}


def _opening(history: History) -> History:
    """The records up to the event that they are conditioned on."""
    cuts = [event.time for event in history.events if event.kind != "inspection"]
    if len(cuts) < _CONDITIONED_ON:
        return history
    end = cuts[_CONDITIONED_ON - 1]
    return replace(history, events=tuple(event for event in history.events if event.time <= end), end=end)


class _ConditionedLikelihood(Likelihood):
    """log L(all) − log L(the opening), with no preventive work assumed before the records."""

    def __init__(self, whole: FleetLikelihood) -> None:
        plain = [replace(history, earlier_preventive_period=None) for history in whole.histories]
        kept = [history for history in plain if history.start == "new" or _opening(history) != history]
        self._whole = whole.on(kept)
        self._openings = whole.on([_opening(history) for history in kept if history.start != "new"])
        self.parameters, self.anchored, self.roughness = whole.parameters, whole.anchored, self._whole.roughness
        self.observations = self._whole.observations - self._openings.observations

    def __call__(self, values: Values) -> float:
        whole, openings = self._whole(values), self._openings(values)
        return whole - openings if openings > -1e9 else -float("inf")

    def anchor(self, values: Values) -> float:
        return self._whole.anchor(values)

    def guesses(self, held: Values) -> list[Values]:
        return self._whole.guesses(held)


class _Conditioned(Climber):
    def estimate(self, likelihood: Likelihood, held: Values) -> Estimate:
        return super().estimate(_ConditionedLikelihood(cast(FleetLikelihood, likelihood)), held)
