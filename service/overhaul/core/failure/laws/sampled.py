"""Laws by seeded simulation, for what has no formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from overhaul.core.counts import MOST_FAILURES, FailureTimes, TooManyFailuresError
from overhaul.core.errors import Caution
from overhaul.core.failure.laws.weibull_times import table_length
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.law import OF_A_DAY, OF_COUNTING, Law, NoFormulaError, Quantity
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.simulated import run_to_failure

_DRAWS = 2**21
_MOST_ASSETS = 2**16
_SETTLING, _WATCHED = 150, 100  # failures of each asset, for a steady state
_NEVER = 1e140


def law_under(family: Family, model: Model, quantity: Quantity) -> Law:
    """By the family's formula if it has one, and else by simulation."""
    try:
        return family.law(model, quantity)
    except NoFormulaError:
        if quantity.name not in OF_COUNTING:
            return _of_a_cycle(family, model, quantity)
    times = SampledTimes(family, model)
    return _as_simulated(times.law(quantity), times.paths(1).shape[1])


@dataclass(frozen=True)
class SampledTimes(FailureTimes):
    family: Family
    model: Model
    seed: int = 0
    _paths: list[Floats] = field(default_factory=list)

    @property
    def scale(self) -> float:  # type: ignore[override]
        return float(np.median(self.paths(1)[0]))

    def paths(self, failures: int) -> Floats:
        """The times of at least the first `failures`, a column for each simulated asset."""
        if failures > MOST_FAILURES:
            raise TooManyFailuresError("index")
        if not self._paths or failures > len(self._paths[0]):
            cycles = _cycles(self.family, self.model, table_length(failures), self.seed)
            self._paths[:] = [np.cumsum([lives for _, lives in cycles], axis=0)]
        return self._paths[0]

    def waiting(self, counts: Indices, times: Floats) -> Floats:
        paths = self.paths(int(counts[-1]))
        if times.size == 1:
            return np.asarray((paths[counts - 1] > times).mean(axis=1, keepdims=True))
        return np.array([_survival(paths[count - 1], times) for count in counts])

    def time_moments(self, counts: Indices, power: int) -> Floats:
        times = self.paths(int(counts[-1]))[counts - 1]
        return np.where(times.max(axis=1) < _NEVER, (times**power).mean(axis=1), math.inf)

    def members(self) -> tuple[FailureTimes, Floats, Floats] | None:
        return None if self.model.frailty else (self, np.ones(1), np.ones(1))


def _cycles(family: Family, model: Model, count: int, seed: int = 0) -> Iterator[tuple[Floats, Floats]]:
    """The starting ages and the lengths of the first `count` cycles of many new assets."""
    random = np.random.default_rng(seed)
    everyone = np.arange(min(_DRAWS // count, _MOST_ASSETS) // max(model.settings.get("memory", 1) // 8, 1) + 1)
    assets = family.simulated_assets(model, History(), everyone.size, random)
    for _ in range(count):
        lives = np.minimum(assets.draw_lives(everyone, random), _NEVER)
        yield assets.age.copy(), lives
        run_to_failure(assets, lives, random)


def _of_a_cycle(family: Family, model: Model, quantity: Quantity) -> Law:
    if (quantity.index or 0) > MOST_FAILURES:
        raise TooManyFailuresError("index")
    index, correlation = quantity.index or _SETTLING, None
    if quantity.name in OF_A_DAY:
        values = _on_a_day(quantity.name, islice(_cycles(family, model, index + _WATCHED), index, None))
    else:
        (ages, lives), (next_ages, next_lives) = islice(_cycles(family, model, index + 1), index - 1, None)
        values = {"interval": lives, "age_before_repair": ages + lives, "age_after_repair": next_ages}[quantity.name]
        if quantity.name == "interval" and quantity.is_steady:
            correlation = float(np.corrcoef(lives, next_lives)[0, 1]) if lives.std() * next_lives.std() else math.inf
    moments = (float(values.mean()), float(values.var())) if values.max() < _NEVER else (math.inf, math.inf)
    survival = _survival(values, np.array(quantity.at))
    return _as_simulated(Law(*moments, tuple(survival.tolist()), correlation), values.size)


def _on_a_day(name: str, cycles: Iterator[tuple[Floats, Floats]]) -> Floats:
    """Each asset's day is drawn evenly from the time that its `cycles` span."""
    random = np.random.default_rng(1)
    ages, lives = (np.array(column) for column in zip(*cycles, strict=True))
    ends = np.cumsum(lives, axis=0)
    cycle = (ends < ends[-1] * random.random(ends.shape[1])).sum(axis=0, keepdims=True)
    age, life = (np.take_along_axis(column, cycle, axis=0)[0] for column in (ages, lives))
    passed = life * random.random(life.size)
    return np.asarray((passed, life, age + passed, age, age + life)[OF_A_DAY.index(name)])


def _survival(values: Floats, at: Floats) -> Floats:
    return np.asarray(1 - np.searchsorted(np.sort(values), at, side="right") / values.size)


def _as_simulated(law: Law, assets: int) -> Law:
    message = (
        f"There is no formula for this, so it comes from {assets:,} simulated assets. A probability has a standard "
        f"error of up to {0.5 / math.sqrt(assets):.2g}, and a very heavy tail may go unseen."
    )
    return replace(law, warnings=(Caution("simulated", message),), standard_error=math.sqrt(law.variance / assets))
