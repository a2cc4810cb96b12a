"""Minima of functions that may have several, or be infinite in places: look widely first, then refine the best."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import minimize, minimize_scalar

from overhaul.core.numerics.arrays import Floats

_NODES = chebyshev.chebpts1(11)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))


def lowest_on_line(
    function: Callable[[float], float],
    places: Sequence[float] | Floats,
    values: Sequence[float] | Floats,
    tolerance: float = 1e-5,
) -> tuple[float, float]:
    """The place and value of the minimum, between the neighbours of the least of `values` at the rising `places`."""
    best = int(np.argmin(values))
    found = minimize_scalar(
        lambda place: min(function(place), 1e150),
        bounds=(places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)]),
        method="bounded",
        options={"xatol": tolerance},
    )
    place, value = (found.x, found.fun) if found.fun < min(values[best], 1e150) else (places[best], values[best])
    return float(place), float(value)


def lowest_if_smooth(function: Callable[[Floats], Floats], places: Floats, tolerance: float) -> tuple[float, float]:
    """The same for a function that takes many places for the price of a few. Where a polynomial follows it between
    the neighbours of the best place, two calls are enough."""
    values = function(places)
    best = int(np.argmin(values))
    left, right = places[max(best - 1, 0)], places[min(best + 1, places.size - 1)]
    middle, half = (left + right) / 2, (right - left) / 2
    near = function(middle + half * _NODES)
    if np.isfinite(near).all():
        series = _TO_SERIES @ near
        if np.abs(series[-2:]).max() < tolerance * np.abs(series[1:]).max():
            turns = chebyshev.chebroots(chebyshev.chebder(series))
            trials = np.append(turns.real[(turns.imag == 0) & (np.abs(turns.real) < 1)], (-1, 1))
            heights = np.cos(np.outer(np.arccos(trials), np.arange(series.size))) @ series
            return float(middle + half * trials[heights.argmin()]), float(heights.min())
    return lowest_on_line(lambda place: function(np.array([place])).item(), places, values, tolerance)


def lowest_in_box(
    function: Callable[[Floats], float], starts: Sequence[Sequence[float]], bounds: Sequence[tuple[float, float]]
) -> tuple[Floats, float]:
    """The place and value of the minimum near the best of `starts`. Coordinates should be of about one size."""
    values = np.nan_to_num([function(np.array(start)) for start in starts], nan=np.inf, posinf=np.inf)
    start, value = np.array(starts[int(np.argmin(values))]), float(values.min())
    if not start.size or not math.isfinite(value):
        return start, value
    low, high = np.transpose(bounds)
    # A simplex that is clipped at a bound collapses onto it, so it moves freely and is charged for straying.
    size = abs(value) or 1.0

    def loss(position: Floats) -> float:
        inside = np.clip(position, low, high)
        return float(np.nan_to_num(function(inside) / size, nan=1e300) + 1e-2 * np.abs(position - inside).sum())

    simplex = np.vstack([start, start + np.diag(np.where(start > (low + high) / 2, -0.3, 0.3))])
    options = {"initial_simplex": simplex, "xatol": 4e-3, "fatol": 1e-6, "maxfev": 70 * start.size}
    found = minimize(loss, start, method="Nelder-Mead", options=options)  # type: ignore[call-overload]
    position = np.where(found.x < low + 1e-2, low, np.where(found.x > high - 1e-2, high, found.x))
    position = min(position, np.clip(found.x, low, high), key=lambda each: loss(each) - 1e-6 * (each is position))
    return position, function(position)
