"""The filter on the components' ages, for records that do not say which component failed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overhaul.core.failure import weibull
from overhaul.core.failure.ages import END, FAILURE, REPLACEMENT, Pieces
from overhaul.core.numerics.arrays import Floats, Indices

_NEGLIGIBLE = -34.0
_MOST_STATES = 10_000  # for one asset
_WORK = 1_500_000  # states × components × events of the longest history


@dataclass(frozen=True)
class Parts:
    """Each component's Weibull scale and shape, and the share of its age that a repair keeps."""

    scales: Floats
    shapes: Floats
    kept: Floats

    def hazards(self, ages: Floats, spans: Floats) -> tuple[Floats, Floats]:
        """The system's hazard over `spans`, and each component's log intensity then. Components run last."""
        with np.errstate(over="ignore"):
            ages, spans = np.minimum(ages / self.scales, 1e250), np.minimum(spans[..., None] / self.scales, 1e250)
        gain, log_end = weibull.hazard_gain(ages, spans, self.shapes)
        return np.fmin(gain, 1e280).sum(axis=-1), np.log(self.shapes / self.scales) + (self.shapes - 1) * log_end

    def spans(self, ages: Floats, gains: Floats | float) -> Floats:
        """The time in which each component's hazard gains `gains`."""
        spans = weibull.span_for(ages / self.scales, gains, self.shapes)  # type: ignore[arg-type]
        return np.asarray(np.minimum(spans, 1e200) * self.scales)

    @cached_property
    def alike(self) -> list[Indices]:
        """The groups of components that cannot be told apart."""
        group = np.unique(np.column_stack([self.scales, self.shapes, self.kept]), axis=0, return_inverse=True)[1]
        return [np.flatnonzero(group == each) for each in np.flatnonzero(np.bincount(group.ravel()) > 1)]


@dataclass(frozen=True)
class States:
    """Weights on the ages that each asset's components may have."""

    asset: Indices
    ages: Floats
    log_weights: Floats

    def __getitem__(self, which: Indices) -> "States":
        return States(self.asset[which], self.ages[which], self.log_weights[which])


@dataclass(frozen=True)
class Filtered:
    """Each asset's log-likelihood, the states of those with the most events, and the most weight dropped at once."""

    log_likelihoods: Floats
    states: States
    dropped: float


def filtered(parts: Parts, pieces: Pieces) -> Filtered:
    """A failure splits each state by component, in proportion to their intensities. Equal states then merge."""
    counts, size = np.bincount(pieces.asset), parts.scales.size
    firsts, total, dropped = np.cumsum(counts) - counts, np.zeros(counts.size), 0.0
    most = min(max(_WORK // (size * int(counts.max())), 200), _MOST_STATES)
    repaired = np.where(np.eye(size, dtype=bool), parts.kept, 1)
    states = States(np.arange(counts.size), np.outer(pieces.initial_age, np.ones(size)), np.zeros(counts.size))
    for step in range(counts.max()):
        states = states[np.flatnonzero(counts[states.asset] > step)]
        piece = firsts[states.asset] + step
        hazard, log_rates = parts.hazards(states.ages, pieces.length[piece])
        ages = (states.ages + pieces.length[piece, None]) * (pieces.closer[piece, None] != REPLACEMENT)
        failed = pieces.closer[piece] == FAILURE
        origin = np.append(np.flatnonzero(~failed), np.repeat(np.flatnonzero(failed), size))
        states = States(
            states.asset[origin],
            np.concatenate([ages[~failed], (ages[failed, None, :] * repaired).reshape(-1, size)]),
            (states.log_weights - hazard)[origin] + np.append(np.zeros((~failed).sum()), log_rates[failed]),
        )
        states, lost = _pruned(_merged(parts, states), total, most)
        dropped = max(dropped, lost * bool((pieces.closer[piece] != END).any()))
    return Filtered(total, states, dropped)


def _merged(parts: Parts, states: States) -> States:
    for group in parts.alike:
        states.ages[:, group] = np.sort(states.ages[:, group], axis=1)
    states = states[np.lexsort((*states.ages.T, states.asset))]
    fresh = np.flatnonzero(np.append(True, (np.diff(states.asset) != 0) | np.diff(states.ages, axis=0).any(axis=1)))
    return States(states.asset[fresh], states.ages[fresh], np.logaddexp.reduceat(states.log_weights, fresh))


def _pruned(states: States, total: Floats, most: int) -> tuple[States, float]:
    """Move each asset's whole weight into `total`, and keep its `most` likely states."""
    assets, firsts, sizes = np.unique(states.asset, return_index=True, return_counts=True)
    sums = np.logaddexp.reduceat(states.log_weights, firsts)
    total[assets] += sums
    states = States(states.asset, states.ages, states.log_weights - np.repeat(sums, sizes))
    if sizes.max() <= most:
        return states[np.flatnonzero(states.log_weights > _NEGLIGIBLE)], 0.0
    states = states[np.lexsort((-states.log_weights, states.asset))]
    kept = np.arange(states.asset.size) - np.repeat(firsts, sizes) < most
    lost = np.add.reduceat(np.exp(states.log_weights) * ~kept, firsts).max()
    return states[np.flatnonzero(kept & (states.log_weights > _NEGLIGIBLE))], float(lost)
