"""Smooth functions that are dear to compute, read from tables."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline, make_interp_spline

from overhaul.core.numerics.arrays import Floats, Indices

_STENCIL = 8
_MARGIN = _STENCIL // 2 - 1
_TO_POWERS = np.linalg.inv(np.vander(np.arange(_STENCIL) - _MARGIN - 0.5))


@dataclass(frozen=True)
class EvenTable:
    """Rows of values at `first`, `first + step`, …, read by a polynomial through the nearest eight.

    Unlike a spline it costs nothing to build, and a cliff in one place does not ring elsewhere.
    Beyond its ends it continues in a straight line.
    """

    first: float
    step: float
    values: Floats

    def __call__(self, x: Floats, rows: Indices | int = 0) -> Floats:
        last_cell = self.values.shape[1] - _STENCIL
        position = (x - self.first) / self.step - _MARGIN
        inside = np.clip(position, 0, last_cell + 1)
        cell = np.minimum(inside.astype(np.intp), last_cell)
        windows = sliding_window_view(self.values, _STENCIL, axis=1)
        # With more points than cells it is quicker to fit every cell's polynomial, and then to pick among those.
        few = x.size < self.values.size
        near = (windows[rows, cell] if few else windows).reshape(-1, _STENCIL)
        pick = slice(None) if few else (cell + rows * (last_cell + 1)).ravel()
        offset = (inside - cell - 0.5).ravel()
        result = np.zeros(offset.size)
        for coefficients in _TO_POWERS @ near.T:
            result *= offset
            result += coefficients[pick]
        left, right = near[:, _MARGIN][pick], near[:, _MARGIN + 1][pick]
        result = np.minimum(result, np.maximum(left, right) + 1)  # no overshoot beside a cliff
        return np.asarray((result + (position - inside).ravel() * (right - left)).reshape(x.shape))


def lagrange_weights(positions: Floats, size: int, points: int) -> tuple[Indices, Floats]:
    """Polynomial interpolation on the grid 0, 1, …, `size` − 1: the nearest `points` nodes, and their weights."""
    first = np.clip(np.floor(positions).astype(np.intp) - (points - 1) // 2, 0, size - points)
    nodes, centre = np.arange(points), (points - 1) / 2
    powers = (positions - first - centre)[..., None] ** nodes
    return first[..., None] + nodes, powers @ np.linalg.inv(np.vander(nodes - centre, increasing=True))


def adaptive_spline(
    function: Callable[[Floats], Floats], low: float, high: float, tolerance: float, budget: int = 220
) -> "BSpline[np.float64]":
    """A cubic spline through `function`, halving the worst cells until `tolerance` or `budget` is met."""
    first = np.linspace(low, high, 25)
    known = dict(zip(first.tolist(), function(first).tolist(), strict=True))

    def spline() -> "BSpline[np.float64]":
        knots = sorted(known)
        return make_interp_spline(knots, [known[x] for x in knots], k=3)

    doubtful = [(-np.inf, left, right) for left, right in pairwise(known)]
    while doubtful and len(known) < budget:
        guess, worst, doubtful = spline(), doubtful[:12], doubtful[12:]
        middles = np.array([(left + right) / 2 for _, left, right in worst])
        for (_, left, right), middle, value in zip(worst, middles.tolist(), function(middles).tolist(), strict=True):
            known[middle] = value
            if (miss := abs(value - float(guess(middle)))) > tolerance:
                doubtful += [(-miss, left, middle), (-miss, middle, right)]
        doubtful.sort()
    return spline()
