"""The remaining lives of many assets at once, each mixed over several equally likely models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import cast

import numpy as np

from overhaul.core.failure import covariates, weibull
from overhaul.core.failure.ages import END, Pieces
from overhaul.core.failure.fleet_lives import States, states_at_end
from overhaul.core.failure.intensity import IntensityFamily
from overhaul.core.failure.known.course import frailties_after
from overhaul.core.failure.known.family import KnownFamily
from overhaul.core.failure.known.geometric import Geometric
from overhaul.core.failure.known.polya import Polya
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, exp, log, log_sum
from overhaul.core.registry import family_of

_LOG_TIMES = (-300.0, 300.0)
_BULK_LIVES, _LISTED_LIVES = 16_000, 1000  # assets × models


class Lives(ABC):
    """Every array has an entry for each asset, in the order of the histories."""

    typical: Floats
    """Times of about the right size, from which to search for a quantile."""

    @abstractmethod
    def hazards(self, horizons: Floats) -> Floats:
        """−log P(no failure within each asset's own horizon)."""

    @abstractmethod
    def states(self) -> dict[str, Floats]:
        """Posterior means of what is hidden at the ends of the histories."""

    def is_known(self, index: int) -> bool:
        """False for an asset that has outlived all that the model covers."""
        return True

    def probabilities(self, horizons: Floats | float) -> Floats:
        """The probability of a failure within `horizons`."""
        return -np.expm1(-self.hazards(np.broadcast_to(np.asarray(horizons, dtype=float), self.typical.shape)))

    def quantiles(self, p: float) -> Floats:
        """The times by which a failure has the probability `p`: 0 if it has already, `inf` if it never will.

        The log hazard is nearly straight in log time, so secant steps get there in a few, within a bracket.
        """
        wanted = -math.log1p(-p)
        x = np.log(self.typical) + min(math.log(wanted), 0)
        low, high, slope = np.full(x.size, -np.inf), np.full(x.size, np.inf), np.full(x.size, 1.5)
        before = None
        searching = self.hazards(0 * x) < wanted
        for attempt in range(80):
            excess = np.clip(log(self.hazards(np.exp(x)) / wanted), -700, 700)
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            if before is not None:
                with np.errstate(divide="ignore", invalid="ignore"):
                    slope = np.fmax((excess - before[1]) / (x - before[0]), 1e-3)
            guess = x - np.clip(excess / slope, -(2.0 ** (attempt + 1)), 2.0 ** (attempt + 1))
            closed = np.isfinite(low) & np.isfinite(high)
            stray = closed & ((guess < low) | (guess > high) | (attempt > 10 and attempt % 2 == 1))
            guess = np.clip(
                np.where(stray, (np.where(closed, low, 0) + np.where(closed, high, 0)) / 2, guess), *_LOG_TIMES
            )
            moving = searching & (np.abs(guess - x) > 1e-7)
            before, x = (x, excess), np.where(moving, guess, x)
            if not moving.any():
                break
        return np.where(searching, np.where(x < _LOG_TIMES[1], np.exp(x), np.inf), 0)


def affordable(models: Sequence[Model], assets: int) -> Sequence[Model]:
    """As many of a fit's draws as so many assets allow, or none. With many assets, the estimation error is small."""
    if not models:
        return models
    most = (_BULK_LIVES if _in_bulk(family_of(models[0]), models[0]) else _LISTED_LIVES) // max(assets, 1)
    return models[: 1 << most.bit_length() - 1] if most >= 4 else []


def _in_bulk(family: Family, model: Model) -> bool:
    if isinstance(family, VirtualAgeFamily):
        return family.ageing(model).baseline == "weibull"
    return isinstance(family, Geometric | Polya)


def _states(family: IntensityFamily, model: Model, pieces: Pieces, log_scales: Floats) -> tuple[States, Floats]:
    """The states, and for each asset the logarithm of a further factor on its intensity."""
    if isinstance(family, VirtualAgeFamily):
        return states_at_end(family.ageing(model), pieces, log_scales), 0 * log_scales
    course, last = cast(KnownFamily, family).course(pieces, model.parameters), pieces.closer == END
    log_frailties, orders = frailties_after(pieces, course, model.parameters, log_scales)
    assets = np.arange(log_scales.size)
    return States(
        assets, np.ones(assets.size), log((course.age + pieces.length)[last]), log_frailties, orders
    ), course.log_factor[last]


def lives_of(models: Sequence[Model], histories: Sequence[History]) -> Lives:
    """`models` are of one family: a fit's draws for predictive lives, or just one for plug-in ones."""
    family = family_of(models[0])
    for history in histories:
        family.check_start(models[0], history)
    if _in_bulk(family, models[0]):
        return _WeibullLives(cast(IntensityFamily, family), models, histories)
    members = [
        [family.remaining_life(family.for_asset(model, each)[0], each) for model in models] for each in histories
    ]
    return _ListedLives(members)


class _ListedLives(Lives):
    def __init__(self, members: list[list[RemainingLife]]) -> None:
        self._members = members
        self.typical = np.array([lives[0].typical_time() for lives in members])
        self._last = np.full(len(members), np.nan), np.empty(len(members))

    def hazards(self, horizons: Floats) -> Floats:
        asked, answers = self._last
        for index in np.flatnonzero(horizons != asked):
            answers[index] = _mixed(np.array([life.hazard(float(horizons[index])) for life in self._members[index]]))
        self._last = horizons.copy(), answers
        return answers.copy()

    def is_known(self, index: int) -> bool:
        return self._members[index][0].is_known

    def states(self) -> dict[str, Floats]:
        states = [[life.state for life in lives] for lives in self._members]
        return {name: np.array([np.mean([each[name] for each in own]) for own in states]) for name in states[0][0]}


def _mixed(hazards: Floats) -> float:
    failed = float(-np.expm1(-hazards).mean())
    return -math.log1p(-failed) if failed < 0.5 else math.log(hazards.size) - float(log_sum(-hazards))


class _WeibullLives(Lives):
    def __init__(self, family: IntensityFamily, models: Sequence[Model], histories: Sequence[History]) -> None:
        pieces, parts = Pieces.of(family.counted(histories, "merge")[0]), []
        for model in models:
            shape = model.parameters.get("shape", 1.0)
            log_scales = math.log(model.parameters["scale"]) - covariates.log_risks(model, histories) / shape
            states, log_factors = _states(family, model, pieces, log_scales)
            log_rates = states.log_frailty + (log_factors - shape * log_scales)[states.asset]
            parts.append((*states, np.full(states.asset.size, float(shape)), log_rates))
        *columns, self._shapes, self._log_rates = (np.concatenate(column) for column in zip(*parts, strict=True))
        self._states, self._count = States(*columns), len(histories)
        self._weights = self._states.weight / np.bincount(self._states.asset, self._states.weight)[self._states.asset]
        self._orders = np.minimum(self._states.order, 1e14)
        self.typical = np.exp(np.clip(self._mean(-self._log_rates / self._shapes), -200, 200))

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self._states.asset, self._weights * values, self._count).astype(float, copy=False)

    def hazards(self, horizons: Floats) -> Floats:
        """From Σ weight·(1 + Z·((age + t)^shape − age^shape)/order)^−order."""
        log_spans = np.maximum(log(horizons), -1e4)[self._states.asset]
        gains = exp(self._log_rates + weibull.log_hazard_gain(self._states.log_age, log_spans, self._shapes))
        with np.errstate(over="ignore"):
            hazards = self._orders * np.log1p(gains / self._orders)
        failed = np.where(horizons > 0, self._mean(-np.expm1(-hazards)), 0)
        return np.where(failed < 0.999, -np.log1p(-np.minimum(failed, 0.999)), -log(self._mean(np.exp(-hazards))))

    def states(self) -> dict[str, Floats]:
        states = self._states
        return {"virtual_age": self._mean(exp(states.log_age)), "frailty": self._mean(exp(states.log_frailty))}


