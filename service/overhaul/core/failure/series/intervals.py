"""The steady law of the intervals of a series of renewal components (Liu, 2020, chapter 2)."""

import math

import numpy as np
from scipy.special import gammaincc, gammaln

from overhaul.core.failure.series.filter import Parts
from overhaul.core.law import Law, Quantity
from overhaul.core.numerics.arrays import Floats, exp, log
from overhaul.core.numerics.panels import gauss_rule

_HAZARDS = np.array([-16, -9, -5, -2.5, -1, 0, 1, 2, 3])  # logarithms, at which panels end


def interval_law(parts: Parts, quantity: Quantity) -> Law:
    """P(X > s, X′ > t) = Σ_i r_i·R_i(s)·R_i(t)·Π_{j≠i} W_j(s + t)/Σr.

    r is one over a component's mean life, R its survival function, and W(t) = Q(1/shape, Λ(t)).
    """
    log_rates = -np.log(parts.scales) - gammaln(1 + 1 / parts.shapes)
    log_mean = -float(np.logaddexp.reduce(log_rates))
    shares, log_scales, powers = np.exp(log_rates + log_mean), np.log(parts.scales) - log_mean, 1 / parts.shapes

    def joint(s: Floats, t: Floats) -> Floats:
        """In units of the mean interval."""
        first, second, both = (exp(parts.shapes * (log(x)[..., None] - log_scales)) for x in (s, t, s + t))
        # Where the hazard underflows, its power 1/shape may still count.
        short = 1 - np.minimum(shares * (s + t)[..., None], 1)
        waiting = np.maximum(np.where(both < 1e-17, short, gammaincc(powers, both)), 1e-300)
        return np.asarray((np.exp(-first - second) / waiting) @ shares * waiting.prod(axis=-1))

    high = float((log_scales + powers * np.log(45 + 4 * powers)).min())
    cuts = np.unique(
        np.round((log_scales[:, None] + powers[:, None] * _HAZARDS) * parts.shapes[:, None]) * powers[:, None]
    )
    x, widths = gauss_rule(-25.0, high, np.array([-16.0, -10, -6]), np.arange(-4, high, 1.5), cuts[cuts > -6][-40:])
    times, weights, zero = np.exp(x), widths * np.exp(x), np.zeros(1)
    variance = 2 * float((weights * times) @ joint(times, zero)) - 1
    covariance = float(weights @ joint(times[:, None], times) @ weights) - 1
    at = np.maximum(np.array(quantity.at, dtype=float), 0)
    survival = np.clip(joint(exp(log(at) - log_mean), zero), 0, 1)
    return Law(math.exp(log_mean), variance * math.exp(2 * log_mean), tuple(survival.tolist()), covariance / variance)
