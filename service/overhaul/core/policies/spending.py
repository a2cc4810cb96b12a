"""What a complete policy spends on simulated assets."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from overhaul.core.history import History, Kind
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.numerics.statistics import standard_error
from overhaul.core.policies.policy import Costs, Policy, PolicyKind, Situation
from overhaul.core.simulated import RunawayError, Schedule, advance

MOST_STEPS = 10_000
"""The events of one asset that are followed."""


@dataclass(frozen=True)
class Window:
    """The time over which costs count.

    A long run has a `start` above 0. Its weights rise and fall smoothly, so that no phase of a schedule is favoured.
    A horizon that `fades` has weights that fall to 0 over its second half, for the same reason.
    """

    end: float
    start: float = 0.0
    fades: bool = False

    def weights(self, times: Floats) -> Floats:
        if self.fades:
            return np.asarray(np.clip(2 - 2 * times / self.end, 0, 1) / (0.75 * self.end))
        if not self.start:
            return np.full(times.size, 1 / self.end)
        length = self.end - self.start
        return np.asarray(2 / length * np.sin(np.pi * np.maximum(times - self.start, 0) / length) ** 2)


@dataclass(frozen=True)
class Spending:
    """Each asset's cost for each unit of time, and the most events that one had. A cut-off run has cost `inf`."""

    rates: Floats
    steps: int

    @property
    def rate(self) -> float:
        return float(self.rates.mean())

    @property
    def standard_error(self) -> float:
        return standard_error(self.rates)


def spend(
    kind: PolicyKind,
    situation: Situation,
    policy: Policy,
    window: Window,
    assets: int,
    stream: int,
    most: float = math.inf,
) -> Spending:
    """The same `stream` gives each policy the same luck. A run stops once its rate is sure to pass `most`."""
    situation = kind.applied(situation, policy)
    random, common = np.random.default_rng([situation.seed, stream]).spawn(2)
    state = situation.family.simulated_assets(situation.model, situation.history or History(), assets, random)
    return spend_under(kind.schedule(situation, policy, state, random), situation.costs, window, common, most)


def spend_under(
    schedule: Schedule, costs: Costs, window: Window, common: np.random.Generator, most: float = math.inf
) -> Spending:
    """What a schedule spends on its assets, whose lives are drawn from `common`."""
    assets = schedule.assets.age.size
    ledger, steps = _Ledger(costs, window, assets), 0
    # Work that falls due at the very end serves only the time after it.
    end = window.end * (1 - 1e-9)
    with suppress(RunawayError):
        for _ in advance(schedule, ledger.now, end, ledger.record, MOST_STEPS, common):
            steps += 1
            if ledger.rates.mean() > most:
                break
        else:
            return Spending(ledger.rates, steps)
    return Spending(np.full(assets, math.inf), steps)


class _Ledger:
    """A failure that is met by a replacement costs that replacement alone."""

    def __init__(self, costs: Costs, window: Window, assets: int) -> None:
        self._costs, self._window = costs, window
        self.now, self.rates, self._failed_at = np.zeros(assets), np.zeros(assets), np.full(assets, -1.0)

    def record(
        self, which: Indices, kind: Kind, level: Floats | None = None, level_after: Floats | None = None
    ) -> None:
        if not which.size:
            return
        now = self.now[which]
        cost = self._costs[kind] - self._costs["failure"] * (kind == "replacement") * (self._failed_at[which] == now)
        self._failed_at[which] = now if kind == "failure" else -1
        self.rates[which] += cost * self._window.weights(now)
