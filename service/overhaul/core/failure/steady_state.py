"""The steady state of a Weibull asset whose every repair removes the share rho of its age.

At scale 1 the cumulative hazard just before a repair is Y = Σ_{j≥0} q^j·ξ_j, with q = (1 − rho)^shape
and ξ_j independent standard exponentials. Its law depends on `decay` = −log q alone. The alternating
series for it in Nguyen et al. (2017) cancels in floating point once q passes 0.9, so none is used here.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.special import bernoulli, comb, factorial, gammaln

from overhaul.core.numerics.arrays import Complexes, Floats, exp, log_one_less_exp
from overhaul.core.numerics.interpolation import EvenTable
from overhaul.core.numerics.laplace import Contour, saddles

TWO_TERMS = 30.0
"""Beyond this decay, Y is ξ₀ + q·ξ₁ to 13 digits."""

DEPTH = 250.0
"""How far below its peak the log density is computed; further out it is only continued."""

_BERNOULLI = bernoulli(40)
_INTEGRAL_SERIES = (_BERNOULLI[2::2] / factorial(np.arange(3, 42, 2)))[::-1]
_TABLE_STEP = 0.05
_SHARED_DECAYS, _DECAY_STEP = (3e-4, 2.0), 0.08


def decay_of(rho: float, shape: float) -> float:
    """−log q, which is infinite for a perfect repair."""
    return math.inf if rho == 1 else -shape * math.log1p(-rho)


def log_moment(decay: float, power: float) -> float:
    """log E[Y^s] = log Γ(1 + s) + Σ_{j≥1} log(1 − expm1(−decay·s)/expm1(decay·j)).

    For a small decay the sum is replaced by its Euler-Maclaurin series in Bernoulli polynomials.
    """
    if decay >= 0.03:
        steps = min(decay, 700) * np.arange(1, math.ceil(40 / min(decay, 700)) + 1)
        return float(gammaln(1 + power) + np.log1p(-math.expm1(-decay * power) / np.expm1(steps)).sum())
    orders = np.arange(2, 21, 2)
    terms = np.arange(22)
    degrees = orders[:, None] + 1
    polynomials = (comb(degrees, terms) * _BERNOULLI[terms] * (power + 1.0) ** (degrees - terms)).sum(axis=1)
    series = _BERNOULLI[orders] * decay**orders * polynomials / (orders * factorial(orders + 1))
    return float(-power * math.log(decay) + decay * power * (power + 1) / 4 - series.sum())


def mean_interval(rho: float, shape: float) -> float:
    """The steady mean time between failures, rho·E[Y^(1/shape)]."""
    return rho * float(exp(log_moment(decay_of(rho, shape), 1 / shape)))


def centre_and_spread(decay: float) -> tuple[float, float]:
    """log E[Y], and Y's coefficient of variation, which is about the width of the law of log Y."""
    return -math.log(-math.expm1(-decay)), math.sqrt(math.tanh(decay / 2))


def ceiling(decay: float, depth: float) -> float:
    """A value that Y exceeds with a probability below exp(−depth)."""
    return -1 / math.expm1(-decay) + math.sqrt(-2 * depth / math.expm1(-2 * decay)) + depth


def log_span(decay: float) -> tuple[float, float]:
    """The values of log Y between which the log density is within `DEPTH` of its peak."""
    return centre_and_spread(decay)[0] - math.sqrt(2 * DEPTH * decay), math.log(ceiling(decay, DEPTH))


def log_density(decay: float, log_y: Floats) -> Floats:
    """log f_Y at exp(`log_y`), accurate in relative terms far into both tails."""
    result = _log_two_term_density(decay, log_y)
    if decay > TWO_TERMS:
        return result
    centre, spread = centre_and_spread(decay)
    return np.asarray(result + _correction(decay)(np.arcsinh((log_y - centre) / (4 * spread))))


def _log_two_term_density(decay: float, log_y: Floats) -> Floats:
    """The log density of ξ₀ + q·ξ₁: (e^−y − e^(−y/q))/(1 − q)."""
    if math.isinf(decay):
        return -exp(log_y)
    log_gap = math.log(-math.expm1(-decay))
    log_rise = log_y + decay + log_gap
    return np.where(log_rise < -40, log_rise, log_one_less_exp(exp(log_rise))) - exp(log_y) - log_gap


