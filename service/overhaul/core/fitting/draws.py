"""Parameter values drawn in proportion to how well they explain the data, for predictions that own their error.

Where the likelihood is normal, they are normal draws. Elsewhere a parameter may be on a bound or lie along a ridge,
and they are drawn from the posterior by adaptive importance sampling. Unless the user gave one, the prior is flat in
a share, flat in the logarithm of a scale or shape, and 1/(1 + v)² in a quantity such as a variance v that can be 0.
"""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import chi2, multivariate_t, qmc

from overhaul.core.fitting.surface import Point, Surface
from overhaul.core.model import LogAxis, Parameter, ShareAxis, Values
from overhaul.core.numerics.arrays import Floats, log_sum

DRAWS = 32
"""Any first power of two of them stands for them all."""

_ROUND, _MOST_ROUNDS, _ENOUGH = 64, 7, 60
_TAILS = 5  # degrees of freedom of the proposals


def normal_draws(surface: Surface, peak: Point, root: Floats) -> list[Values]:
    """With the covariance `root`·`root`ᵀ in the coordinates of `surface`."""
    positions = surface.position(peak.values) + standard_normals(len(surface.axes)) @ root.T
    return [surface.values(position) for position in positions]


def standard_normals(size: int) -> Floats:
    """Pairs of opposite draws with exactly the unit covariance, as far as there are enough of them."""
    half = ndtri(evenly(DRAWS // 2, size, seed=0))
    if size <= DRAWS // 4:
        half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.stack([half, -half], axis=1).reshape(DRAWS, size)


def posterior_draws(surface: Surface, peak: Point, root: Floats, plausible: list[Point]) -> list[Values]:
    """`root` gives the shape of the peak, and `plausible` points show how far the ridges from it run."""
    centre = surface.position(peak.values)
    ends = [
        surface.position(extreme(plausible, key=lambda point: point.values[parameter.name]).values) - centre
        for parameter in surface.axes
        for extreme in (min, max)
    ]
    covariance = root @ root.T + np.array(ends).T @ np.array(ends) / (2 * len(ends))
    return importance_draws(surface, peak, covariance, DRAWS, _MOST_ROUNDS, _ENOUGH)


def importance_draws(
    surface: Surface, start: Point, covariance: Floats, count: int, rounds: int, enough: float
) -> list[Values]:
    """`count` posterior draws, a power of two, by adaptive importance sampling with Student's t proposals.

    It stops after so many `rounds`, or once the effective sample size is `enough`.
    """
    centre = surface.position(start.values)
    proposals, positions, heights = [], np.empty((0, centre.size)), np.empty(0)
    for seed in range(rounds):
        proposals.append(multivariate_t(centre, covariance, df=_TAILS, allow_singular=True))
        batch = _proposed(surface, centre, covariance, seed)
        positions = np.vstack([positions, batch])
        heights = np.append(heights, [_log_posterior(surface, position) for position in batch])
        if not np.isfinite(heights).any():
            covariance = covariance / 10
            continue
        densities = np.array([np.atleast_1d(each.logpdf(positions)) for each in proposals]).T
        weights = _tempered(heights - log_sum(densities), 1)
        if 1 / (weights @ weights) >= enough:
            break
        gentle = _tempered(heights - log_sum(densities), 3 * centre.size + 3)
        centre = gentle @ positions
        covariance = (positions - centre).T * gentle @ (positions - centre) + 0.03 * covariance
    if not np.isfinite(heights).any():
        return []
    return [surface.values(position) for position in _thinned(positions, weights, count)]


def evenly(count: int, size: int, seed: int) -> Floats:
    """Quasi-random points in the unit cube of `size` dimensions."""
    return np.clip(qmc.Sobol(size, rng=seed).random(count), 1e-6, 1 - 1e-6)


def _proposed(surface: Surface, centre: Floats, covariance: Floats, seed: int) -> Floats:
    """Draws from Student's t, less those out of range."""
    uniform = evenly(_ROUND, centre.size + 1, seed)
    eigenvalues, vectors = np.linalg.eigh(covariance)
    normals = ndtri(uniform[:, 1:]) * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T
    batch = centre + normals / np.sqrt(chi2.ppf(uniform[:, :1], _TAILS) / _TAILS)
    return np.asarray(batch[((batch > surface.low) & (batch < surface.high)).all(axis=1)])


def _log_posterior(surface: Surface, position: Floats) -> float:
    values = surface.values(position)
    vague = (each for each in surface.axes if not surface.likelihood.has_prior(each.name))
    return surface.likelihood(values) + sum(log_default_prior(each, values[each.name]) for each in vague)


def log_default_prior(parameter: Parameter, value: float) -> float:
    """Its density on the parameter's search axis."""
    axis = parameter.axis
    if isinstance(axis, ShareAxis):
        return math.log((value + axis.below) * (1 - value + axis.above))
    if isinstance(axis, LogAxis) and axis.offset:
        return math.log(value + axis.offset) - 2 * math.log1p(max(value, 0))
    return 0.0


def _tempered(log_weights: Floats, fewest: int) -> Floats:
    """Normalised weights, flattened if need be until they are worth at least `fewest` equal ones."""
    for power in 0.6 ** np.arange(30):
        weights = np.exp(power * (log_weights - log_weights.max()))
        weights /= weights.sum()
        if 1 / (weights @ weights) >= fewest:
            break
    return np.asarray(weights)


def _thinned(positions: Floats, weights: Floats, count: int) -> list[Floats]:
    """Equally likely points: halve the weight again and again, along each coordinate in turn, and draw one
    point from each part. They are listed so that neighbours in the list come from different halves."""
    parts = [weights]
    for depth in range(count.bit_length() - 1):
        order = np.argsort(positions[:, depth % positions.shape[1]], kind="stable")
        lower = []
        for part in parts:
            lower.append(np.empty_like(part))
            lower[-1][order] = np.diff(np.minimum(np.cumsum(part[order]), part.sum() / 2), prepend=0)
        upper = [np.maximum(part - half, 0) for part, half in zip(parts, lower, strict=True)]
        sides = [
            (each, other) if index.bit_count() % 2 else (other, each)
            for index, (each, other) in enumerate(zip(lower, upper, strict=True))
        ]
        parts = [side[0] for side in sides] + [side[1] for side in sides]

    picks = np.random.default_rng(0).random(count)
    return [
        positions[np.searchsorted(np.cumsum(part), pick * part.sum())] for part, pick in zip(parts, picks, strict=True)
    ]
