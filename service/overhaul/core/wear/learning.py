"""Fit a wear model: what each design of readings can tell of the repairs, and what must be said about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, stdtrit

from overhaul.core.errors import Caution, InputError, counted, within
from overhaul.core.family import Estimate, Maximiser
from overhaul.core.history import History
from overhaul.core.model import Values
from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.likelihood import WearLikelihood
from overhaul.core.wear.periods import Period, Reader, smallest_gap
from overhaul.core.wear.repairs import RepairKind


@dataclass(frozen=True)
class Readings:
    """The periods that bear on a fit, in an order that the data alone decide, and the gauge that they imply."""

    periods: list[Period]
    gauge: Gauge
    cautions: list[Caution]

    @property
    def repairs(self) -> list[tuple[Period, Period]]:
        return [(before, after) for before, after in pairwise(self.periods) if after.repaired]

    @property
    def count(self) -> int:
        read_after = sum(not math.isnan(after.level) for _, after in self.repairs)
        return read_after + sum(len(period.readings) + period.failed for period in self.periods)


def readings_in(histories: Sequence[History], gauge: Gauge, kind: RepairKind, *, increasing: bool) -> Readings:
    step = gauge.step or smallest_gap(histories, gauge)
    runs: list[list[Period]] = []
    stalls = 0
    for index, history in enumerate(histories):
        with within(f"histories.{index}"):
            records = Reader(history, gauge, kind, step if increasing else None).whole()
        stalls += records.stalls
        for period in records.periods:
            if not period.repaired:
                runs.append([])
            runs[-1].append(period)
    for run in runs:
        while not run[-1].is_seen:
            run.pop()
    periods = [period for run in sorted(runs, key=repr) for period in run]
    if gauge.step or not stalls:
        return Readings(periods, gauge, [])
    if not step:
        raise InputError("histories", "no reading shows any wear; add readings, or give the gauge's `resolution`")
    message = (
        f"{counted(stalls, 'reading')} showed no gain, so readings are taken as rounded to {step:g}, the smallest gap "
        "between any two. If the gauge's step is another, give it as `resolution`."
    )
    return Readings(periods, replace(gauge, step=step), [Caution("resolution_assumed", message)])


@dataclass(frozen=True)
class Regression:
    """rho = Σ drop·gain / Σ gain², from repairs that were read on both sides."""

    rho: float
    error: float | None
    pairs: int

    def added_to(self, estimate: Estimate, maximiser: Maximiser) -> Estimate:
        interval = (0.0, 1.0)
        if self.error is not None:
            half = self.error * float(stdtrit(self.pairs - 1, ndtr(math.sqrt(2 * maximiser.margin))))
            interval = max(self.rho - half, 0.0), min(self.rho + half, 1.0)
        errors = {**estimate.standard_errors, "rho": self.error}
        return replace(estimate, standard_errors=errors, intervals={**estimate.intervals, "rho": interval})


def regression(readings: Readings, kind: RepairKind) -> Regression | None:
    """The gain is the wear that the repair acts on: all of it, or that since the last repair."""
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
    error = math.sqrt(np.square(drops - rho * gains).sum() / (gains.size - 1) / size) if gains.size > 1 else None
    return Regression(rho, error, gains.size)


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
                rho = (before.end - time) / (before.end - before.start)
                low, high = max(low, rho if level >= after.level else 0), min(high, rho if level <= after.level else 1)
    return low, high


COARSE = Caution(
    "readings_disagree",
    "No rho takes every repair back to where the readings inside its period put its `level_after`, so each repair is "
    "set against the two ends of its period only. The intervals are then approximate.",
)


def least_rho(likelihood: WearLikelihood, held: Values) -> float:
    """The weakest repair after which no reading shows less wear than the repair left, by bisection."""
    low, high = likelihood.rhos
    guesses = likelihood.guesses(held)
    height = _along_rho(likelihood, guesses[len(guesses) // 2])
    inside = high - 1e-6 * (high - low)
    if height(low + 1e-6 * (high - low)) > -math.inf or height(inside) == -math.inf:
        return low
    for _ in range(36):
        middle = (low + inside) / 2
        low, inside = (low, middle) if height(middle) > -math.inf else (middle, inside)
    return inside


def edge_caution(likelihood: WearLikelihood, values: Values) -> list[Caution]:
    """Near its least value the likelihood goes as (rho − least)^(shape − 1), and is irregular below shape 2."""
    least, height = likelihood.rhos[0], _along_rho(replace(likelihood, rhos=(0.0, 1.0)), values)
    if not height(least + 1e-6) - height(least + 1e-7) < math.log(10):
        return []
    message = (
        f"A reading soon after a repair rules out any rho below {least:.4g}, and the likelihood is steep or unbounded "
        "there. The estimate is the highest peak inside that bound, if there is one. Go by the intervals and not "
        "the standard errors, or take readings just after repairs."
    )
    return [Caution("irregular_likelihood", message)]


def _along_rho(likelihood: WearLikelihood, values: Values) -> Callable[[float], float]:
    return lambda rho: likelihood({**values, "rho": rho})
