"""The law of Y, the cumulative hazard of the age just before the n-th repair, or one in the steady state."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaincinv, gammaln, xlogy

from overhaul.core.failure import steady_state
from overhaul.core.failure.laws.frail import gamma_cuts
from overhaul.core.failure.steady_state import leading_factors, log_product
from overhaul.core.numerics.arrays import Complexes, Floats, log
from overhaul.core.numerics.interpolation import EvenTable
from overhaul.core.numerics.laplace import Contour, saddles

_LEAST = -36.0  # the log hazard below which nothing counts
_MULTIPLIED_OUT = 300


@dataclass(frozen=True)
class Hazards:
    """The log density of u = log Y, and the rising edges of panels that resolve it."""

    log_density: Callable[[Floats], Floats]
    edges: Floats


def after_chance_renewals(p: float, shape: float, index: int | None) -> Hazards:
    """Each repair is perfect with probability p, else minimal: P(Y > y) = e^(−py)·Q(index, (1 − p)·y)."""

    def log_density(u: Floats) -> Floats:
        y = np.exp(u)
        if index is None:
            return np.asarray(math.log(p) + u - p * y)
        never_renewed = xlogy(index, 1 - p) + (index - 1) * u - y - gammaln(index)
        return np.asarray(u + np.logaddexp(log(p * gammaincc(index, (1 - p) * y)) - p * y, never_renewed))

    depth = last_hazard(shape)
    most = min(depth / p if p else math.inf, index + math.sqrt(2 * depth * index) + depth if index else math.inf)
    edges = _edges(_LEAST, math.log(most), 1.0, shape)
    if index:
        edges = np.union1d(edges, np.clip(gamma_cuts(index) + math.log(index), edges[0], edges[-1]))
    return Hazards(log_density, edges)


def after_age_reductions(rho: float, shape: float, index: int | None) -> Hazards:
    """Each repair takes back the share rho of the age: Y = Σ_{j<index} q^j·ξ_j, as in `steady_state`."""
    decay = math.inf if index == 1 else steady_state.decay_of(rho, shape)
    count = math.inf if index is None or index * decay > 40 else index
    if index and count * decay < 1e-8:
        return after_chance_renewals(0.0, shape, index)
    mean, variance = (math.expm1(-power * decay * count) / math.expm1(-power * decay) for power in (1, 2))
    depth, spread = last_hazard(shape), math.sqrt(variance) / mean
    low = max(float(log(float(gammaincinv(spread**-2, 1e-17)) * variance / mean)), _LEAST)
    edges = _edges(low, math.log(mean + math.sqrt(2 * depth * variance) + depth), spread, shape)
    if count == math.inf:
        return Hazards(lambda u: steady_state.log_density(decay, u) + u, edges)
    step = spread / 14
    u = np.arange(edges[0] - 4 * step, edges[-1] + 5 * step, step)
    return Hazards(EvenTable(u[0], step, (_invert(decay, int(count), np.exp(u)) + u)[None, :]), edges)


def last_hazard(shape: float) -> float:
    """A hazard beyond which not even the third moment of a time gains anything."""
    return 42 + 7 / shape


def _edges(low: float, high: float, spread: float, shape: float) -> Floats:
    return np.linspace(low, high, math.ceil((high - low) / min(1.2 * spread, 5 * shape)) + 1)


def _invert(decay: float, count: int, y: Floats) -> Floats:
    """log f_Y(y), from its Laplace transform F."""
    saddle, width = _saddle(decay, count, y)
    contour = Contour.through(saddle, width, nodes=48, reach=100)
    points = saddle[:, None] + contour.shifts
    exponent = points * y[:, None] + _log_transform(decay, count, points)
    return np.asarray(exponent[:, 0].real + contour.log_integrals(np.exp(exponent - exponent[:, :1])))


def _saddle(decay: float, count: int, y: Floats) -> tuple[Floats, Floats]:
    """The saddle points and their widths. F′ comes from a tiny imaginary step, which loses no digits."""

    def log_slope(log_gap: Floats) -> Floats:
        nudge = 1e-7 * np.exp(log_gap)
        points = (np.expm1(log_gap) + 1j * nudge)[:, None]
        return np.asarray(np.log(-_log_transform(decay, count, points)[:, 0].imag / nudge))

    low, high = -0.01, 0.01
    while log_slope(np.array([low]))[0] < math.log(y.max()):
        low *= 1.5
    while log_slope(np.array([high]))[0] > math.log(y.min()):
        high *= 1.5
    log_gap = np.linspace(low, high, 600)
    return saddles(log_gap, log_slope(log_gap), y)


def _log_transform(decay: float, count: int, points: Complexes) -> Complexes:
    """log F(s) = −Σ_{j<count} log(1 + s·q^j). A long sum is the difference of two infinite ones."""
    leading = count if count <= _MULTIPLIED_OUT else min(leading_factors(decay, points), count)
    total = np.zeros_like(points)
    for factor in np.exp(-decay * np.arange(leading)):
        total += np.log(1 + points * factor)
    if leading < count:
        total += log_product(decay, points * math.exp(-decay * leading))
        total -= log_product(decay, points * math.exp(-decay * count))
    return -total
