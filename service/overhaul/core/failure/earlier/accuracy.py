"""How finely an earlier life is followed."""

from typing import NamedTuple


class Accuracy(NamedTuple):
    points: int
    calendar_points: int
    hazard_step: float
    grid_step: float
    frailty_step: float
    depth: float


ROUGH = Accuracy(3, 2, 0.6, 0.3, 1.3, 7.0)
"""For the first look at a likelihood."""

USUAL = Accuracy(4, 3, 0.45, 0.24, 1.1, 10.0)
"""For the search and the intervals."""

FINE = Accuracy(8, 5, 0.08, 0.08, 0.5, 25.0)
"""For the log-likelihood that a fit reports, and for remaining life."""
