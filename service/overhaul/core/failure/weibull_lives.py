"""Remaining lives in bulk, where the intensity to come is a Weibull one from a hidden age and frailty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from overhaul.core.failure import covariates, weibull
from overhaul.core.history import History
from overhaul.core.lives import Lives, Mixing
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices, exp, log, log_one_less_exp


class States(NamedTuple):
    """Weighted states. In each, the age is known, and the frailty is gamma with the shape `order` or, if that is
    infinite, known too. The hazard at the age a is exp(`log_rate`)·a^`shape` times the frailty."""

    asset: Indices
    weight: Floats
    log_age: Floats
    log_frailty: Floats
    order: Floats
    shape: Floats
    log_rate: Floats

    @classmethod
    def of(cls, *columns: Indices | Floats | float) -> "States":
        """From columns that broadcast."""
        asset, *others = (column.ravel() for column in np.broadcast_arrays(*columns))
        return cls(asset, *others)


def log_scales(models: Sequence[Model], histories: Sequence[History]) -> Floats:
    """A row for each model, with each asset's covariates folded in."""
    own = np.log([[model.parameters["scale"]] for model in models]) + np.zeros(len(histories))
    if models[0].settings.get("covariates"):
        own -= [covariates.log_risks(model, histories) / model.parameters.get("shape", 1.0) for model in models]
    return np.asarray(own)


class WeibullLives(Lives):
    def __init__(self, parts: Sequence[States]) -> None:
        self._states = states = States(*map(np.concatenate, zip(*parts, strict=True)))
        self._mixing, self._orders = Mixing(states.asset, states.weight), np.minimum(states.order, 1e14)
        self._log_rates = states.log_rate + states.log_frailty
        self.typical = np.exp(np.clip(self._mixing.mean(-self._log_rates / states.shape), -200, 200))

    def hazards(self, horizons: Floats) -> Floats:
        """From Σ weight·(1 + Z·((age + t)^shape − age^shape)/order)^−order."""
        states = self._states
        log_spans = np.maximum(log(horizons), -1e6).take(states.asset, axis=-1)
        with np.errstate(over="ignore"):
            gains = np.exp(self._log_rates + weibull.log_hazard_gain(states.log_age, log_spans, states.shape))
            hazards = self._orders * np.log1p(gains / self._orders)
        return self._mixing.hazards(-np.expm1(-hazards), lambda: np.exp(-hazards))

    def times_at(self, wanted: Floats) -> Floats:
        """Each state's own time has a closed form. Their geometric mean is where the search for the mixture starts."""
        states, share = self._states, wanted / self._orders
        log_gains = np.log(self._orders) + share + log_one_less_exp(share) - self._log_rates
        log_times = np.clip(weibull.log_span_for(states.log_age, log_gains, states.shape), -700, 700)
        if self._mixing.is_certain:
            return np.where((log_times := self._mixing.mean(log_times)) < 700, np.exp(log_times), np.inf)
        slopes = 1 + (states.shape - 1) * expit(log_times - states.log_age)
        return self._searched(wanted, np.clip(self._mixing.mean(log_times), -300, 300), self._mixing.mean(slopes))

    def means(self) -> Floats | None:
        states = self._states
        if states.log_frailty.any() or states.order.min() < np.inf:
            return None
        log_lives = weibull.log_mean_residual(states.log_rate + states.shape * states.log_age, states.shape)
        return self._mixing.mean(exp(log_lives - states.log_rate / states.shape))

    def states(self) -> dict[str, Floats]:
        ages, frailties = self._mixing.mean(exp(np.array([self._states.log_age, self._states.log_frailty])))
        return {"virtual_age": ages, "frailty": frailties}
