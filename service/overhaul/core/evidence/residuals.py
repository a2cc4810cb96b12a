"""Time-rescaled residuals: the hazard that a model saw from each event to the next, given all that went before.

The unknown frailty and initial age are integrated out, so under the true model the residuals are independent
unit exponentials, censored where planned work or the end of the records came first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from overhaul.core.errors import Caution, counted
from overhaul.core.evidence.curves import observed_rate
from overhaul.core.failure.ages import END, Pieces
from overhaul.core.failure.known.course import count_before
from overhaul.core.history import History
from overhaul.core.lives import Lives
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats
from overhaul.core.numerics.statistics import at_risk
from overhaul.core.prediction.futures.fleet import in_order
from overhaul.core.prediction.futures.starts import efforts
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.uncertainty import drawn_models

FEWEST_FAILURES = 10
_MOST_EFFORT, _MOST_EVENTS, _EVENTS_AN_EFFORT = 100_000, 1000, 10
_MOST_HAZARD = 700.0  # whose survival a float can still hold
_CELLS = 40
# The last span is so short that its hazard gives the intensity at the event.
_SHARES = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.999, 1])


@dataclass(frozen=True)
class ChiSquare:
    statistic: float
    degrees_of_freedom: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees_of_freedom, self.statistic))


class Residuals:
    """Of `histories`, or of a random sample of them if all would take too long."""

    def __init__(self, model: Model, histories: Sequence[History]) -> None:
        self._model, self._all = model, histories
        self.histories, self.cautions = _sample(model, histories)
        self.pieces = Pieces.of(self.histories)
        self._pasts = [past for history in self.histories for past in _pasts(history)]
        self._lives = lives_of([model], self._pasts)

    @cached_property
    def values(self) -> Floats:
        """For each of `pieces`."""
        return _hazards(self._lives, self.pieces.length)

    def mean_cumulative(self) -> tuple[Floats, Floats]:
        """Times, and Σ_i ∫ dΛ_i/Y up to each: what the model expected of each asset, given its own past.

        Y is taken as its mean in each of some cells. A sample is brought to the fleet's failure rate.
        """
        ends = np.array([history.end for history in self.histories])
        shares = np.linspace(0, 1, _CELLS + 1)
        times = np.unique(np.concatenate([shares * ends.max(), np.quantile(ends, shares[::4]), _thinning(ends)]))
        opens = self.pieces.time - self.pieces.length
        hazards = [_hazards(self._lives, np.clip(time - opens, 0, self.pieces.length)).sum() for time in times]
        observed = np.diff([np.minimum(ends, time).sum() for time in times]) / np.diff(times)
        observed = np.maximum(observed, at_risk(ends, times[1:]))
        ratio = observed_rate(self._all) / (observed_rate(self.histories) or 1) if self.cautions else 1
        return times, ratio * np.append(0, np.cumsum(np.diff(hazards) / observed))

    def test(self, estimated: Sequence[str]) -> ChiSquare | None:
        """A smooth test in the manner of Neyman: each g gives U = Σ_failures g − ∫ g dΛ, with Cov = ∫ g·gᵀ dΛ.

        Four g are exp(−k·Λ/c), with Λ the residual so far and c its mean at the failures, and see its law. Two more,
        from the number of earlier failures and from the residual before, see dependence. The scores of the
        `estimated` parameters are projected out, and a direction that they all but cover is dropped.
        """
        pieces, failed = self.pieces, self.pieces.failed
        if failed.sum() < FEWEST_FAILURES or not self.values[failed].any():
            return None
        along = self._along(self._lives)
        gains, typical = np.diff(along), self.values[failed].mean()
        follows = np.roll(pieces.closer != END, 1)
        steady = (
            np.ones(failed.size),
            np.log1p(count_before(pieces, failed)),
            follows * np.roll(np.exp(-self.values / typical), 1),
        )
        # For each g, its values at the ends of the pieces and its integrals over their spans.
        tests = [(each, each[:, None] * gains) for each in steady]
        tests += [(np.exp(-k * self.values), -np.diff(np.exp(-k * along)) / k) for k in np.arange(1, 4) / typical]
        scores = []
        for model in map(self._nudged, estimated):
            changes = np.diff(self._along(lives_of([model], self._pasts))) - gains
            scores.append(
                (np.where(gains[:, -1] > 1e-14, changes[:, -1] / np.maximum(gains[:, -1], 1e-14), 0), changes)
            )

        sums = np.array([at_end[failed].sum() - spans.sum() for at_end, spans in (*tests, *scores)])
        live = gains > 1e-14
        roots = np.array([spans[live] for _, spans in (*tests, *scores)]) / np.sqrt(gains[live])
        own, own_sums = _whitened(roots[: len(tests)], sums[: len(tests)])
        fitted, fitted_sums = _whitened(roots[len(tests) :], sums[len(tests) :])
        overlap = own @ fitted.T
        left, directions = np.linalg.eigh(np.eye(len(own)) - overlap @ overlap.T)
        kept = left > 0.05
        parts = (directions.T @ (own_sums - overlap @ fitted_sums))[kept] ** 2 / left[kept]
        return ChiSquare(float(parts.sum()), parts.size) if parts.size else None

    def _along(self, lives: Lives) -> Floats:
        hazards = [0 * self.values, *(_hazards(lives, share * self.pieces.length) for share in _SHARES)]
        return np.maximum.accumulate(np.array(hazards).T, axis=1)

    def _nudged(self, name: str) -> Model:
        value = {**self._model.parameters, **self._model.settings.get("effects", {})}.get(name, 0.0)
        return drawn_models(self._model, {name: [value * 0.999 or 0.001]})[0]


def _whitened(roots: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The same sums in independent directions of unit variance, given that Cov = roots·rootsᵀ."""
    sizes = np.maximum(np.linalg.norm(roots, axis=1), 1e-9)
    roots, sums = roots / sizes[:, None], sums / sizes
    variances, directions = np.linalg.eigh(roots @ roots.T)
    kept = variances > 1e-4
    change = (directions[:, kept] / np.sqrt(variances[kept])).T
    return change @ roots, change @ sums


