"""The age and frailty of a whole fleet's assets at the ends of their histories, for remaining lives in bulk."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from overhaul.core.failure import frailty, weibull
from overhaul.core.failure.ages import END, NEW, Ageing, Pieces
from overhaul.core.failure.earlier.accuracy import USUAL
from overhaul.core.failure.walk import UnknownStart, Walk
from overhaul.core.failure.weibull_lives import States
from overhaul.core.numerics.arrays import TINY, Floats, Indices, exp, log, log_sum
from overhaul.core.numerics.quadrature import fitted_rules

_BLOCK = 200_000  # pieces × models at a time
_NEGLIGIBLE = -18.0
_STEPS = np.arange(-12.0, 9)
_OFFSETS, _WIDTHS = _STEPS - 2 * np.exp(-(_STEPS + 4) / 2), 1 + np.exp(-(_STEPS + 4) / 2)
_INNER = slice(5, -4)  # enough of those nodes in log Z once the initial age is given


def fleet_states(ageings: Sequence[Ageing], pieces: Pieces, log_scales: Floats) -> list[States]:
    """Under each of `ageings`, with its row of `log_scales`."""
    if (pieces.start != NEW).any():
        return [_with_unknown_ages(ageing, pieces, row) for ageing, row in zip(ageings, log_scales, strict=True)]
    size = max(_BLOCK // pieces.asset.size, 1)
    blocks = [slice(first, first + size) for first in range(0, len(ageings), size)]
    return [_with_known_ages(ageings[block], pieces, log_scales[block]) for block in blocks]


def _with_known_ages(ageings: Sequence[Ageing], pieces: Pieces, log_scales: Floats) -> States:
    """All of `ageings` at once, a row for each."""
    shape, rho, rho_pm, variance = np.array([(a.shape, a.rho, a.rho_pm, a.variance) for a in ageings]).T[:, :, None]
    ages, last = pieces.known_ages(rho, rho_pm, ageings[0].memory), np.flatnonzero(pieces.closer == END)
    log_frailties, orders = np.zeros(1), np.full(1, math.inf)
    if variance.any():
        unit = (ages + pieces.length).max(axis=1, keepdims=True) + TINY
        gains = weibull.hazard_gain(ages / unit, pieces.length / unit, shape)[0]
        log_hazards = log(np.add.reduceat(gains, np.append(0, last[:-1] + 1), axis=1))
        log_hazards += shape * (np.log(unit) - log_scales)
        log_frailties = frailty.log_posterior_mean(pieces.failures, log_hazards, variance)
        orders = exp(-log(variance)) + pieces.failures
    log_ages = log(ages[:, last] + pieces.length[last])
    return States.of(np.arange(last.size), 1.0, log_ages, log_frailties, orders, shape, -shape * log_scales)


def _with_unknown_ages(ageing: Ageing, pieces: Pieces, log_scales: Floats) -> States:
    walk = Walk(pieces, ageing.shape, ageing.rho, ageing.rho_pm, ageing.memory, USUAL)
    last = np.flatnonzero(pieces.closer == END)
    log_shares, log_rests = log(walk.share[last]), log(walk.rest[last] + pieces.length[last])

    parts = []
    for assets, log_weights, log_starts, log_frailties, orders in _groups(ageing, walk, log_scales):
        log_ages = np.logaddexp(log_shares[assets, None] + log_starts, log_rests[assets, None])
        log_weights = np.maximum(np.nan_to_num(log_weights, nan=-np.inf), -1e300)
        log_weights = log_weights - log_weights.max(axis=1, keepdims=True)
        log_weights -= log_sum(log_weights)[:, None]
        columns = assets[:, None], np.exp(log_weights), log_ages, log_frailties, orders
        parts.append([np.broadcast_to(column, log_weights.shape)[log_weights > _NEGLIGIBLE] for column in columns])
    asset, *others = map(np.concatenate, zip(*parts, strict=True))
    return States.of(asset, *others, float(ageing.shape), -ageing.shape * log_scales[asset])


_Group = tuple[Indices, Floats, Floats, Floats, Floats]
"""Some assets, and for each a row of log weights, log initial ages, log frailties and orders."""


def _groups(ageing: Ageing, walk: Walk, log_scales: Floats) -> Iterator[_Group]:
    variance, known = ageing.variance, np.flatnonzero(walk.open_counts == 0)
    failures, log_hazards = walk.pieces.failures[known, None], walk.known_terms(log_scales)[1][known, None]
    nothing = np.zeros((known.size, 1))
    if variance:
        yield (
            known,
            nothing,
            nothing,
            frailty.log_posterior_mean(failures, log_hazards, variance),
            failures.astype(float) + 1 / variance,
        )
    else:
        yield known, nothing, nothing, nothing, nothing + math.inf
    for start in walk.unknown_starts(log_scales, variance):
        yield from _steady(start)
    if walk.earlier_lives:
        yield _carried(ageing, walk, log_scales)


def _steady(start: UnknownStart) -> Iterator[_Group]:
    for rule in fitted_rules(start.log_integrand, start.grid):
        assets, log_terms, log_frailties = start.assets[rule.rows], rule.log_terms, np.zeros(1)
        log_starts = rule.nodes / start.law.shape + start.log_scales[assets, None]
        if start.variance:
            given = start.frailty_given(rule.rows, rule.nodes)
            log_frailties = given.centre[:, None] + 0.9 * given.spread[:, None] * _OFFSETS[_INNER]
            shares = np.maximum(given.log_density(np.arange(given.y.size), log_frailties), -1e9) + np.log(
                _WIDTHS[_INNER]
            )
            log_terms = (log_terms.reshape(-1, 1) + shares - log_sum(shares)[:, None]).reshape(assets.size, -1)
            log_starts = np.repeat(log_starts, shares.shape[1], axis=1)
            log_frailties = log_frailties.reshape(assets.size, -1)
        yield assets, log_terms, log_starts, log_frailties, np.full(1, math.inf)


def _carried(ageing: Ageing, walk: Walk, log_scales: Floats) -> _Group:
    lives, pieces, variance = walk.earlier_lives, walk.pieces, ageing.variance
    assert lives is not None
    assets = lives.assets
    own_scales, log_hazards = log_scales[assets], walk.known_terms(log_scales)[1][assets]
    x = log_priors = np.zeros((assets.size, 1))
    if variance:
        plain, lifted = (lives.log_likelihoods(own_scales, variance, 0 * own_scales, log_hazards, n) for n in (0, 1))
        step = np.minimum(0.5, 0.8 / np.sqrt(1 / variance + pieces.failures[assets, None]))
        x = np.clip(lifted - plain, -100, 20)[:, None] + step * _OFFSETS
        log_priors = frailty.log_kernel(x, 1 / variance) + np.log(_WIDTHS)
    found = [lives.terms(own_scales[row], log_hazards[row], x[row], row) for row in range(assets.size)]
    ages, unrepaired, log_terms = (np.array(column) for column in zip(*found, strict=True))
    first = pieces.closer[walk.open[walk.open_firsts[assets]]]
    starts = ages - np.array([ageing.rho, ageing.rho_pm, 1, 0])[first, None, None] * unrepaired
    columns = log_terms + log_priors[..., None], log(np.maximum(starts, 0)), np.broadcast_to(x[..., None], ages.shape)
    log_weights, log_starts, log_frailties = (column.reshape(assets.size, -1) for column in columns)
    return assets, log_weights, log_starts, log_frailties, np.full(1, math.inf)
