"""A fleet's futures, in batches of assets that fit in memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.failure.fleet_likelihood import content_order
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.prediction.futures.journal import follow
from overhaul.core.prediction.futures.plans import Plan
from overhaul.core.prediction.futures.starts import ONE_BY_ONE, Group, efforts, joinable, weibull_ageing, within_effort

_REPLICATIONS = (128, 8192)
_USUAL_STEPS, _MOST_STEPS, _BATCH_STEPS = 10_000_000, 1_000_000_000, 2_000_000
_PILOT_ASSETS, _PILOT_REPLICATIONS = 8, 16


class Batch(NamedTuple):
    """The entries of the histories `members`. Each belongs to one of those, by its place there, and a replication."""

    members: Indices
    member: Indices
    replication: Indices
    time: Floats
    entry: Indices
    amount: Floats


def in_order(histories: Sequence[History]) -> Indices:
    """An order that the records alone decide, so that random numbers do not depend on how assets were listed."""
    keys = [(content_order(each), [event.level or 0 for event in each.events], each.asset or "") for each in histories]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


@dataclass(frozen=True)
class Futures:
    """In one replication the whole fleet shares one of `models`, so that estimation error does not average out."""

    models: Sequence[Model]
    histories: Sequence[History]
    horizon: float
    plan: Plan
    seed: int = 0
    downtime: bool = False

    @cached_property
    def _order(self) -> Indices:
        return in_order(self.histories)

    @cached_property
    def _groups(self) -> list[str | None]:
        """For each asset, the group with which it is simulated, if any."""
        joins = zip(self.histories, joinable(self.models[0], self.histories), strict=True)
        return [self.plan.group_of(history) if joined else None for history, joined in joins]

    @cached_property
    def _steps(self) -> float:
        """About how many one asset takes, from a small trial."""
        size, random = self._order.size, np.random.default_rng(0)
        sample = np.unique(((np.arange(_PILOT_ASSETS) + 0.5) * size / _PILOT_ASSETS).astype(int))
        trials = (self._batch(self._order[[index]], self.models[:1], _PILOT_REPLICATIONS, random) for index in sample)
        return 1 + sum(trial.time.size for trial in trials) / (sample.size * _PILOT_REPLICATIONS)

    @cached_property
    def replications(self) -> int:
        """As many as a few seconds and the memory of one batch allow."""
        steps = self._steps * len(self.histories)
        if steps * _REPLICATIONS[0] > _MOST_STEPS:
            raise InputError("horizon", f"would hold about {steps:,.0f} events, too many to simulate; shorten it")
        most = min(_USUAL_STEPS / steps, _BATCH_STEPS / self._steps)
        return int(np.clip(2 ** math.floor(math.log2(most)), *_REPLICATIONS))

    def __iter__(self) -> Iterator[Batch]:
        first, groups, random = self.models[0], np.array(self._groups, object), np.random.default_rng(self.seed)
        joined = np.array([group is not None for group in self._groups])
        in_bulk = efforts(first, self.histories) if weibull_ageing(first) else 1
        models = within_effort(self.models, np.where(joined, in_bulk, 2 * ONE_BY_ONE).sum())
        size, batches = max(int(_BATCH_STEPS / (self._steps * self.replications)), 1), []
        for name in sorted(set(groups[joined])):
            together = self._order[groups[self._order] == name]
            batches += [together[start : start + size] for start in range(0, together.size, size)]
        for members in (*batches, *self._order[~joined[self._order], None]):
            yield self._batch(members, models, self.replications // len(models), random)

    def _batch(self, members: Indices, models: Sequence[Model], count: int, random: np.random.Generator) -> Batch:
        """`count` replications under each of `models`."""
        histories, parts = [self.histories[index] for index in members], []
        group = None if self._groups[members[0]] is None else Group(models[0], histories)
        for number, model in enumerate(models):
            if group:
                schedule = self.plan.together(model, histories, group.assets(model, count, random), random)
            else:
                schedule = self.plan.alone(model, histories[0], count, random)
            row, *columns = follow(schedule, self.horizon, downtime=self.downtime)
            parts.append((row // count, number * count + row % count, *columns))
        return Batch(members, *map(np.concatenate, zip(*parts, strict=True)))
