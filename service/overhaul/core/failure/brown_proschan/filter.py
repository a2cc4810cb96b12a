"""The filter on the hidden age, for many assets at once.

Each row holds weights on the ages that the asset may have: those that it began with, and one for each event,
in case that was the last perfect one. Running and failing reweigh them, and the normalisers give the likelihood.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from overhaul.core.failure import frailty, weibull
from overhaul.core.failure.ages import AFTER_REPAIR, END, NEW, Pieces
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import Floats, Indices, exp, log, log_sum, softplus
from overhaul.core.numerics.quadrature import Grid

_OLDEST = 600.0  # the log age, in units of the scale, at which floats are cut off
_BLOCK = 100_000  # rows × ages filtered at a time


@dataclass(frozen=True)
class Step:
    """The rows that have one more piece, at its end and before the maintenance that ends it.

    Ages are in units of each row's scale. `log_factor` is the piece's part of the log-likelihood.
    """

    rows: Indices
    log_factor: Floats
    ages: Floats
    log_weights: Floats


@dataclass(frozen=True)
class Filter:
    pieces: Pieces
    values: Values

    @cached_property
    def _counts(self) -> Indices:
        return np.bincount(self.pieces.asset)

    def log_likelihoods(self, assets: Indices, log_scales: Floats) -> Floats:
        """Of each of `assets` at each scale in its row of `log_scales`."""
        if (self.pieces.start[assets] == NEW).all():  # the ages are then the same at every scale
            scales = log_scales[:, log_scales.shape[1] // 2]
            rows, log_factors = assets, self.values["shape"] * (scales - log_scales.T)
            ages = int(self._counts.max()) * len(log_factors)
        else:
            rows, scales = np.tile(assets, log_scales.shape[1]), log_scales.T.ravel()
            log_factors, ages = np.zeros((1, rows.size)), int(self._counts.max()) + self._start_rule[0].size
        total, size = np.zeros(log_factors.shape), max(_BLOCK // ages, 1)
        for block in (slice(first, first + size) for first in range(0, rows.size, size)):
            for going, log_factor, _, _ in self._steps(rows[block], scales[block], log_factors[:, block]):
                total[:, block.start + going] += log_factor
        return total.reshape(-1, assets.size).T

    def steps(self, assets: Indices, log_scales: Floats) -> Iterator[Step]:
        for rows, log_factor, ages, log_weights in self._steps(assets, log_scales, np.zeros((1, assets.size))):
            yield Step(rows, log_factor[0], ages.T, log_weights[:, 0].T)

    def _steps(
        self, assets: Indices, log_scales: Floats, log_z: Floats
    ) -> Iterator[tuple[Indices, Floats, Floats, Floats]]:
        """The same for each row of factors on the intensity. The assets are the last axis, where loops are quickest."""
        pieces, shape, p = self.pieces, self.values["shape"], self.values["p"]
        perfect = np.array([p, self.values.get("p_pm", p), 1, 0])
        rows, piece = np.arange(assets.size), (np.cumsum(self._counts) - self._counts)[assets]
        ages, log_weights = (np.ascontiguousarray(each.T) for each in self._prior(assets, log_scales))
        log_weights, z = log_weights[:, None] + np.zeros_like(log_z), np.exp(np.minimum(log_z, _OLDEST))
        while True:
            span, failed = exp(np.minimum(log(pieces.length[piece]) - log_scales, _OLDEST)), pieces.failed[piece]
            gain, log_end = weibull.hazard_gain(ages, span, shape)
            log_weights += (((shape - 1) * log_end + (math.log(shape) - log_scales)) * failed)[:, None]
            with np.errstate(over="ignore"):
                log_weights -= np.minimum(np.fmin(gain, 1e290)[:, None] * z, 1e290)
            log_factor = log_sum(log_weights, axis=0)
            ages, log_weights = ages + span, log_weights - log_factor
            yield rows, log_factor + log_z * failed, ages, log_weights

            if not (going := pieces.closer[piece] != END).all():
                rows, piece, log_scales = rows[going], piece[going], log_scales[going]
                log_z, z, ages, log_weights = (each.compress(going, -1) for each in (log_z, z, ages, log_weights))
            if not rows.size:
                return
            chance, piece = perfect[pieces.closer[piece]], piece + 1
            ages = np.vstack([ages, np.zeros(rows.size)])
            log_weights = np.vstack([log_weights + log(1 - chance), (log(chance) + np.zeros_like(z))[None]])

    def _prior(self, assets: Indices, log_scales: Floats) -> tuple[Floats, Floats]:
        """w = p·Λ(age) is Gamma(1/shape) on an arbitrary day. After a repair it is 0 with chance p, else Exp(1)."""
        start, shape, p = self.pieces.start[assets, None], self.values["shape"], self.values["p"]
        known = exp(np.minimum(log(self.pieces.initial_age[assets]) - log_scales, _OLDEST))[:, None]
        if (start == NEW).all():
            return known, np.zeros_like(known)
        log_w, log_widths = self._start_rule
        power = np.where(start == AFTER_REPAIR, 1, 1 / shape)
        chance = np.select([start == NEW, start == AFTER_REPAIR], [1, p], 0)
        log_weights = log(1 - chance) + power * log_w - np.exp(log_w) - gammaln(power) + log_widths
        ages = np.broadcast_to(exp(np.minimum((log_w - math.log(p)) / shape, _OLDEST)), log_weights.shape)
        return np.column_stack([known, ages]), np.column_stack([log(chance), log_weights])

    @cached_property
    def _start_rule(self) -> tuple[Floats, Floats]:
        """The trapezoid rule in log w, with nodes that thin out towards w = 0."""
        shape, most = self.values["shape"], 80 + 3 * float(self.pieces.failures.max())
        step = 0.25 * min(1, 2 * shape)
        x = np.arange(-7 - math.log(25 * max(shape, 1)), math.log(most + 3 / shape), step)
        return x - np.exp(-7 - x), math.log(step) + softplus(-7 - x)

    def frailty_grid(self, log_scales: Floats, variance: float) -> Grid:
        """A first guess at where each asset's log frailty lies: its count of failures hints at Z^(1/shape)."""
        shape, failures = self.values["shape"], self.pieces.failures
        expected = self.pieces.observed * exp(-log_scales) / mean_interval(max(self.values["p"], 0.05), shape)
        weight, order = max(shape, 1) / variance, 1 / variance + failures
        centre = np.clip(shape * (np.log(failures + weight) - log(expected + weight)), -100, 100)
        step = np.minimum(0.7 / np.sqrt(order), 0.33)
        tail = float((22 / (1 / variance + failures / max(shape, 1)) / step).max())
        return Grid(centre, step, core=(12, 12), reach=(tail + 6, 6))

    def log_integrand(self, log_scales: Floats, variance: float, assets: Indices, log_z: Floats) -> Floats:
        """The likelihood at each log frailty, times its density."""
        scales = log_scales[assets, None] - log_z / self.values["shape"]
        return np.asarray(self.log_likelihoods(assets, scales) + frailty.log_kernel(log_z, 1 / variance))


def mean_interval(p: float, shape: float) -> float:
    """In the steady state at scale 1: p^(1 − 1/shape)·Γ(1 + 1/shape)."""
    return float(exp((1 - 1 / shape) * math.log(p) + gammaln(1 + 1 / shape)))
