"""Integrals over one hidden draw: a gain of wear, or the share that a repair leaves.

Densities may be infinite at either end of their range, so the integral is over the log odds of the position in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from overhaul.core.numerics.arrays import Floats, Indices, log, log_one_less_exp
from overhaul.core.numerics.quadrature import Grid, fitted_rules
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.process import Numbers, Process
from overhaul.core.wear.repairs import Share

_FURTHEST = 200.0  # log odds
_FLAT = 0.12  # a slope of the log integrand below which an end counts as a plateau
_DEVIATIONS = 40.0  # standard deviations at which an open range is cut off


class Draws(ABC):
    """A draw Z for each row, between `low` and `high`. `mean` and `variance` need only be about right."""

    low: Floats
    high: Floats
    mean: Floats
    variance: Floats

    @abstractmethod
    def log_density(self, rows: Indices, z: Floats, room: Floats) -> Floats:
        """At a matrix of values for `rows`. `room` is `high` − z, with its own digits."""


class Gains(Draws):
    """Gains over `clock`; where `total` is not NaN, given that the gain over `clock` + `rest` is that."""

    def __init__(
        self, process: Process, clock: Floats, total: Numbers = np.nan, rest: Numbers = 0.0, step: float = 0.0
    ) -> None:
        self._process, self._step = process, step
        self._clock, self._total, self._rest = np.broadcast_arrays(clock, total, rest)
        self._bridged = ~np.isnan(self._total)
        share = np.where(self._bridged, clock / (clock + rest), 0)
        self.mean = np.where(self._bridged, total * share, process.speed * clock)
        self.variance = process.scatter * clock * (1 - share)
        self.low = np.full(clock.size, 0.0 if process.increasing else -np.inf)
        self.high = np.where(self._bridged & process.increasing, total, np.inf)

    def log_density(self, rows: Indices, z: Floats, room: Floats) -> Floats:
        """Given the total, f(z)·f(total − z)/f(total)."""
        density, step = self._process.log_density_as_read, self._step
        result = density(z, self._clock[rows, None], step)
        if (bridged := self._bridged[rows]).any():
            clock, total, rest = (each[rows[bridged], None] for each in (self._clock, self._total, self._rest))
            remainder = room[bridged] if self._process.increasing else total - z[bridged]
            result[bridged] += density(remainder, rest, step) - density(total, clock + rest, step)
        return result


class Shares(Draws):
    def __init__(self, share: Share, count: int) -> None:
        self._share = share
        self.low, self.high = np.zeros(count), np.ones(count)
        self.mean, self.variance = np.full(count, share.mean), np.full(count, share.variance)

    def log_density(self, rows: Indices, z: Floats, room: Floats) -> Floats:
        return self._share.log_density(z, room)


@dataclass(frozen=True)
class Sight:
    """What is learnt of each row's level: `weigh(rows, seen − level)` is the logarithm of a weight.

    The level must lie between `floor` and `ceiling`. The weight is about a normal density around `likely`,
    with `variance`: `inf` where it has no peak.
    """

    seen: Floats
    weigh: Callable[[Indices, Floats], Floats]
    likely: Numbers = 0.0
    variance: Numbers = np.inf
    floor: Numbers = -np.inf
    ceiling: Numbers = np.inf


def unseen(count: int, ceiling: float = np.inf) -> Sight:
    """No observation, beyond that each level lies below `ceiling`."""
    return Sight(np.zeros(count), lambda rows, gaps: np.zeros(gaps.shape), ceiling=ceiling)


def spread_out(draws: Draws, offset: Floats, factor: Floats, sight: Sight, fineness: int = 1) -> Nodes:
    """Nodes for each row's level, offset + factor·Z, weighted by the density of Z and by the sight. Rows own them."""
    # The peak of the product of two normal densities tells the rule where to look first.
    pull = np.nan_to_num(draws.variance / (factor**2 * draws.variance + sight.variance))
    centre = draws.mean + np.nan_to_num(pull * factor * (sight.likely - offset - factor * draws.mean))
    spread = np.sqrt(draws.variance * np.maximum(1 - pull * factor**2, 1e-16))

    low = np.fmax(draws.low, np.where(factor > 0, (sight.floor - offset) / factor, -np.inf))
    high = np.fmin(draws.high, np.where(factor > 0, (sight.ceiling - offset) / factor, np.inf))
    reach = _DEVIATIONS * (np.sqrt(draws.variance) + np.where(draws.low == 0, 3 * draws.variance / draws.mean, 0))
    low = np.where(low > -np.inf, low, np.minimum(centre, high) - reach)
    high = np.where(high < np.inf, high, np.maximum(centre, low) + reach)
    width = high - low
    gap_low, gap_high = (_gap(sight.seen, offset + factor * end) for end in (low, high))

    def log_integrand(rows: Indices, odds: Floats) -> Floats:
        ratio = np.exp(odds)
        room = width[rows, None] / (1 + ratio)
        rise = room * ratio
        times = factor[rows, None]
        gaps = np.where(odds < 0, gap_low[rows, None] - times * rise, gap_high[rows, None] + times * room)
        density = draws.log_density(rows, low[rows, None] + rise, (draws.high - high)[rows, None] + room)
        terms = density + sight.weigh(rows, gaps) + log(rise / (1 + ratio))
        return np.where(terms < np.inf, terms, -np.inf)

    certain = ~(draws.variance > 0) | ~(draws.high > draws.low) | (factor == 0)
    possible = ~certain & (width > 0) & (width < np.inf)
    rows = np.flatnonzero(~possible)
    levels = (offset + factor * np.where(certain, np.clip(np.nan_to_num(draws.mean), draws.low, None), 0))[rows]
    weights = sight.weigh(rows, (sight.seen[rows] - levels)[:, None])[:, 0]
    parts = [Nodes(rows, levels, np.where(certain[rows], weights, -np.inf))]
    if (rows := np.flatnonzero(possible)).size:
        margin = np.clip(spread / width, 1e-15, 0.3)
        position = np.clip((centre - low) / width, np.where(centre > low, 1e-60, margin), 1 - margin)
        step = np.clip(0.5 * spread / (width * position * (1 - position)), 1e-13, 0.4)
        for owners, odds, terms in _rules(log_integrand, rows, logit(position[rows]), step[rows], fineness):
            levels = offset[owners, None] + factor[owners, None] * (
                low[owners, None] + width[owners, None] * expit(odds)
            )
            parts.append(Nodes(np.repeat(owners, odds.shape[1]), levels.ravel(), terms.ravel()))
    return Nodes.joined(parts)


