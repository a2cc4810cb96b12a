"""The posterior distribution of a general repair model, under which maintenance decisions are made.

`auto` takes the simplest model that predicts well. A fleet whose preventive maintenance (PM) works seldom fails, so
that model is often a constant rate, under which PM is useless. A decision must instead allow for every amount of wear
that the records leave possible. So it uses draws from `ara_inf` with its own PM effect and with frailty, which holds
the constant rate, perfect repair and minimal repair as special cases.

Unless the user gives others, the priors are: `DEFAULT_SHAPE`; uniform in rho, rho_pm and v/(1 + v) for the frailty
variance v; and uniform in the logarithm of the expected number of failures. A tenth of the prior of rho_pm is moved to
below about 0.01. Frequent PM with even a small effect holds the age down, so a uniform prior alone would all but rule
out PM that does nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from overhaul.core.columns import count
from overhaul.core.failure.ara import RHO_PM, AraInf
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood, content_order
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.failure.likelihood import AgeingLikelihood
from overhaul.core.family import Likelihood
from overhaul.core.fitting.curvature import Curvature
from overhaul.core.fitting.draws import importance_draws, log_default_prior
from overhaul.core.fitting.earlier_life import period_to_try, with_period
from overhaul.core.fitting.penalised import Penalised, priors_for
from overhaul.core.fitting.surface import Point, Surface, highest
from overhaul.core.history import History, Kind
from overhaul.core.model import LinearAxis, Model, ShareAxis, Values
from overhaul.core.priors import DEFAULT_SHAPE, PRIORS, Prior, Ranges

POSTERIOR_DRAWS = 128

_FAMILY, _AXIS = AraInf(), ShareAxis()
_USELESS_SHARE, _USELESS_PM = 0.1, Prior(RHO_PM, _AXIS.position(0), 1.0)  # half-normal, from rho_pm 0
_MOST_FREE_EFFECTS = 6  # of covariates; more are held at their estimates
_MOST_ASSETS = {False: 2000, True: 200}  # with failures, and again without; by whether some assets are old
_CLEARLY_LIKELIER = 2.0  # in log-likelihood
_SAMPLING = {False: (24, 400), True: (10, 120)}  # rounds and effective sample size; old assets are far slower


def general_posterior(
    fitted: Model, histories: Sequence[History], ranges: Ranges, last_events: Sequence[Kind] = ()
) -> tuple[Model, dict[str, list[float]], float | None]:
    """The general model at its posterior mode, equally likely values of its parameters and effects, and the period
    of the PM that old assets are taken to have had before their records.

    `fitted` supplies the covariates, and `ranges` the user's priors. For parts that live once, `last_events` renew.
    They have no frailty, which one life cannot tell from a lower shape, and nor have records with no failure.
    """
    settings = {name: fitted.settings[name] for name in ("covariates", "covariate_defaults") if name in fitted.settings}
    effects = fitted.settings.get("effects", {})
    if effects:
        many = sum(map(bool, effects.values())) > _MOST_FREE_EFFECTS
        settings["effects"] = {name: value for name, value in effects.items() if many or not value}
    held: Values = {name: 1.0 for name, kind in (("rho", "failure"), ("rho_pm", "preventive")) if kind in last_events}
    has_frailty = not last_events and (count(histories, "failure") > 0 or VARIANCE.name in ranges)
    model = Model(
        _FAMILY.name, held, frailty="gamma" if has_frailty else None, settings={**settings, PRIORS.name: ranges}
    )

    histories = _FAMILY.counted([replace(each, earlier_preventive_period=None) for each in histories], "merge")[0]
    design = Design.of(model, histories, reserved=())
    held, start = {**held, **design.held}, {name: value for name, value in effects.items() if abs(value) < 3}

    def mode_for(period: float | None) -> tuple[Surface, Point]:
        served = [with_period(history, period) for history in histories]
        surface = Surface(_Posterior(_likelihood(model, served, design), held, ranges), held, complete=True)
        guesses = [{"shape": shape, "rho": rho, "rho_pm": 0.7, **start} for shape in (1.1, 2.5) for rho in (0.2, 0.7)]
        return surface, surface.climb(highest(list(map(surface.nearest, guesses))), 1e-2)

    # Old assets are taken to have had PM before their records too, unless the records speak clearly against it.
    surface, mode = mode_for(period := period_to_try(model, histories))
    if period and (unserved := mode_for(None))[1].height > mode.height + _CLEARLY_LIKELIER:
        (surface, mode), period = unserved, None

    root = Curvature(surface, mode).root_on(surface)
    root = surface.measured(mode) if root is None or np.abs(root).max() > 3 else root
    effort = _SAMPLING[any(history.start != "new" for history in histories)]
    drawn = importance_draws(surface, mode, 1.3 * root @ root.T, POSTERIOR_DRAWS, *effort) or [mode.values]
    values = {each.name: mode.values[each.name] for each in _FAMILY.estimable(model, histories)}
    found = replace(model, parameters=values, settings={**settings, **design.settings(mode.values)})
    return found, {each.name: [draw[each.name] for draw in drawn] for each in surface.free}, period


def _likelihood(model: Model, histories: Sequence[History], design: Design) -> "_Sampled":
    """A large fleet is sampled, so that the posterior takes seconds. It is then wider than it need be."""
    most = _MOST_ASSETS[any(history.start != "new" for history in histories)]
    ordered = sorted(histories, key=content_order)
    failed, quiet = ([each for each in ordered if bool(each.count("failure")) == has] for has in (True, False))
    stride = max(math.ceil(len(failed) / most), count(failed, "failure") // (10 * most), 1)
    kept_failed = failed[min(stride, len(failed)) // 2 :: stride]
    share = len(kept_failed) / len(failed) if failed else 1.0
    kept_quiet = quiet[:: max(math.ceil(len(quiet) / most), 1)]
    whole = _FAMILY.likelihood(model, kept_failed + kept_quiet, _FAMILY.estimable(model, histories), design)
    return _Sampled(cast(AgeingLikelihood, whole).rough(), share * len(quiet) / max(len(kept_quiet), 1))


class _Sampled(Likelihood):
    """A case-control sample: each asset without a failure stands for `weight` of them."""

    def __init__(self, sample: FleetLikelihood, weight: float) -> None:
        self._sample, self._weights = sample, np.where(sample.columns.failures > 0, 1.0, weight)
        self.parameters, self.observations, self.anchored = sample.parameters, sample.observations, sample.anchored
        self.roughness, self.is_all_censored = sample.roughness, sample.is_all_censored

    def __call__(self, values: Values) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(self._sample.by_asset(values, self._sample.log_risks(values)) @ self._weights)
        return total if -1e290 < total < math.inf else -math.inf

    def anchor(self, values: Values) -> float:
        return self._sample.anchor(values)

    def guesses(self, held: Values) -> list[Values]:
        return self._sample.guesses(held)


class _Posterior(Penalised):
    """The log posterior density on the search axes, with a prior for every parameter."""

    def __init__(self, data: Likelihood, held: Values, ranges: Ranges) -> None:
        self._free = [each for each in data.parameters if each.name not in held]
        effects: Mapping[str, Prior] = {
            each.name: Prior(each, 0.0, 1.0) for each in self._free if isinstance(each.axis, LinearAxis)
        }
        super().__init__(data, {**effects, **priors_for(data, held, {"shape": DEFAULT_SHAPE, **ranges})})

    def has_prior(self, name: str) -> bool:
        return True

    def log_prior(self, values: Values) -> float:
        """The expected number of failures μ goes as scale^−shape. With no failure, its prior is Jeffreys' 1/√μ."""
        total = sum(log_default_prior(each, values[each.name]) for each in self._free if each.name not in self.priors)
        if RHO_PM in self._free and RHO_PM.name not in self.priors:
            uniform = math.exp(log_default_prior(RHO_PM, values[RHO_PM.name])) / (1 + _AXIS.below + _AXIS.above)
            useless = math.exp(_USELESS_PM.log_density(values[RHO_PM.name])) / (
                _USELESS_PM.spread * math.sqrt(math.pi / 2)
            )
            total += math.log(1 - _USELESS_SHARE + _USELESS_SHARE * useless / uniform)
        if "scale" not in self.priors:
            total += math.log(values["shape"])
            if self.data.is_all_censored:
                total -= values["shape"] / 2 * math.log(values["scale"] / self.anchor(values))
        return total + super().log_prior(values)
