"""A density from its Laplace transform F, with relative accuracy far into both tails.

f(y) = Im ∫ e^(sy)·F(s) ds / π, along a hyperbola up from the saddle point, where nothing cancels.
All poles of F must lie on the real axis, from −1 leftwards.
"""

import math
from dataclasses import dataclass

import numpy as np

from overhaul.core.numerics.arrays import Complexes, Floats

_UP, _BACK = 1j * math.cos(math.pi / 8), math.sin(math.pi / 8)


def saddles(log_gaps: Floats, log_slopes: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Roughly, each c with g(c) = −F′(c)/F(c) = y, and the width (−g′(c))^(−1/2) of the peak there.

    They are read from a table of log g, `log_slopes`, against the rising log(1 + c), `log_gaps`.
    """
    log_widths = (log_gaps - log_slopes - np.log(-np.gradient(log_slopes, log_gaps))) / 2
    log_gap, log_width = (np.interp(-np.log(y), -log_slopes, column) for column in (log_gaps, log_widths))
    return np.expm1(log_gap), np.exp(log_width)


@dataclass(frozen=True)
class Contour:
    """The trapezoid rule on a hyperbola for each saddle point. Its nodes s are that point plus a row of `shifts`."""

    shifts: Complexes
    directions: Complexes
    steps: Floats

    @classmethod
    def through(cls, saddle: Floats, width: Floats, nodes: int, reach: float) -> "Contour":
        """It runs for 10 widths, and for up to `reach` of them where the nearest pole is close."""
        step = np.arccosh(np.minimum(10 + (reach - 10) * width / (1 + saddle), reach)) / nodes
        x = step[:, None] * np.arange(nodes + 1)
        cosh, sinh = np.cosh(x), np.sinh(x)
        return cls(width[:, None] * (_UP * sinh - _BACK * (cosh - 1)), _UP * cosh - _BACK * sinh, step * width)

    def log_integrals(self, values: Complexes) -> Floats:
        """log(Im ∫ value ds / π), from a row of `values` at the nodes of each hyperbola."""
        terms = (values * self.directions).imag
        return np.asarray(np.log((terms.sum(axis=1) - terms[:, 0] / 2) * self.steps / math.pi))
