"""The two halves that the simulator joins: a family's assets, and a policy at work on them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from overhaul.core.history import History, Kind
from overhaul.core.numerics.arrays import Flags, Floats, Indices

_STRAGGLERS = 0.03  # the share of assets for which common random numbers no longer repay drawing for all
_STRETCH = 1000  # steps over which the pace of each clock is measured
_SPEEDING_UP = 10  # how many times faster it is allowed to become


class SimulatedAssets(ABC):
    """The hidden state of many simulated assets. `which` picks those that a call concerns."""

    age: Floats

    @abstractmethod
    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        """The time from now to each asset's next failure if it is left alone; `inf` where failures go unseen."""

    @abstractmethod
    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        """Let time pass."""

    @abstractmethod
    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        """Apply the effect of an event."""


def replay(assets: SimulatedAssets, history: History, random: np.random.Generator) -> None:
    """Take all `assets` through the events of `history`, up to its end."""
    everyone, now = np.arange(assets.age.size), 0.0
    for time, kind, _, _ in history.events:
        assets.run(everyone, np.full(everyone.size, time - now), random)
        assets.maintain(everyone, kind, random)
        now = time
    assets.run(everyone, np.full(everyone.size, history.end - now), random)


class Record(Protocol):
    """Writes an event, at the present time, into the history of each of some assets."""

    def __call__(
        self, which: Indices, kind: Kind, level: Floats | None = None, level_after: Floats | None = None
    ) -> None: ...


class Schedule:
    """A policy at work on simulated assets. This one plans nothing, and repairs each failure."""

    def __init__(self, assets: SimulatedAssets, random: np.random.Generator) -> None:
        self.assets, self.random = assets, random

    def due(self, which: Indices) -> Floats:
        """The time from now to each asset's next planned work."""
        return np.full(which.size, np.inf)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        """Maintain assets that have run for `elapsed`, and have now `failed` or else are due."""
        self.apply(which[failed], "failure", record)
        self.apply(which[~failed], "preventive", record)

    def apply(self, which: Indices, kind: Kind, record: Record) -> None:
        self.assets.maintain(which, kind, self.random)
        record(which, kind)


class RunawayError(Exception):
    """Events come so fast that some asset will not reach the horizon in the steps allowed."""


def advance(
    schedule: Schedule,
    now: Floats,
    horizon: float,
    record: Record,
    most_steps: int,
    common: np.random.Generator | None = None,
) -> Iterator[None]:
    """Step every asset to its next failure or planned work, whichever is first, until all pass `horizon`.

    `now` holds each asset's clock, and this yields after each step. With `common`, the n-th step of an asset
    takes the same random number under every policy.
    """
    assets, earlier = schedule.assets, now.copy()
    which = everyone = np.arange(now.size)
    for step in range(1, most_steps + 1):
        if common and which.size > _STRAGGLERS * now.size:
            lives = assets.draw_lives(everyone, common)[which]
        else:
            lives = assets.draw_lives(which, schedule.random)
        due = schedule.due(which)
        elapsed = np.minimum(lives, due)
        within = now[which] + elapsed <= horizon * (1 + 1e-12)
        which, elapsed, failed = which[within], elapsed[within], (lives <= due)[within]
        if not which.size:
            return
        assets.run(which, elapsed, schedule.random)
        now[which] = np.minimum(now[which] + elapsed, horizon)
        schedule.act(which, elapsed, failed, record)
        yield
        if step % _STRETCH == 0:
            reach = now + (now - earlier) * _SPEEDING_UP * (most_steps - step) / _STRETCH
            if (reach[which] < horizon).any():
                break
            earlier = now.copy()
    raise RunawayError


def run_to_failure(assets: SimulatedAssets, lives: Floats, random: np.random.Generator) -> None:
    """Let all `assets` run for `lives`, and repair them."""
    everyone = np.arange(lives.size)
    assets.run(everyone, lives, random)
    assets.maintain(everyone, "failure", random)
