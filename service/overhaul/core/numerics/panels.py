"""Gauss rules and polynomial tables on panels, for functions with kinks, cuts or several scales."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import roots_sh_legendre

from overhaul.core.numerics.arrays import Floats

_NODES, _WEIGHTS = roots_sh_legendre(10)
_POINTS = chebyshev.chebpts1(16)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _POINTS.size - 1))
_HALVINGS = 16
_MOST_PANELS = 64


def gauss_rule(low: Floats | float, high: Floats | float, *cuts: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights from `low` to `high`, ten between each two `cuts`.

    The ends may be arrays, for one rule each. Nodes, weights and cuts run along a further, last axis.
    """
    ends = np.asarray(low, dtype=float)[..., None], np.asarray(high, dtype=float)[..., None]
    rows = np.broadcast_shapes(*(part.shape[:-1] for part in (*ends, *cuts)))
    edges = np.concatenate([np.broadcast_to(part, (*rows, part.shape[-1])) for part in (*ends, *cuts)], axis=-1)
    edges = np.clip(edges, *ends)
    edges = np.sort(edges) if rows else np.unique(edges)
    widths = np.diff(edges)[..., None]
    return (edges[..., :-1, None] + widths * _NODES).reshape(*rows, -1), (widths * _WEIGHTS).reshape(*rows, -1)


@cache
def unit_rule(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights from 0 to 1 for a function that may start like a square root: Gauss in u, for x = u²."""
    nodes, weights = roots_sh_legendre(count)
    return nodes**2, 2 * nodes * weights


@dataclass(frozen=True)
class PanelTable:
    """A function as a Chebyshev series on each panel between `edges`."""

    edges: Floats
    coefficients: Floats

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], edges: Floats, tolerance: float) -> "PanelTable":
        """Halve each panel until its last coefficients are below `tolerance`."""
        left, width, starts, series = edges[:-1], np.diff(edges), [], []
        for halvings in range(_HALVINGS + 1):
            x = left[:, None] + width[:, None] * (_POINTS + 1) / 2
            found = function(x.ravel()).reshape(x.shape) @ _TO_COEFFICIENTS.T
            rough = np.abs(found[:, -2:]).max(axis=1) > tolerance
            rough &= halvings < _HALVINGS and rough.sum() <= _MOST_PANELS
            starts.append(left[~rough])
            series.append(found[~rough])
            if not rough.any():
                break
            left, width = np.append(left[rough], (left + width / 2)[rough]), np.tile(width[rough] / 2, 2)
        order = np.argsort(start := np.concatenate(starts))
        return cls(np.append(start[order], edges[-1]), np.concatenate(series)[order])

    def __call__(self, x: Floats) -> Floats:
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, self.edges.size - 2)
        inside = 2 * (x - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        return np.asarray(chebyshev.chebval(inside, self.coefficients.T[:, panel], tensor=False))
