"""The likelihood of the commonest fit: known ages, a Weibull baseline, and neither frailty nor covariates.

With n failures at the ages e, and S(shape) the summed hazard at scale 1, it is

    n·log(shape) + (shape − 1)·Σ log e − n·shape·log(scale) − S/scale^shape.

The best scale has scale^shape = S/n. What is left is concave in the shape, because S/shape is the Laplace transform
of the number at risk over the log age. So only the repair effects need a search.
"""

import math
from functools import cached_property

import numpy as np

from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.intensity import SHAPE
from overhaul.core.failure.likelihood import AgeingLikelihood
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import TINY, Floats

_LAST_STEP = 3e-5  # as a share of the shape; after it, Newton's method is right to nine digits
_KEPT = 6


class PlainLikelihood(AgeingLikelihood):
    sketch_failures = 10_000
    is_smooth = True
    _last_peaks = ((0.0, 2.0), (0.0, 2.0))
    """The last two values of rho that were asked about, each with its best shape."""

    @property
    def concave_in(self) -> str | None:
        return SHAPE.name if any(parameter.name == SHAPE.name for parameter in self.parameters) else None

    def __call__(self, values: Values) -> float:
        shape, log_scale = values.get(SHAPE.name, 1.0), math.log(values["scale"])
        exposure = self._exposure(values)
        log_hazard = exposure.log_hazard(shape) - shape * log_scale
        if log_hazard > 660:
            return -math.inf
        log_product = self.observations * (math.log(shape) - shape * log_scale) + (shape - 1) * exposure.log_ages
        return log_product - math.exp(log_hazard)

    def anchor(self, values: Values) -> float:
        shape = values.get(SHAPE.name, 1.0)
        return math.exp(min((self._exposure(values).log_hazard(shape) - math.log(self.observations)) / shape, 700))

    def concave_peak(self, values: Values) -> float:
        rho, ((earlier_rho, earlier), (last_rho, last)) = values.get("rho", 0.0), self._last_peaks
        ahead = (rho - last_rho) / (last_rho - earlier_rho) if last_rho != earlier_rho else 0.0
        guess = last * (last / earlier) ** (ahead if abs(ahead) < 3 else 0)
        shape = self._exposure(values).best_shape(self.observations, min(max(guess, SHAPE.search[0]), SHAPE.search[1]))
        if rho != last_rho:
            self._last_peaks = (last_rho, last), (rho, shape)
        return shape

    def guesses(self, held: Values) -> list[Values]:
        guesses = super().guesses(held)
        return guesses if "scale" in held else guesses[:2]  # the others differ in the shape alone

    def _exposure(self, values: Values) -> "_Exposure":
        """The last few are kept, as differences come back to the same repair effects."""
        effects = values.get("rho"), values.get("rho_pm")
        if effects not in self._exposures:
            ageing = self._ageing({**values, "scale": 1.0})
            ages = self._pieces.known_ages(ageing.rho, ageing.rho_pm, ageing.memory)
            self._exposures[effects] = _Exposure(self._runs, ages)
            if len(self._exposures) > _KEPT:
                del self._exposures[next(iter(self._exposures))]
        return self._exposures[effects]

    @cached_property
    def _exposures(self) -> "dict[tuple[float | None, float | None], _Exposure]":
        return {}

    @cached_property
    def _runs(self) -> "_Runs":
        return _Runs(self._pieces)


class _Runs:
    """The pieces that last some time, and the failures that take none."""

    def __init__(self, pieces: Pieces) -> None:
        lasting = pieces.length > 0
        self.lasting = slice(None) if lasting.all() else np.flatnonzero(lasting)
        self.length, self.failed = pieces.length[self.lasting], pieces.failed[self.lasting].astype(float)
        self.scratch = np.empty_like(self.length), np.empty_like(self.length)
        self.instant = np.flatnonzero(pieces.failed & ~lasting)


class _Exposure:
    """S(shape) = Σ e^shape − a^shape over the pieces, which run from the ages a to the ages e."""

    def __init__(self, runs: _Runs, ages: Floats) -> None:
        starts = np.maximum(ages[runs.lasting], 1e-260)
        log_ends = np.log(starts + runs.length)
        self.log_ages = float(log_ends @ runs.failed)
        if runs.instant.size:
            self.log_ages += float(np.log(np.maximum(ages[runs.instant], TINY)).sum())
        self._top = float(log_ends.max(initial=-700))
        log_ends -= self._top
        self._log_ends, self._growth = log_ends, np.log1p(np.divide(runs.length, starts, out=starts), out=starts)
        self._scratch = runs.scratch
        self._known: dict[float, float] = {}
        self._best: float | None = None

    def log_hazard(self, shape: float) -> float:
        if shape not in self._known:
            at_ends, losses = self._powers(shape)
            total = -float(at_ends @ losses)
            self._known[shape] = math.log(total) + shape * self._top if total else -math.inf
        return self._known[shape]

    def best_shape(self, failures: int, shape: float) -> float:
        """Newton's method from `shape`, within a bracket, on 1/shape + mean(log e) − (log S)′."""
        if self._best is not None:
            return self._best
        (least, most), (low, high) = SHAPE.search, (0.0, math.inf)
        for _ in range(60):
            log_hazard, slope, bend = self._derivatives(shape)
            rise = 1 / shape + self.log_ages / failures - slope
            low, high = (shape, high) if rise > 0 else (low, shape)
            step = min(max(rise / max(1 / shape**2 + bend, 1e-12), -shape / 2), shape)
            following = min(max(shape + step, least), most)
            if abs(step := following - shape) < _LAST_STEP * shape:
                self._known[following] = log_hazard + step * (slope + step * bend / 2)
                break
            shape = following if low < following < high else math.sqrt(low * high)
        self._best = float(following)
        return self._best

    def _powers(self, shape: float) -> tuple[Floats, Floats]:
        """e^shape and (a/e)^shape − 1, in arrays that the next call overwrites."""
        at_ends, losses = self._scratch
        np.exp(np.multiply(self._log_ends, shape, out=at_ends), out=at_ends)
        return at_ends, np.expm1(np.multiply(self._growth, -shape, out=losses), out=losses)

    def _derivatives(self, shape: float) -> tuple[float, float, float]:
        """log S and its first two derivatives, from terms that keep their digits when a piece is short for its age."""
        log_ends, growth = self._log_ends, self._growth
        at_starts, losses = self._powers(shape)
        losses *= at_starts
        at_starts += losses
        total, first = -float(losses.sum()), float(at_starts @ growth - losses @ log_ends)
        at_starts *= growth
        losses *= log_ends
        second = float(2 * (at_starts @ log_ends) - at_starts @ growth - losses @ log_ends) / total
        first /= total
        return math.log(total) + shape * self._top, first + self._top, second - first**2