class PredictiveLife(RemainingLife):
    """One asset's remaining life under all of a fit's draws together. `own` is its life under the estimate."""

    def __init__(self, own: RemainingLife, lives: Lives) -> None:
        self._own, self._lives = own, lives
        self.action, self.is_known = own.action, own.is_known

    @property
    def details(self) -> dict[str, object]:
        return self._own.details

    @property
    def mean(self) -> float:
        """The area under the survival curve up to where one life in a million is left, and a power tail from there."""
        if self._own.mean in (0, math.inf):
            return self._own.mean
        already = self.hazard(0.0)
        if already > 12:
            return self._own.mean
        first, middle, late, last = (self.quantile(-math.expm1(-already - more)) for more in (1e-6, 0.7, 12, 13.8))
        power = 1.8 / math.log(last / late) if 0 < late < last < math.inf else 0
        if power <= 1.05 or not first:
            return math.inf if late < last else self._own.mean
        nodes, weights = np.polynomial.legendre.leggauss(24)
        area = first + last * math.exp(-13.8) / (power - 1)
        for low, high in np.log([(first, middle), (middle, last)]):
            times = np.exp(low + (high - low) * (nodes + 1) / 2)
            area += (high - low) / 2 * weights @ (times * np.exp([already - self.hazard(time) for time in times]))
        return float(area * math.exp(-already))

    @property
    def state(self) -> dict[str, float]:
        own = self._own.state
        return {
            name: float(means[0]) if own[name] < math.inf else math.inf for name, means in self._lives.states().items()
        }

    def hazard(self, horizon: float) -> float:
        return float(self._lives.hazards(np.array([horizon]))[0])

    def overdue_by(self, p: float) -> float:
        return self._own.overdue_by(p)

    def typical_time(self) -> float:
        return float(self._lives.typical[0])

    def _time_at(self, hazard: float) -> float:
        return 0.0 if hazard <= self.hazard(0.0) else super()._time_at(hazard)
