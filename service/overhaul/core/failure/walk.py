"""Each asset's log-likelihood under a virtual-age process.

A walk through the pieces gives P, the product of the intensities at the failures, and H, the summed
hazard. With a known initial age the likelihood is P·E[Z^n·exp(−Z·H)]. An unknown one is integrated out
over y = shape·log(w/scale), with w as in `starts`. Only the pieces whose age still holds some of it are
walked again for each y.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from overhaul.core.failure import frailty, steady_state, weibull
from overhaul.core.failure.ages import AFTER_REPAIR, ANY_DAY, IN_SERVICE, NEW, Pieces
from overhaul.core.failure.earlier import compile_ahead
from overhaul.core.failure.earlier.accuracy import FINE, Accuracy
from overhaul.core.failure.starts import StartLaw
from overhaul.core.numerics.arrays import Floats, Indices, exp, log
from overhaul.core.numerics.quadrature import Grid, LogIntegrand, log_integrals

if TYPE_CHECKING:
    from overhaul.core.failure.earlier.lives import EarlierLives

_FORGOTTEN = 1e-30  # a share of the initial age that no longer counts
_BLOCK = 30_000  # pieces × nodes walked at a time, so that the arrays stay in the processor's cache


class Walk:
    """All that does not depend on the scale or the frailty, so that a search over those is cheap."""

    def __init__(
        self, pieces: Pieces, shape: float, rho: float, rho_pm: float, memory: int | None, accuracy: Accuracy = FINE
    ) -> None:
        self.pieces, self.shape, self.rho = pieces, shape, rho
        self._process, self._accuracy = (shape, rho, rho_pm, memory), accuracy
        self._carried = (pieces.start == IN_SERVICE) | ((pieces.earlier_period > 0) & (rho_pm > 0))
        share, rest = pieces.ages(rho, rho_pm, memory)
        self.rest = rest + share * pieces.initial_age[pieces.asset]
        unknown = np.where(pieces.start == AFTER_REPAIR, 1 - rho, pieces.start != NEW)
        self.share = share * unknown[pieces.asset]
        self.share[self.share < _FORGOTTEN] = 0
        self.open = np.flatnonzero(self.share)
        self.open_counts = np.bincount(pieces.asset[self.open], minlength=pieces.start.size)
        self.open_firsts = np.cumsum(self.open_counts) - self.open_counts

        known = np.flatnonzero(self.share == 0) if self.open.size else slice(None)
        age, length = self.rest[known], pieces.length[known]
        unit = float((age + length).max(initial=0)) or 1.0
        gain, log_end = weibull.hazard_gain(age / unit, length / unit, shape)
        log_ends = pieces.by_asset((log_end + math.log(unit)) * pieces.failed[known], known)
        self._log_product = pieces.failures * math.log(shape) + (shape - 1) * log_ends
        self._log_hazard = log(pieces.by_asset(gain, known)) + shape * math.log(unit)

    def known_terms(self, log_scale: Floats | float) -> tuple[Floats, Floats]:
        """Each asset's log P and log H, but for the ages of its open pieces."""
        shift = self.shape * log_scale
        return self._log_product - self.pieces.failures * shift, self._log_hazard - shift

    def log_likelihoods(self, log_scale: Floats | float, variance: float) -> Floats:
        """Each asset's log-likelihood. The scale may differ from asset to asset."""
        log_product, log_hazard = self.known_terms(log_scale)
        result = log_product + frailty.log_exposure_term(self.pieces.failures, log_hazard, variance)
        for unknown in self.unknown_starts(log_scale, variance):
            result[unknown.assets] = log_integrals(unknown.log_integrand, unknown.grid)
        if lives := self.earlier_lives:
            assets = lives.assets
            log_scales = np.broadcast_to(log_scale, result.shape)[assets]
            result[assets] = lives.log_likelihoods(log_scales, variance, log_product[assets], log_hazard[assets])
        return np.asarray(result)

    @cached_property
    def earlier_lives(self) -> "EarlierLives | None":
        """The assets whose initial age must be carried through an unrecorded life, if there are any."""
        if not self._carried.any():
            return None
        compile_ahead()
        from overhaul.core.failure.earlier.lives import EarlierLives, OpenPieces

        among = self.open[self._carried[self.pieces.asset[self.open]]]
        opened = OpenPieces(np.flatnonzero(self._carried), among, self.share[among], self.rest[among])
        return EarlierLives(self.pieces, opened, self._process, self._accuracy)

    def unknown_starts(self, log_scale: Floats | float, variance: float) -> list["UnknownStart"]:
        """The assets whose initial age matters and follows the steady state, grouped by their kind of start."""
        groups = []
        for start in (ANY_DAY, AFTER_REPAIR) if self.open.size else ():
            assets = np.flatnonzero((self.pieces.start == start) & (self.open_counts > 0) & ~self._carried)
            if assets.size:
                law = StartLaw(self.rho, self.shape, after_repair=start == AFTER_REPAIR)
                log_scales = np.broadcast_to(log_scale, self.open_counts.shape)
                groups.append(UnknownStart(self, assets, law, log_scales, variance))
        return groups


