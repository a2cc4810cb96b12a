"""Remaining lives under all of a fit's draws together, for a fleet and for one asset."""

import math
from collections.abc import Sequence

import numpy as np

from overhaul.core.history import History
from overhaul.core.life import RemainingLife, hazard_for
from overhaul.core.lives import Lives
from overhaul.core.model import Model
from overhaul.core.registry import family_of

_QUICK_LIVES, _LISTED_LIVES = 16_000, 1000  # assets × models
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def affordable(models: Sequence[Model], assets: int) -> Sequence[Model]:
    """As many of a fit's draws as so many assets allow, or none. With many assets, the estimation error is small."""
    if not models:
        return models
    most = (_QUICK_LIVES if family_of(models[0]).has_quick_lives(models[0]) else _LISTED_LIVES) // max(assets, 1)
    return models[: 1 << most.bit_length() - 1] if most >= 4 else []


def lives_of(models: Sequence[Model], histories: Sequence[History]) -> Lives:
    """`models` are of one family: a fit's draws for predictive lives, or just one for plug-in ones."""
    family = family_of(models[0])
    family.check_starts(models[0], histories)
    return family.lives(models, histories)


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
        if (means := self._lives.means()) is not None:
            return float(means[0])
        already = self.hazard(0.0)
        if already > 12:
            return self._own.mean
        first, middle, late, last = self._times_at([already + more for more in (1e-6, 0.7, 12, 13.8)])
        power = 1.8 / math.log(last / late) if 0 < late < last < math.inf else 0
        if power <= 1.05 or not first:
            return math.inf if late < last else self._own.mean
        low, high = np.log([[first, middle], [middle, last]])[:, :, None]
        times = np.exp(low + (high - low) * (_NODES + 1) / 2)
        lasted = np.exp(already - self._lives.hazards(times.reshape(-1, 1))).reshape(times.shape)
        area = first + last * math.exp(-13.8) / (power - 1) + ((high - low) / 2 * _WEIGHTS * times * lasted).sum()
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

    def quantiles(self, chances: Sequence[float]) -> list[float]:
        return self._times_at([hazard_for(p) for p in chances])

    def _time_at(self, hazard: float) -> float:
        return self._times_at([hazard])[0]

    def _times_at(self, hazards: list[float]) -> list[float]:
        return list(self._lives.times_at(np.array(hazards).reshape(-1, 1))[:, 0].tolist())