@lru_cache(maxsize=64)
def _correction(decay: float) -> EvenTable:
    """What the two-term density leaves out, on nodes that are densest at the centre.

    For small decays it is dear and very smooth, so it is read between tables that are made once.
    """
    if not _SHARED_DECAYS[0] < decay < _SHARED_DECAYS[1]:
        first, values = _tabulated.__wrapped__(decay)
        return EvenTable(first * _TABLE_STEP, _TABLE_STEP, values[None, :])
    position = math.log(decay) / _DECAY_STEP
    nodes = math.floor(position) + np.arange(-3, 5)
    tables = [_tabulated(math.exp(node * _DECAY_STEP)) for node in nodes]
    first, stop = max(first for first, _ in tables), min(first + values.size for first, values in tables)
    across = EvenTable(nodes[0], 1, np.array([values[first - own : stop - own] for own, values in tables]).T)
    values = across(np.full(stop - first, position), np.arange(stop - first))
    return EvenTable(first * _TABLE_STEP, _TABLE_STEP, values[None, :])


@cache
def _tabulated(decay: float) -> tuple[int, Floats]:
    """The index of the first node, and the correction at each."""
    centre, spread = centre_and_spread(decay)
    low, high = (math.asinh((end - centre) / (4 * spread)) / _TABLE_STEP for end in log_span(decay))
    nodes = np.arange(math.floor(low) - 5, math.ceil(high) + 6)
    log_y = centre + 4 * spread * np.sinh(_TABLE_STEP * nodes)
    return int(nodes[0]), _invert_laplace(decay, np.exp(log_y)) - _log_two_term_density(decay, log_y)


def _invert_laplace(decay: float, y: Floats) -> Floats:
    """log f_Y(y), from its Laplace transform F(s) = Π_j 1/(1 + s·q^j)."""
    saddle, width = _saddle(decay, y)
    contour = Contour.through(saddle, width, nodes=40, reach=67)
    shift = contour.shifts
    points = saddle[:, None] + shift

    factors = np.exp(-decay * np.arange(leading_factors(decay, points)))
    at_saddle = 1 + saddle[:, None] * factors
    ratio = np.ones_like(shift)
    for slope in (factors / at_saddle).T:
        ratio *= 1 + shift * slope[:, None]
    rest = log_product(decay, points * math.exp(-decay * factors.size))

    log_integral = contour.log_integrals(np.exp(shift * y[:, None] - rest + rest[:, :1]) / ratio)
    return np.asarray(saddle * y - np.log(at_saddle).sum(axis=1) - rest[:, 0].real + log_integral)


def _saddle(decay: float, y: Floats) -> tuple[Floats, Floats]:
    """The saddle points and their widths, from an approximation of −F′(c)/F(c) = Σ q^j/(1 + c·q^j)."""
    unit = min(1.0, math.sqrt(decay))
    ends = np.arcsinh(np.array([-math.log(y.max()) - 1, max(-math.log(y.min()), 0) + 8]) / unit)
    log_gap = unit * np.sinh(np.linspace(ends[0], ends[1], 400))
    c = np.expm1(log_gap)
    log_g = np.log(np.exp(-log_gap) + np.log1p(c * math.exp(-decay / 2)) / (decay * c))
    return saddles(log_gap, log_g, y)


def leading_factors(decay: float, points: Complexes) -> int:
    """How many factors of F to multiply out before `log_product` holds for the rest."""
    largest = float(np.abs(points).max())
    if decay >= 0.25:
        return max(math.ceil(math.log(largest / 0.2) / decay), 0)
    nearest_pole = 1 + float(points[:, 0].real.min())
    return max(math.ceil(math.log(largest / 10) / decay), math.ceil((0.1 - nearest_pole) / decay) + 10, 0)


def log_product(decay: float, z: Complexes) -> Complexes:
    """Σ_{j≥0} log(1 + z·q^j): a power series for small z, or Euler-Maclaurin for a small decay."""
    if decay >= 0.25:
        orders = np.arange(14, 0, -1)
        return np.asarray(z * np.polyval(-1 / (orders * np.expm1(-decay * orders)), -z))
    w, p = np.log(1 + z), z / (1 + z)
    integral = w + w * w / 4 + w**3 * np.polyval(_INTEGRAL_SERIES, w * w)
    third = p * (1 - p) * (1 - 2 * p)
    ends = w / 2 + decay * p / 12 - decay**3 * third / 720 + decay**5 * third * (1 - 12 * p * (1 - p)) / 30240
    return np.asarray(integral / decay + ends)