def _gap(seen: Floats, level: Floats) -> Floats:
    """Their difference, which is exactly 0 where only rounding parts them."""
    return np.where(np.abs(seen - level) > 1e-13 * np.abs(seen), seen - level, 0)


def _rules(
    log_integrand: Callable[[Indices, Floats], Floats], rows: Indices, centre: Floats, step: Floats, fineness: int
) -> list[tuple[Indices, Floats, Floats]]:
    """Rows, nodes and log terms. Far out an integrand's logarithm is straight, as a density there is a power."""
    far = np.tile(_FURTHEST * np.array([-1, 1, -0.5, 0.5]), (rows.size, 1))
    outer, inner, peak = np.split(log_integrand(rows, np.column_stack([far, centre])), [2, 4], axis=1)
    slopes = np.where(inner > outer, (inner - outer) / (_FURTHEST / 2), np.inf)
    # A plateau has no peak to centre on, and may hold its mass nearer to an end than floats can tell.
    plateaus = (slopes < _FLAT) & (2 * inner - outer - log(slopes) > peak + np.log(step)[:, None] - 12)
    rules = []
    if (flat := plateaus.any(axis=1)).any():
        odds, spacing = np.linspace(-50, 50, 300 * fineness + 1, retstep=True)
        odds = np.tile(odds, (flat.sum(), 1))
        terms = log_integrand(rows[flat], odds) + np.log(spacing)
        terms[:, [0, -1]] -= log_one_less_exp(slopes[flat] * spacing)
        rules.append((rows[flat], odds, terms))
    if (peaked := rows[~flat]).size:

        def bounded(some: Indices, odds: Floats) -> Floats:
            terms = log_integrand(peaked[some], np.clip(odds, -_FURTHEST, _FURTHEST))
            return np.where(np.abs(odds) < _FURTHEST, terms, -np.inf)

        left, right = (fineness * 70 / np.clip(slopes[~flat].min(axis=0), _FLAT, 1)).tolist()
        grid = Grid(centre[~flat], step[~flat] / fineness, core=(12 * fineness, 12 * fineness), reach=(left, right))
        rules += [(peaked[rule.rows], rule.nodes, rule.log_terms) for rule in fitted_rules(bounded, grid)]
    return rules
