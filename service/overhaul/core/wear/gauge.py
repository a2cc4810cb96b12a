"""From readings to wear and back. Wear starts at 0 and grows towards failure, whichever way the readings go."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar

from overhaul.core.errors import InputError
from overhaul.core.model import Model, Setting
from overhaul.core.numerics.arrays import Floats

LEVELS = (-1e60, 1e60)

GAUGE_SETTINGS = (
    Setting("failure_level", "The reading at which the asset has failed.", float, example=9, valid=LEVELS),
    Setting(
        "initial_level",
        "The reading of a new asset; default 0. With a `failure_level` below it, wear makes the reading fall.",
        float,
        valid=LEVELS,
    ),
    Setting("resolution", "The step to which readings are rounded.", float, valid=(1e-60, 1e60)),
)

_Level = TypeVar("_Level", float, Floats)


@dataclass(frozen=True)
class Gauge:
    initial: float = 0.0
    failure: float | None = None
    step: float = 0.0

    @classmethod
    def of(cls, model: Model) -> Self:
        settings = model.settings
        return cls(settings.get("initial_level", 0.0), settings.get("failure_level"), settings.get("resolution", 0.0))

    @property
    def sign(self) -> int:
        return -1 if self.failure is not None and self.failure < self.initial else 1

    @property
    def limit(self) -> float:
        """The wear at failure; `inf` if there is no failure level."""
        return math.inf if self.failure is None else self.wear(self.failure)

    def needed_limit(self) -> float:
        if self.failure is None:
            message = "is missing; give the reading at which the asset has failed, in the model or in `overrides`"
            raise InputError("model.failure_level", message)
        return self.limit

    def wear(self, reading: _Level) -> _Level:
        return self.sign * (reading - self.initial)

    def reading(self, wear: _Level) -> _Level:
        return self.initial + self.sign * wear
