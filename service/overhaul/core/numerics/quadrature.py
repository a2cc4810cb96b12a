"""Many one-peaked integrals over the real line at once, in logarithms, by the trapezoid rule.

The nodes are even across a core and spread out exponentially in two wings, so a tail that decays very
slowly costs few of them. On a smooth integrand the rule's error falls exponentially as the step shrinks,
so the terms' content at two high frequencies bounds it. Rows that fail that test, or whose ends still
matter, are centred on their peak and done again with half the step and longer wings.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from overhaul.core.numerics.arrays import Floats, Indices, log_sum

LogIntegrand = Callable[[Indices, Floats], Floats]
"""Given some rows and a matrix with nodes for each, the logarithm of the integrand there."""

_WING_GROWTH = 4.0  # nodes over which the step in a wing grows e-fold
_PASSES = 6
_END_DEPTH = 19.0
_ALIASING = ((3, 1e-2), (2, 1e-4))  # period in nodes, and the share of the sum allowed at it


@dataclass(frozen=True)
class Grid:
    """Where to look first. `core` and `reach` are the steps left and right of each row's `centre`."""

    centre: Floats
    step: Floats
    core: tuple[float, float]
    reach: tuple[float, float]


@dataclass(frozen=True)
class Rule:
    """Nodes for some rows, with the logarithms of their weights and of their terms in the sum."""

    rows: Indices
    nodes: Floats
    log_weights: Floats
    log_terms: Floats


def log_integrals(log_integrand: LogIntegrand, grid: Grid) -> Floats:
    """The logarithm of each row's integral."""
    result = np.empty(grid.centre.size)
    for rule in fitted_rules(log_integrand, grid):
        result[rule.rows] = log_sum(rule.log_terms)
    return result


def fitted_rules(log_integrand: LogIntegrand, grid: Grid) -> Iterator[Rule]:
    """Rules that resolve the integrand; each row is in exactly one of them."""
    rows, centre = np.arange(grid.centre.size), grid.centre
    for attempt in range(_PASSES):
        offsets, log_widths = _pattern(
            *(math.ceil(steps * 2**attempt) for steps in grid.core),
            *(math.ceil(_WING_GROWTH * math.log1p(steps * 8**attempt / _WING_GROWTH)) for steps in grid.reach),
        )
        step = grid.step[rows, None] / 2**attempt
        nodes = centre[:, None] + step * offsets
        log_weights = np.log(step) + log_widths
        terms = log_integrand(rows, nodes) + log_weights
        done = _resolved(terms) | (attempt == _PASSES - 1)
        if done.any():
            yield Rule(rows[done], nodes[done], log_weights[done], terms[done])
        if done.all():
            return
        centre = np.take_along_axis(nodes, terms.argmax(axis=1, keepdims=True), axis=1)[~done, 0]
        rows = rows[~done]


@lru_cache(maxsize=256)
def _pattern(core_left: int, core_right: int, wing_left: int, wing_right: int) -> tuple[Floats, Floats]:
    index = np.arange(-core_left - wing_left, core_right + wing_right + 1, dtype=float)
    left = np.exp(-(index + core_left) / _WING_GROWTH)
    right = np.exp((index - core_right) / _WING_GROWTH)
    return index + _WING_GROWTH * (right - left), np.log(1 + right + left)


def _resolved(terms: Floats) -> np.typing.NDArray[np.bool_]:
    total = log_sum(terms)
    hopeless = ~(np.abs(total) < 1e9)  # rounding alone would fail the tests
    with np.errstate(invalid="ignore"):
        relative = terms - total[:, None]
    shares = np.exp(np.minimum(relative, 0))
    fine = np.maximum(relative[:, 0], relative[:, -1]) < -_END_DEPTH
    for period, allowed in _ALIASING:
        angles = 2 * np.pi / period * np.arange(terms.shape[1])
        fine &= np.hypot(shares @ np.cos(angles), shares @ np.sin(angles)) < allowed
    return np.asarray(fine | hopeless)
