"""Remaining lives in bulk, from levels of wear that are known or lie on weighted nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overhaul.core.lives import Lives, Mixing
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.wear.process import calculated, far_tails
from overhaul.core.wear.wearing import Wearing


class Levels(NamedTuple):
    """Weighted levels of wear, each of which held `idle` ago, at `age`."""

    asset: Indices
    weight: Floats
    wear: Floats
    age: Floats
    idle: Floats

    @classmethod
    def joined(cls, parts: Sequence["Levels"]) -> "Levels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class WearLives(Lives):
    """`WearLife` for a fleet, whose levels are given under each of some equally likely models."""

    def __init__(self, parts: Sequence[tuple[Wearing, Levels]]) -> None:
        self._parts, self._limit = parts, parts[0][0].gauge.needed_limit()
        levels = Levels.joined([levels for _, levels in parts])
        self._mixing = Mixing(levels.asset, levels.weight)
        ages = self._mixing.mean(levels.age + levels.idle)
        self.typical = np.where(ages > 0, ages, 1.0)

    @far_tails()
    def hazards(self, horizons: Floats) -> Floats:
        runs = [
            (wearing.process, self._limit - at.wear, wearing.clock.gain(at.age, at.idle + horizons[..., at.asset]))
            for wearing, at in self._parts
        ]
        failed = np.concatenate([process.reached(distance, clock) for process, distance, clock in runs], axis=-1)

        def lasted() -> Floats:
            return np.concatenate([process.not_reached(distance, clock) for process, distance, clock in runs], axis=-1)

        return self._mixing.hazards(calculated(failed), lambda: calculated(lasted()))

    @far_tails()
    def states(self) -> dict[str, Floats]:
        wear = [at.wear + wearing.process.speed * wearing.clock.gain(at.age, at.idle) for wearing, at in self._parts]
        level = self._parts[0][0].gauge.reading(self._mixing.mean(calculated(np.concatenate(wear))))
        return {"level": level, "failed_probability": self.probabilities(0)}
