"""A fit in two stages, so that several can be compared by their peaks before one gets its intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from overhaul.core.errors import Caution
from overhaul.core.fitting.fit import Fit, fit_with
from overhaul.core.fitting.maximiser import Climber
from overhaul.core.fitting.surface import Point
from overhaul.core.history import History
from overhaul.core.model import Model

Options = Mapping[str, Any]
"""The keyword arguments of `fit`."""


@dataclass(frozen=True)
class Attempt:
    """`fit` has its peak and standard errors only. `period` and `cautions` tell what was assumed of old assets."""

    model: Model
    histories: Sequence[History]
    fit: Fit
    trail: list[Point]
    period: float | None = None
    cautions: tuple[Caution, ...] = ()

    def finished(self, options: Options) -> Fit:
        return fit_with(
            partial(Climber, start=self.fit.values, trail=self.trail), self.model, self.histories, **options
        )


def attempt(model: Model, histories: Sequence[History], options: Options) -> Attempt:
    trail: list[Point] = []
    found = fit_with(partial(Climber, trail=trail, with_intervals=False), model, histories, **options)
    return Attempt(model, histories, found, trail)
