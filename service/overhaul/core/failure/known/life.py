"""The remaining life of an asset whose history fixes its intensity, but for any frailty."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.known.course import Course, frailties_after, log_gain
from overhaul.core.life import RemainingLife, impossible_history
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import Floats, exp, safe_log, softplus
from overhaul.core.numerics.quadrature import Grid, log_integrals


@dataclass(frozen=True)
class KnownLife(RemainingLife):
    """P(no failure within t) = E exp(−Z·G(t)), with G the hazard to come and Z gamma with shape `order`."""

    scale: float
    shape: float
    age: float
    log_factor: float
    relief: float
    order: float
    frailty: float

    @classmethod
    def of(cls, pieces: Pieces, course: Course, values: Values) -> Self:
        """At the end of the one history in `pieces`."""
        scale, shape = values["scale"], values["shape"]
        (log_mean,), (order,) = frailties_after(pieces, course, values, np.array([math.log(scale)]))
        if not (mean := float(exp(log_mean))):
            raise impossible_history()
        start, age = float(course.age[-1]), float(course.age[-1] + pieces.length[-1])
        relief = float(course.relief[-1])
        relief *= (start / age) ** (shape - 1) if relief and age else 1
        return cls(scale, shape, age, float(course.log_factor[-1]), relief, float(order), mean)

    @cached_property
    def mean(self) -> float:
        thinning, median = self.order * self.shape - 1, self.quantile(0.5)
        if thinning < 1e-9 or median in (0, math.inf):
            return math.inf if median else 0.0
        step = 0.25 / max(self.shape, 0.5)
        reach = 40 / step, (5 / self.shape + 40 / thinning) / step
        grid = Grid(np.array([math.log(median)]), np.array([step]), (60, 60), reach)
        return float(exp(log_integrals(lambda _, x: x - self._hazards(x), grid))[0])

    @property
    def state(self) -> dict[str, float]:
        return {"virtual_age": self.age, "frailty": self.frailty}

    def _hazards(self, log_spans: Floats) -> Floats:
        log_scale = math.log(self.scale)
        logs = log_gain(
            safe_log(np.array(self.age)) - log_scale, log_spans - log_scale, self.shape, np.array(self.relief)
        )
        logs = logs + self.log_factor + math.log(self.frailty)
        return exp(logs) if self.order == math.inf else self.order * softplus(logs - math.log(self.order))

    def hazard(self, horizon: float) -> float:
        return float(self._hazards(np.array(math.log(horizon)))) if horizon else 0.0

    def typical_time(self) -> float:
        return self.scale
