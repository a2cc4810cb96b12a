"""The likelihood of readings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, product

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.family import Likelihood
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import log
from overhaul.core.wear.filter import Filter
from overhaul.core.wear.timeline import Steps, Timeline
from overhaul.core.wear.wearing import Wearing

_EXPONENTS = (0.5, 0.75, 1.0, 1.4, 2.0, 3.0)
_MOST_EVALUATIONS = 5000  # several times what a fit with a profile for each parameter takes
_SKETCH_REPAIRS, _SKETCH_STEPS = 60, 5000
_CLEARANCE = 1e-5  # of rho from its least value, where the likelihood may be unbounded


@dataclass(frozen=True)
class Moments:
    """The mean and variance of the wear for each unit of age^exponent, and the standard error of that mean."""

    speed: float
    scatter: float
    speed_error: float
    is_exact: bool
    """Whether the readings show no scatter at all."""


@dataclass
class WearLikelihood(Likelihood):
    """Σ log f(gain) between known levels, log P(reached) for each unread failure, and what the filter adds."""

    timeline: Timeline
    wearing: Callable[[Values], Wearing]
    matching: Callable[[float, float, Values], Values]
    parameters: tuple[Parameter, ...]
    observations: int
    anchored: str | None
    rhos: tuple[float, float] = (0.0, 1.0)
    """The range of rho within which the readings are possible."""

    summed: Callable[[Values], float] | None = None
    """A quicker way to Σ log f(gain)."""

    _evaluations: int = field(default=0, init=False)
    _moments: dict[object, Moments] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._is_repaired, self._has_failed = bool(self.timeline.repaired.any()), bool(self.timeline.failed.any())

    def __call__(self, values: Values) -> float:
        self._evaluations += 1
        if self._evaluations > _MOST_EVALUATIONS:
            message = (
                "are too few or too regular for the search to settle. Hold the exponent or the repair's parameters"
            )
            raise InputError("histories", f"the readings {message}, check them for a slip, or add more")
        if self.rhos[0] and values["rho"] < self.rhos[0] + _CLEARANCE * (self.rhos[1] - self.rhos[0]):
            return -math.inf
        wearing, timeline = self.wearing(values), self.timeline
        if self.summed:
            total = self.summed(values)
        else:
            total = float(wearing.process.log_density_as_read(*timeline.gains(wearing), wearing.step).sum())
        if self._has_failed:
            total += float(log(wearing.process.reached(*timeline.unread_failures(wearing))).sum())
        if self._is_repaired and total > -math.inf:
            total += sum(evidence for _, evidence in Filter(wearing, timeline).stages())
        return total if -1e290 < total < math.inf else -math.inf

    def sketch(self) -> Likelihood:
        """Every so many lives, where there are many repairs for the filter to work through, or very many steps."""
        timeline = self.timeline
        lives = np.cumsum(~timeline.repaired) - 1
        stride = min(int(np.isnan(timeline.level).sum()) // _SKETCH_REPAIRS, int(lives.max(initial=0)) // 10)
        step_stride = 1 if self.summed else max(timeline.steps.gain.size // _SKETCH_STEPS, 1)
        if max(stride, step_stride) < 2:
            return self
        periods = list(compress(timeline.periods, (lives % max(stride, 1) == 0).tolist()))
        steps = Steps(*(column[:: max(stride, step_stride)] for column in timeline.steps))
        return replace(self, timeline=Timeline(periods, steps, coarse=timeline.coarse), summed=None)

    def is_spurious(self, values: Values) -> bool:
        low, high = self.rhos
        return low > 0 and values["rho"] < low + 100 * _CLEARANCE * (high - low)

    def anchor(self, values: Values) -> float:
        moments = self.moments(values)
        return self.matching(moments.speed, moments.scatter, values)[str(self.anchored)]

    def guesses(self, held: Values) -> list[Values]:
        low, high = self.rhos
        choices: dict[str, Sequence[float]] = {
            "exponent": _EXPONENTS,
            "rho": [low + share * (high - low) for share in (0.15, 0.5, 0.85)],
            "repair_alpha": (1.5, 5.0),
            "repair_beta": (1.5, 5.0),
        }
        free = [each.name for each in self.parameters if each.name in choices and each.name not in held]
        guesses: list[Values] = []
        for chosen in product(*(choices[name] for name in free)):
            values = {**held, **dict(zip(free, chosen, strict=True))}
            moments = self.moments(values)
            guesses.append({**self.matching(moments.speed, moments.scatter, values), **values})
        return guesses

    def best_guess(self, held: Values) -> Values:
        guesses = self.guesses(held)
        return max(guesses, key=self.sketch()) if len(guesses) > 1 else guesses[0]

    def moments(self, values: Values) -> Moments:
        """From the gains between readings or, with too few of them, as if no repair had been made."""
        if self._is_repaired:
            return self._measured(values)
        if (exponent := str(values.get("exponent"))) not in self._moments:
            self._moments[exponent] = self._measured(values)
        return self._moments[exponent]

    def _measured(self, values: Values) -> Moments:
        wearing, timeline = self.wearing({**self.matching(1.0, 1.0, {}), **values, "coefficient": 1.0}), self.timeline
        gains, clocks = timeline.gains(wearing)
        if gains.size < 3:
            seen = np.flatnonzero(~np.isnan(timeline.levels) & (timeline.times > 0) & timeline.repaired[timeline.owner])
            failures = timeline.end[timeline.failed]
            gains = np.concatenate([gains, timeline.levels[seen], np.full(failures.size, wearing.gauge.limit)])
            clocks = np.concatenate([clocks, wearing.clock.gain(0.0, np.append(timeline.times[seen], failures))])
        if not (total := clocks.sum()):
            return Moments(1.0, 1.0, 1.0, is_exact=False)
        speed = gains.sum() / total
        least = wearing.step**2 / 6 + (np.abs(gains).mean() * (1e-7 if gains.size > 2 else 0.3)) ** 2
        squares = np.square(gains - speed * clocks).sum()
        scatter, is_exact = (
            max(squares, least * gains.size) / total,
            gains.size > 2 and squares <= least and not wearing.step,
        )
        if wearing.process.increasing:
            speed = max(speed, wearing.step / total)
        speed, scatter = np.clip(np.nan_to_num([speed, scatter]), [-1e90, 1e-180], [1e90, 1e180]).tolist()
        return Moments(speed if abs(speed) > 1e-90 else 1e-90, scatter, math.sqrt(scatter / total), bool(is_exact))
