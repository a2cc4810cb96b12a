"""Which of two models leaves the lower level at one time, in each of the stochastic orders."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.numerics.arrays import Floats
from overhaul.core.wear.level import Level
from overhaul.core.wear.process import calculated, far_tails
from overhaul.core.wear.wearing import Wearing

Verdict = Literal["first_smaller", "second_smaller", "equal", "not_comparable"]

_EXACT, _APPROXIMATE = 1e-9, 1e-3  # gaps that count as none


@dataclass(frozen=True)
class Comparison:
    """Of readings: where wear makes them fall, the smaller is the more worn."""

    means: tuple[float, ...]
    variances: tuple[float, ...]
    equivalent_rho: tuple[float | None, ...]
    orders: dict[str, Verdict]
    warnings: tuple[Caution, ...]


@far_tails()
def compare(first: Wearing, second: Wearing, time: float, period: float | None) -> Comparison:
    """Smaller is, for every x, a lower P(Y > x), E(Y − x)⁺ or E min(Y, x); or a density ratio that only falls."""
    levels = [Level.at(wearing, time, period if wearing.repairs else None) for wearing in (first, second)]
    cautions = tuple(caution for level in levels for caution in level.cautions)
    tolerance = _APPROXIMATE if cautions else _EXACT
    x = np.unique(np.concatenate([_points(level, 40 if cautions else 200) for level in levels]))
    means = [level.wearing.gauge.reading(level.mean) for level in levels]
    size = max(
        max(abs(level.mean), math.sqrt(level.variance) * (not level.wearing.process.increasing)) for level in levels
    )

    above, shortfall = np.subtract(*(calculated(_curves(level, x)) for level in levels))
    gap = means[0] - means[1]
    usual, increasing_convex = _verdict(above, tolerance), _verdict(np.append(shortfall + gap, gap), tolerance * size)
    orders: dict[str, Verdict] = {
        "likelihood_ratio": _likelihood_ratio(levels, x, usual, 100 * tolerance),
        "usual": usual,
        "increasing_convex": increasing_convex,
        "increasing_concave": _verdict(np.append(-shortfall, gap), tolerance * size),
        "convex": increasing_convex if abs(gap) <= _EXACT * size else "not_comparable",
    }
    variances = tuple(level.variance for level in levels)
    return Comparison(tuple(means), variances, (_equivalent_rho(first), _equivalent_rho(second)), orders, cautions)


def _equivalent_rho(wearing: Wearing) -> float | None:
    """The rho with which the other of ard1 and ara1 gives the same mean just after each repair.

    With k = 1 − rho, it is 1 − k^exponent for an ara1 model and 1 − k^(1/exponent) for an ard1 model.
    """
    exponent, repair = wearing.clock.exponent, wearing.repair
    if exponent is None or not wearing.kind.remembers:
        return None
    return float(1 - (repair.kept_time**exponent if wearing.kind.rewinds else repair.kept_gain ** (1 / exponent)))


def _points(level: Level, count: int) -> Floats:
    """Readings across the bulk of the law and far into its tails."""
    process, spread = level.wearing.process, math.sqrt(level.variance)
    wear = level.mean + spread * np.linspace(-8, 8, count)
    if process.increasing:
        top = level.mean + 12 * spread + 60 * process.scatter / process.speed
        wear = np.concatenate([wear, np.linspace(0, top, count // 2), top * np.geomspace(1e-14, 1, count // 2)])
    return level.wearing.gauge.reading(wear)


def _curves(level: Level, x: Floats) -> Floats:
    """P(reading > x) and E(x − reading)⁺."""
    wear = level.wearing.gauge.wear(x)
    shortfall = level.shortfall(wear)
    return np.array(
        [level.reads_above(x), shortfall if level.wearing.gauge.sign > 0 else shortfall + level.mean - wear]
    )


def _likelihood_ratio(levels: list[Level], x: Floats, usual: Verdict, tolerance: float) -> Verdict:
    """It implies the usual order, so only that direction is open."""
    if usual in ("equal", "not_comparable") or not all(level.variance for level in levels):
        return usual
    smaller, larger = (
        level.log_density(level.wearing.gauge.wear(x)) for level in levels[:: 1 if usual == "first_smaller" else -1]
    )
    least_trusted = -700 if tolerance < _APPROXIMATE else np.max(larger) - 12
    ratio = (larger - smaller)[np.maximum(smaller, larger) > least_trusted]
    falls = ratio < np.maximum.accumulate(ratio) - tolerance * (1 + np.nan_to_num(np.abs(ratio), posinf=0))
    return "not_comparable" if falls.any() else usual


def _verdict(gaps: Floats, tolerance: float) -> Verdict:
    """From the first's values less the second's."""
    lower, higher = (gaps < -tolerance).any(), (gaps > tolerance).any()
    if lower == higher:
        return "not_comparable" if lower else "equal"
    return "first_smaller" if lower else "second_smaller"
