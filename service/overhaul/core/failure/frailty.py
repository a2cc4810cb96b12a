"""Gamma frailty: each asset's intensity is multiplied by its own Z, with mean 1 and a given variance."""

import math

import numpy as np
from scipy.special import betaln, gammaln

from overhaul.core.model import LogAxis, Parameter, Values
from overhaul.core.numerics.arrays import Floats, Indices, exp, log, softplus
from overhaul.core.numerics.quadrature import Grid
from overhaul.core.numerics.statistics import log_gamma_peak

VARIANCE = Parameter(
    "frailty_variance",
    "How much the assets differ: the variance of the factor, with mean 1, on each one's intensity.",
    valid=(0, 100),
    search=(0, 100),
    example=0.5,
    axis=LogAxis(offset=0.02),
    trials=(0,),
    special_cases=(("no_frailty", 0.0),),
)


def variance_in(values: Values) -> float:
    """The frailty variance among `values`; 0 if there is none, or too little to calculate with."""
    variance = values.get(VARIANCE.name, 0.0)
    return variance if variance > 1e-13 else 0.0


def log_exposure_term(failures: Indices, log_hazard: Floats, variance: float) -> Floats:
    """log E[Z^n·exp(−Z·H)] = Σ_{j<n} log(1 + j·v) − (1/v + n)·log(1 + v·H), for n failures."""
    if not variance:
        return -exp(log_hazard)
    rising = np.concatenate([[0.0], np.cumsum(np.log1p(np.arange(failures.max()) * variance))])
    return np.asarray(rising[failures] - (1 / variance + failures) * softplus(log_hazard + math.log(variance)))


def log_posterior_mean(failures: Indices | int, log_hazard: Floats, variance: Floats | float) -> Floats:
    """log E[Z] after n failures in the hazard H: (1 + v·n)/(1 + v·H)."""
    return np.asarray(np.log1p(variance * failures) - softplus(log_hazard + log(variance)))


def draw(order: float, mean: float, count: int, random: np.random.Generator) -> Floats:
    """Gamma frailties with the shape `order`. Where that is infinite, they all equal `mean`."""
    return random.gamma(order, mean / order, count) if order < math.inf else np.full(count, mean)


def log_moment(order: Floats | float, power: float) -> Floats:
    """log E[G^power] for G gamma with mean 1 and shape `order`, exact also for huge orders."""
    return np.asarray(gammaln(power) - betaln(order, power) - power * np.log(order))


def log_kernel(x: Floats, order: Floats | float) -> Floats:
    """The log density of log G at x, for G gamma with mean 1 and shape `order`."""
    return np.asarray(order * (x - np.expm1(np.minimum(x, 600))) + log_gamma_peak(order))


def grid(order: float) -> Grid:
    """Nodes for an integral over log G, for G gamma with mean 1 and shape about `order`."""
    step = min(0.25, 0.5 / math.sqrt(order))
    tail = 30 / order / step
    return Grid(np.zeros(1), np.array([step]), core=(20 + min(tail, 200), 20), reach=(tail + 20, 20))
