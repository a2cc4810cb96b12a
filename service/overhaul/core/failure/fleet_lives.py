"""The age and frailty of a whole fleet's assets at the ends of their histories, for remaining lives in bulk."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overhaul.core.failure import frailty
from overhaul.core.failure.ages import END, Ageing, Pieces
from overhaul.core.failure.earlier.accuracy import USUAL
from overhaul.core.failure.walk import UnknownStart, Walk
from overhaul.core.numerics.arrays import Floats, Indices, log, log_sum
from overhaul.core.numerics.quadrature import fitted_rules

_NEGLIGIBLE = -18.0
_STEPS = np.arange(-12.0, 9)
_OFFSETS, _WIDTHS = _STEPS - 2 * np.exp(-(_STEPS + 4) / 2), 1 + np.exp(-(_STEPS + 4) / 2)
_INNER = slice(5, -4)  # enough of those nodes in log Z once the initial age is given


class States(NamedTuple):
    """Weighted states. In each, the age is known, and the frailty is gamma with the shape `order` or, if that is
    infinite, known too. An asset's weights sum to 1, but for those too small to keep."""

    asset: Indices
    weight: Floats
    log_age: Floats
    log_frailty: Floats
    order: Floats


def states_at_end(ageing: Ageing, pieces: Pieces, log_scales: Floats) -> States:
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
    return States(*(np.concatenate(column) for column in zip(*parts, strict=True)))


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