def _hazards(lives: Lives, spans: Floats) -> Floats:
    return np.minimum(lives.hazards(spans), _MOST_HAZARD)


def _thinning(ends: Floats) -> Floats:
    """The times at which the number of assets under observation halves."""
    return np.sort(ends)[::-1][2 ** np.arange(ends.size.bit_length()) - 1]


def _pasts(history: History) -> list[History]:
    """What was known at the start of each piece."""
    events = history.maintenance
    return [replace(history, events=tuple(events[:count]), end=None) for count in range(len(events) + 1)]  # type: ignore[arg-type]


def _sample(model: Model, histories: Sequence[History]) -> tuple[list[History], list[Caution]]:
    """Each piece costs its asset's effort, and some more for the events that lead up to it."""
    short = [
        replace(each, events=each.events[:_MOST_EVENTS], end=each.events[_MOST_EVENTS - 1].time)
        if len(each.events) > _MOST_EVENTS
        else each
        for each in histories
    ]
    counts = np.array([len(each.events) + 1 for each in short])
    work = counts * (efforts(model, short) + counts / (2 * _EVENTS_AN_EFFORT))
    order = np.random.default_rng(0).permutation(in_order(short))
    kept = [short[index] for index in np.sort(order[np.cumsum(work[order]) - work[order] < _MOST_EFFORT])]
    if kept == list(histories):
        return kept, []
    message = (
        f"To keep the work bounded, the residuals and the fitted curve rest on {counted(len(kept), 'asset')} drawn at "
        f"random from {len(histories):,}, and on no more than the first {_MOST_EVENTS:,} events of each."
    )
    return kept, [Caution("residuals_sampled", message)]