@dataclass(frozen=True)
class UnknownStart:
    """The integrand over y of some assets' likelihood. Its rows are the entries of `assets`."""

    walk: Walk
    assets: Indices
    law: StartLaw
    log_scales: Floats
    variance: float

    @cached_property
    def _known_terms(self) -> tuple[Floats, Floats]:
        return self.walk.known_terms(self.log_scales)

    def terms(self, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
        """log P and log H from the initial ages `y`."""
        walk, assets = self.walk, self.assets[rows]
        log_ends, hazard = np.empty_like(y), np.empty_like(y)
        # So far out that floats would overflow, H cancels against the frailty and log P is linear in y.
        capped = np.minimum(y, 500 * min(walk.shape, 1))
        block_of = np.cumsum(walk.open_counts[assets]) * y.shape[1] // _BLOCK
        edges = [0, *(np.flatnonzero(np.diff(block_of)) + 1), assets.size]
        for block in map(slice, edges[:-1], edges[1:]):
            log_ends[block], hazard[block] = self._walk_open(assets[block], capped[block], (y - capped)[block])
        log_product, log_hazard = (column[assets, None] for column in self._known_terms)
        return log_product + (walk.shape - 1) * log_ends, log(exp(log_hazard) + hazard)

    def _walk_open(self, assets: Indices, y: Floats, beyond: Floats) -> tuple[Floats, Floats]:
        walk = self.walk
        counts = walk.open_counts[assets]
        firsts = np.cumsum(counts) - counts
        row = np.repeat(np.arange(assets.size), counts)
        piece = walk.open[np.arange(row.size) + (walk.open_firsts[assets] - firsts)[row]]
        log_scale = self.log_scales[assets][row]
        per_scale = exp(-log_scale)
        # A row for each node, so that NumPy's inner loops are the long ones.
        age = np.repeat(np.exp(y.T / walk.shape), counts, axis=1)
        age *= walk.share[piece]
        age += walk.rest[piece] * per_scale
        gain, log_end = weibull.hazard_gain(age, walk.pieces.length[piece] * per_scale, walk.shape)
        failed = walk.pieces.failed[piece].astype(float)
        log_end *= failed
        failures = np.add.reduceat(failed, firsts)[:, None]
        shifts = failures * (self.log_scales[assets, None] + beyond / walk.shape)
        log_ends, gains = (np.add.reduceat(terms, firsts, axis=1).T for terms in (log_end, gain))
        return log_ends + shifts, np.fmin(gains, 1e308)

    @cached_property
    def log_integrand(self) -> LogIntegrand:
        """The likelihood from a known y, times the density of y given the frailty that y implies."""
        failures = self.walk.pieces.failures[self.assets, None]
        counts, count_of = np.unique(failures[:, 0], return_inverse=True)
        blurred = self.law.blurred(counts.astype(float) + 1 / self.variance) if self.variance else None

        def log_integrand(rows: Indices, y: Floats) -> Floats:
            log_product, log_hazard = self.terms(rows, y)
            log_hazard = np.minimum(log_hazard, 700)
            known = log_product + frailty.log_exposure_term(failures[rows], log_hazard, self.variance)
            if blurred is None:
                return np.asarray(known + self.law.log_density(y))
            u = y + frailty.log_posterior_mean(failures[rows], log_hazard, self.variance)
            return np.asarray(known + blurred(u, count_of[rows, None]))

        return log_integrand

    def frailty_given(self, rows: Indices, y: Floats) -> "FrailtyGivenStart":
        failures = self.walk.pieces.failures[self.assets[rows], None]
        log_mean = frailty.log_posterior_mean(failures, np.minimum(self.terms(rows, y)[1], 700), self.variance)
        order = np.broadcast_to(1 / self.variance + failures, y.shape)
        return FrailtyGivenStart(self.law, y.ravel(), log_mean.ravel(), order.ravel())

    @cached_property
    def grid(self) -> Grid:
        """A first guess at where each asset's integrand lies."""
        law, pieces = self.law, self.walk.pieces
        centre = np.full(self.assets.size, law.centre)
        spread = np.full(self.assets.size, law.spread)
        core, right_tail = 9.0, 0.0
        if self.variance:
            # Frailty speeds an asset up by Z^(1/shape), so its count of failures hints at Z.
            prior, failures = 1 / self.variance, pieces.failures[self.assets]
            interval = steady_state.mean_interval(law.rho, law.shape)
            expected = pieces.observed[self.assets] * exp(-self.log_scales[self.assets]) / interval
            weight = prior * max(law.shape, 1)
            centre -= np.clip(law.shape * np.log((failures + weight) / (expected + weight)), -300, 300)
            spread = np.sqrt(spread**2 + 1 / (prior + failures))
            core, right_tail = 14.0, float((25 / (prior + failures / max(law.shape, 1))).max())
        step = np.minimum(0.55 * spread, 0.33) * min(1, 1.5 * law.shape)
        finest = float(step.min())
        core /= min(1, 1.5 * law.shape)
        return Grid(
            centre,
            step,
            core=(core + law.shoulder / finest, core),
            reach=(core + law.left_tail / finest, core / 2 + right_tail / finest),
        )


@dataclass(frozen=True)
class FrailtyGivenStart:
    """For each y, the law of log Z: the gamma posterior from a known age, times the density of u = y + log Z."""

    law: StartLaw
    y: Floats
    log_mean: Floats
    order: Floats

    @property
    def centre(self) -> Floats:
        precision = self.law.spread**-2
        pull = np.logaddexp(np.log(self.order) - self.log_mean, math.log(precision) + self.y - self.law.centre)
        return np.asarray(np.log(self.order + precision) - pull)

    @property
    def spread(self) -> Floats:
        return np.asarray((self.order + self.law.spread**-2) ** -0.5)

    def log_density(self, rows: Indices, log_frailties: Floats) -> Floats:
        """Up to a constant in each row."""
        own = frailty.log_kernel(log_frailties - self.log_mean[rows, None], self.order[rows, None])
        return np.asarray(own + self.law.log_density(log_frailties + self.y[rows, None]))
