"""Simulated assets whose every maintenance is perfect or minimal, by chance."""

import numpy as np

from overhaul.core.failure import weibull
from overhaul.core.failure.frailty import variance_in
from overhaul.core.failure.known.family import KnownAssets
from overhaul.core.history import History, Kind
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import TINY, Floats, Indices, log


def from_prior(values: Values, history: History, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The ages and frailties of assets of which only the start is known."""
    variance, shape = variance_in(values), values["shape"]
    frailties = np.maximum(random.gamma(1 / variance, variance, count), TINY) if variance else np.ones(count)
    if history.start == "new":
        return np.full(count, history.initial_age), frailties
    if history.start == "stationary":
        log_hazards = log(random.gamma(1 + 1 / shape, size=count)) - shape * random.standard_exponential(count)
    else:
        log_hazards = log(random.standard_exponential(count) * (random.random(count) >= values["p"]))
    return values["scale"] * np.exp(np.minimum((log_hazards - log(values["p"] * frailties)) / shape, 400)), frailties


class ChanceAssets(KnownAssets):
    """The luck of the next maintenance is drawn with the life, so that it is the same under every policy."""

    def __init__(self, values: Values, ages: Floats, frailties: Floats) -> None:
        super().__init__(values, ages, frailties)
        self._luck = np.zeros(ages.size)

    def spans(self, which: Indices, gains: Floats) -> Floats:
        return weibull.span_for(self.age[which] / self.values["scale"], gains, self.values["shape"])

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        self._luck[which] = random.random(which.size)
        return super().draw_lives(which, random)

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        p = self.values["p"]
        chance = {"failure": p, "preventive": self.values.get("p_pm", p), "replacement": 1, "inspection": 0}[kind]
        self.age[which[self._luck[which] < chance]] = 0
