"""The two halves that the simulator joins: a family's assets, and a policy at work on them."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from overhaul.core.history import History, Kind
from overhaul.core.numerics.arrays import Flags, Floats, Indices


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
