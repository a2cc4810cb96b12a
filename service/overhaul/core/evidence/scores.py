"""How well a prediction did, allowing for assets that were not followed to the end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.core.numerics.statistics import kaplan_meier, step_at

TOP = 0.05
_GROUP_EDGES = (0.25, 0.5, 0.8, 0.95)


class Outcomes(NamedTuple):
    """What followed, by asset. Times count from the cut-off."""

    watched: Floats
    """How much of the horizon its records cover."""
    failures: Floats
    """Within that time."""
    life: Floats
    """The time to its first failure, planned work or the end of its records, even beyond the horizon."""
    failed: Flags
    """Whether that was a failure."""


@dataclass(frozen=True)
class Prediction:
    """By asset. `rank` and `probability` are for the whole horizon, and owe nothing to what followed."""

    rank: Floats
    probability: Floats
    expected: Floats
    """The failures within the time `watched`."""
    reached: Floats
    """The probability of a failure within the time `life`."""


class Group(NamedTuple):
    assets: int
    predicted: float
    observed: float | None


def top_share(rank: Floats, failures: Floats) -> float | None:
    """The share of the failures on the top 5% by `rank`. Assets that tie at its edge count in proportion."""
    if not failures.any():
        return None
    room = TOP * rank.size
    edge = np.sort(rank)[::-1][int(room)]
    tied = np.isclose(rank, edge, rtol=1e-9, atol=0)
    above = (rank > edge) & ~tied
    return float((failures[above].sum() + (room - above.sum()) * failures[tied].mean()) / failures.sum())


def brier(probability: Floats, outcomes: Outcomes, horizon: float) -> float | None:
    """The mean of (failed − probability)², each known outcome weighted by 1/P(followed that long)."""
    life, failed = outcomes.life, outcomes.failed & (outcomes.life <= horizon)
    known = failed | (life >= horizon)
    if _failed_by(life, outcomes.failed, horizon) is None:
        return None
    # At one instant, a failure comes before the end of the records.
    lost = kaplan_meier(np.where(failed, np.nextafter(life, -1), life), ~known)
    weights = 1 / step_at(*lost, np.minimum(life, horizon)[known], before=1, just_before=True)
    return float(np.average((failed - probability)[known] ** 2, weights=weights))


def coverage(reached: Floats, failed: Flags, level: float) -> float | None:
    """The share of lives shorter than their own `level` quantile, by Kaplan-Meier on the scale of probability."""
    return _failed_by(reached, failed, level)


def calibration(probability: Floats, outcomes: Outcomes, horizon: float) -> list[Group]:
    """From the safest assets to the riskiest: the share that was to fail within the horizon, and the share that did."""
    edges = np.quantile(probability, _GROUP_EDGES, method="inverted_cdf") * (1 + 1e-9)
    numbers = np.searchsorted(edges, probability)
    return [
        Group(
            int(members.sum()),
            float(probability[members].mean()),
            _failed_by(outcomes.life[members], outcomes.failed[members], horizon),
        )
        for members in numbers == np.unique(numbers)[:, None]
    ]


def _failed_by(lengths: Floats, failed: Flags, limit: float) -> float | None:
    """1 − Kaplan-Meier's curve at `limit`; `None` if some outlast the records and none was followed that far."""
    left = float(step_at(*kaplan_meier(lengths, failed), np.array(limit), before=1))
    return 1 - left if lengths.max() >= limit or not left else None
