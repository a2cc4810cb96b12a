"""Chains of wear levels on grids."""

from collections.abc import Callable

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.numerics.arrays import TINY, Floats
from overhaul.core.wear.process import Process
from overhaul.core.wear.repairs import Share

_AGREEMENT = 3e-4
_ALMOST = 1 - 1e-13  # a cycle that never ends is cut off after about 1e13 steps, so that its totals are finite


def hat_weights(nodes: Floats, below: Floats, mean_below: Floats) -> Floats:
    """Share each cell's exact mass and mean between its two nodes. Densities may be singular, so none is sampled.

    Each row of `below` is P(X < node), and of `mean_below` E[X; X < node].
    """
    mass = np.maximum(np.diff(below), 0)
    upper = np.clip((np.diff(mean_below) - nodes[:-1] * mass) / np.maximum(np.diff(nodes), TINY), 0, mass)
    weights = np.zeros(below.shape)
    weights[..., :-1] = mass - upper
    weights[..., 1:] += upper
    return weights


def grown_onto(targets: Floats, process: Process, levels: Floats, clocks: Floats) -> Floats:
    """Hat weights on `targets` for each of `levels` after its gain of the clock."""
    gains, clocks = targets - levels[:, None], np.reshape(clocks, (-1, 1))
    below = process.below(gains, clocks)
    return hat_weights(targets, below, levels[:, None] * below + process.mean_below(gains, clocks))


def shared_down(levels: Floats, share: Share, nodes: Floats) -> Floats:
    """Hat weights on `nodes` for a random share of each of `levels`."""
    levels = np.maximum(levels, TINY)[:, None]
    return hat_weights(nodes, share.below(nodes / levels), levels * share.mean_below(nodes / levels))


def visits_from(start: Floats, steps: Floats) -> Floats:
    """The mean number of visits to each node: start·(I − K)⁻¹."""
    return np.asarray(np.linalg.solve(np.eye(start.size) - _ALMOST * steps.T, start))


def extrapolated(coarse: Floats, fine: Floats) -> Floats:
    """From a grid and one with twice the cells, whose error is a quarter as large."""
    return (4 * fine - coarse) / 3


def refined(on_grid: Callable[[int], Floats], cells: int, most: int) -> tuple[Floats, list[Caution]]:
    """Double the cells until two extrapolations agree in their first entry, relative to their second."""
    coarse, fine = on_grid(cells), on_grid(2 * cells)
    result = extrapolated(coarse, fine)
    while True:
        cells *= 2
        coarse, fine, previous = fine, on_grid(2 * cells), result
        result = extrapolated(coarse, fine)
        if not (miss := abs(result[0] - previous[0])) > _AGREEMENT * abs(result[1]):
            return result, []
        if 2 * cells >= most:
            message = f"The wear is too steady for the grid of levels, so the rate may be off by about {miss:.2g}."
            return result, [Caution("approximate", message)] * bool(miss > 5 * _AGREEMENT * abs(result[1]))
