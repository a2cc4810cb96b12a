"""A fit of old assets that decides for itself what preventive work they had before their records.

It sets the period at all observed time over all recorded preventive events, and keeps that or none, whichever
is more likely. Then it checks the shape against a fit that is conditioned on each asset's first three events,
which needs no assumption about the earlier life, and takes that fit's parameters if the two disagree. That check
is only for families that forget their initial age; under ara1 it stays for ever, and the check would mislead.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from overhaul.core.columns import count
from overhaul.core.errors import Caution
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import Estimate, Likelihood
from overhaul.core.fitting.attempt import Attempt, Options, attempt
from overhaul.core.fitting.fit import Fit, fit_with
from overhaul.core.fitting.maximiser import Climber
from overhaul.core.history import History
from overhaul.core.model import Model, Values
from overhaul.core.registry import family_of

_CONDITIONED_ON = 3
_FEWEST_LATER_FAILURES = 30


def with_period(history: History, period: float | None) -> History:
    """`history` with preventive work every `period` before its records, if it has an earlier life."""
    old = history.start in ("in_service", "stationary")
    return replace(history, earlier_preventive_period=period) if old and period else history


def period_to_try(model: Model, histories: Sequence[History]) -> float | None:
    """The period, if it could make a difference to a fit of `model`."""
    preventive, family = count(histories, "preventive"), family_of(model, complete=False)
    if not preventive or not isinstance(family, VirtualAgeFamily):
        return None
    period = sum(history.end for history in histories) / preventive
    return (
        period
        if any(family.simplified(with_period(each, period)).earlier_preventive_period for each in histories)
        else None
    )


def likelier(model: Model, histories: Sequence[History], period: float, options: Options) -> Attempt:
    """The better of the attempts with and without preventive work every `period` before the records."""
    served = attempt(model, [with_period(history, period) for history in histories], options)
    if not count(histories, "failure"):
        message = f"Preventive work is taken to have been done every {period:.4g} before the records too."
        return replace(served, period=period, cautions=(Caution("earlier_preventive_period", message),))
    plain = attempt(model, histories, options)
    gain = served.fit.log_likelihood - plain.fit.log_likelihood
    if gain > 0:
        message = (
            f"Preventive work is taken to have been done every {period:.4g} before the records too: that fits better "
            f"than none, by {gain:.3g} in log-likelihood."
        )
    else:
        message = (
            f"No preventive work is assumed before the records: that fits better than work every {period:.4g}, by "
            f"{-gain:.3g} in log-likelihood."
        )
    best = replace(served, period=period) if gain > 0 else plain
    return replace(best, cautions=(Caution("earlier_preventive_period", message),))


def checked(tried: Attempt, options: Options) -> Fit:
    """Finish an attempt of `likelier`, with the conditioned fit's parameters if its shape disagrees."""
    model, histories, start = tried.model, tried.histories, tried.fit.values
    later = sum(each.count("failure") - _opening(each).count("failure") for each in histories if each.start != "new")
    forgets = cast(VirtualAgeFamily, family_of(tried.fit.model)).ageing(tried.fit.model).memory is None
    found, cautions = None, list(tried.cautions)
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
            found = fit_with(partial(_Conditioned, start=check.values), model, histories, **options)
    found = found or tried.finished(options)
    kept = [caution for caution in found.warnings if caution.code != "earlier_preventive_work"]
    return replace(found, warnings=(*kept, *cautions))


def _opening(history: History) -> History:
    """The records up to the event that they are conditioned on."""
    cuts = [event.time for event in history.maintenance]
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
