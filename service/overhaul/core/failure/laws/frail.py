"""Laws over a fleet with gamma frailty. On a Weibull baseline, frailty Z stretches every time by Z^(−1/shape)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammainc, gammainccinv, ndtr

from overhaul.core.failure import frailty
from overhaul.core.numerics.arrays import TINY, Floats, exp
from overhaul.core.numerics.panels import PanelTable, gauss_rule

LOG_ZERO = -1e5
"""Stands in for the logarithm of the time 0."""

_LEVELS = ndtr(np.linspace(7.5, -7.5, 11))
_STRIDES = 2.0 ** np.arange(-2, 12)


def log_stretch(power: float, shape: float, variance: float) -> float:
    """log E[Z^(−s)] = log(Γ(k − s)·k^s/Γ(k)), with s = power/shape and k = 1/variance; `inf` once s ≥ k."""
    if not variance:
        return 0.0
    order, s = 1 / variance, power / shape
    if s >= order * (1 - 1e-12):
        return math.inf
    return -s * math.log1p(-s / order) - float(frailty.log_moment(order - s, s))


def mean_speed(shape: float, variance: float) -> float:
    """E[Z^(1/shape)], by which frailty multiplies a long-run rate."""
    return float(exp(frailty.log_moment(1 / variance, 1 / shape))) if variance else 1.0


def gamma_cuts(order: float) -> Floats:
    """Rising edges of panels that resolve the law of log G, for G gamma with mean 1 and shape `order`."""
    quantiles = np.log(np.maximum(gammainccinv(order, _LEVELS), TINY) / order)
    shoulder = np.array([-32, -22, -15, -10, -7, -5, -3.5, -2, -1, 0, 1, 2, 3]) - math.log(order)
    return np.sort(np.append(quantiles, shoulder[(shoulder > quantiles[0]) & (order < 4)]))


def gamma_rule(variance: float) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a function of Z. The first node stands for all that lies below it."""
    if not variance:
        return np.ones(1), np.ones(1)
    cuts = gamma_cuts(1 / variance)
    low = max(float(cuts[0]), -200.0)
    x, widths = gauss_rule(low, float(cuts[-1]), cuts)
    weights = np.append(
        gammainc(1 / variance, math.exp(low) / variance), widths * exp(frailty.log_kernel(x, 1 / variance))
    )
    return np.exp(np.append(low, x)), weights / weights.sum()


def speed_rule(shape: float, variance: float) -> tuple[Floats, Floats]:
    """Nodes and weights for Z^(1/shape), the factor by which frailty speeds an asset's clock."""
    frailties, weights = gamma_rule(variance)
    return frailties ** (1 / shape), weights


def fleet_survival(
    survival: Callable[[Floats], Floats], centre: float, log_at: Floats, shape: float, variance: float
) -> Floats:
    """E R(x·Z^(1/shape)), from the survival function R of an asset with frailty 1.

    Times are logarithms, and R falls somewhere near `centre`.
    """
    if not variance or not log_at.size:
        return survival(log_at)
    order, at_zero = 1 / variance, float(survival(np.array([LOG_ZERO]))[0])
    below = int((survival(centre - _STRIDES) < at_zero - 1e-11).sum()) + 1
    above = int((survival(centre + _STRIDES) > 1e-13).sum()) + 1
    table = PanelTable.of(survival, np.sort(centre + np.append(-_STRIDES[:below], _STRIDES[:above])), 1e-9)

    def averaged(log_x: float) -> float:
        edges = shape * (table.edges - log_x)
        log_z, widths = gauss_rule(edges[0], edges[-1], edges, cuts)
        inside = widths * exp(frailty.log_kernel(log_z, order)) @ table(log_x + log_z / shape)
        return float(inside + at_zero * gammainc(order, order * exp(edges[0])))

    cuts = gamma_cuts(order)
    return np.array([averaged(log_x) if log_x > LOG_ZERO else at_zero for log_x in log_at])
