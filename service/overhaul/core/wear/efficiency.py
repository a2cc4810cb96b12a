"""What each design of readings can tell of rho, where the peak of the likelihood is not the whole answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import erf, stdtrit

from overhaul.core.errors import Caution, counted
from overhaul.core.family import Estimate, Maximiser
from overhaul.core.model import Values
from overhaul.core.priors import DEVIATE
from overhaul.core.wear.likelihood import WearLikelihood
from overhaul.core.wear.readings import Readings
from overhaul.core.wear.repairs import RepairKind

_PROFILE = (1e-3, 4e-3, 0.015, 0.04, 0.1, 0.2, 0.4, 0.7)  # shares of the range of rho, from its least value


@dataclass(frozen=True)
class Efficiency:
    """An estimate of rho, at which the other parameters are then fitted."""

    rho: float
    error: float | None
    interval: tuple[float, float]

    def with_prior(self, ends: Sequence[float], maximiser: Maximiser) -> "Efficiency":
        """The mean of this estimate and a prior with the 90% range `ends`, weighted by their precisions."""
        variance, prior_variance = (self.error or 0.0) ** 2, ((ends[1] - ends[0]) / (2 * DEVIATE)) ** 2
        weight = variance / (variance + prior_variance)
        rho, error = self.rho + weight * (sum(ends) / 2 - self.rho), math.sqrt(weight * prior_variance)
        half = error * math.sqrt(2 * maximiser.margin)
        return Efficiency(rho, error, (max(rho - half, 0.0), min(rho + half, 1.0))) if error else self

    def fitted(self, likelihood: WearLikelihood, held: Values, maximiser: Maximiser) -> Estimate:
        found = maximiser.estimate(likelihood, {**held, "rho": self.rho})
        errors, intervals = {**found.standard_errors, "rho": self.error}, {**found.intervals, "rho": self.interval}
        return replace(found, standard_errors=errors, intervals=intervals)


def _confidence(maximiser: Maximiser) -> float:
    return float(erf(math.sqrt(maximiser.margin)))


def by_regression(readings: Readings, kind: RepairKind, maximiser: Maximiser) -> Efficiency | None:
    """rho = Σ drop·gain / Σ gain², from the repairs that were read on both sides, if there are any.

    The gain is the wear that the repair acts on: all of it, or that since the last repair.
    """
    pairs = np.array(
        [
            (before.last[1] - (before.level if kind.remembers else 0), before.last[1] - after.level)
            for before, after in readings.repairs
            if before.is_read_at_end
        ]
    ).reshape(-1, 2)
    gains, drops = pairs[~np.isnan(pairs).any(axis=1)].T
    if not (size := float(gains @ gains)):
        return None
    rho = min(max(float(drops @ gains) / size, 0.0), 1.0)
    if gains.size == 1:
        return Efficiency(rho, None, (0.0, 1.0))
    error = math.sqrt(np.square(drops - rho * gains).sum() / (gains.size - 1) / size)
    half = error * float(stdtrit(gains.size - 1, (1 + _confidence(maximiser)) / 2))
    return Efficiency(rho, error, (max(rho - half, 0.0), min(rho + half, 1.0)))


def paired_caution(readings: Readings, *, estimated: bool) -> list[Caution]:
    count = sum(before.is_read_at_end and not math.isnan(after.level) for before, after in readings.repairs)
    source = "rho comes from a regression of the drops on the wear, and " if estimated else ""
    message = (
        f"With this kind of repair the level before fixes the level after. For the {counted(count, 'repair')} read on "
        f"both sides, {source}the log-likelihood leaves the second reading out. Do not set its AIC against that of "
        "the repairs ara1 or beta."
    )
    return [Caution("repairs_read_twice", message)] if count else []


def rewound_range(readings: Readings) -> tuple[float, float]:
    """Wear that only grows was at each `level_after` between two readings, which confines rho to an interval."""
    low, high = 0.0, 1.0
    for before, after in readings.repairs:
        for time, level in before.readings:
            if time < before.end:
                rho = (before.end - time) / before.length
                low, high = max(low, rho if level >= after.level else 0), min(high, rho if level <= after.level else 1)
    return low, high


COARSE = Caution(
    "readings_disagree",
    "No rho takes every repair back to where the readings inside its period put its `level_after`, so each repair is "
    "set against the two ends of its period only. The intervals are then approximate.",
)


def least_rho(likelihood: WearLikelihood, guess: Values) -> float:
    """The weakest repair after which no reading shows less wear than the repair left, by bisection."""
    (low, high), height = likelihood.rhos, _along_rho(likelihood, guess)
    inside = high - 1e-6 * (high - low)
    if height(low + 1e-6 * (high - low)) > -math.inf or height(inside) == -math.inf:
        return low
    for _ in range(36):
        middle = (low + inside) / 2
        low, inside = (low, middle) if height(middle) > -math.inf else (middle, inside)
    return inside


def edge_shape(likelihood: WearLikelihood, values: Values) -> float:
    """Near its least value the likelihood goes as (rho − least)^(shape − 1): irregular below 2, unbounded below 1."""
    least, height = likelihood.rhos[0], _along_rho(likelihood, values)
    return 1 + (height(least + 1e-6) - height(least + 1e-7)) / math.log(10) if least else math.inf


def by_area(likelihood: WearLikelihood, held: Values, maximiser: Maximiser) -> Efficiency | None:
    """Where the likelihood only rises towards the least rho, it has no peak but a finite area: take its median.

    The interval runs from the least rho to where the area reaches the confidence. `None` if there is a peak.
    """
    least, span = likelihood.rhos[0], likelihood.rhos[1] - likelihood.rhos[0]
    profile = [maximiser.height(likelihood, {**held, "rho": least + share * span}) for share in _PROFILE]
    if (np.diff(profile) > 0).any():
        return None
    steps, rho = np.geomspace(1e-10, span, 100), least + _PROFILE[0] * span
    for _ in range(2):
        height = _along_rho(likelihood, maximiser.estimate(likelihood, {**held, "rho": rho}).values)
        terms = np.array([height(min(least + step, 1.0)) for step in steps.tolist()]) + np.log(steps)
        weights = np.exp(terms - terms.max())
        area = cumulative_trapezoid(weights, initial=0)
        median, top = np.interp([0.5, _confidence(maximiser)], area / area[-1], steps).tolist()
        rho = least + max(median, _PROFILE[0] * span / 50)
    return Efficiency(rho, math.sqrt(np.cov(steps, aweights=weights, bias=True)), (least, max(least + top, rho)))


def edge_caution(least: float, *, has_peak: bool) -> Caution:
    estimate = (
        "the highest peak inside that bound" if has_peak else "the median of the area under it, as it has no peak"
    )
    message = (
        f"A reading soon after a repair rules out any rho below {least:.4g}, and the likelihood is steep or unbounded "
        f"there. The estimate is {estimate}. Go by the intervals and not the standard errors, or take readings just "
        "after repairs."
    )
    return Caution("irregular_likelihood", message)


def _along_rho(likelihood: WearLikelihood, values: Values) -> Callable[[float], float]:
    """Right up to the least rho, which a search keeps clear of."""
    unguarded = replace(likelihood, rhos=(0.0, 1.0))
    return lambda rho: unguarded({**values, "rho": rho})
