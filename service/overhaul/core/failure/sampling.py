"""Simulated assets of a virtual-age process.

The age rule is applied here one event at a time, apart from `ages`, so that the simulator is a second
opinion on the likelihood and on every formula built on it.
"""

import math

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.failure import weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.posterior import posterior
from overhaul.core.failure.starts import StartLaw
from overhaul.core.history import History, Kind
from overhaul.core.numerics.arrays import TINY, Floats, Indices, exp, safe_log
from overhaul.core.simulated import SimulatedAssets, replay

_MOST_PIECES = 20_000_000


class AgeingAssets(SimulatedAssets):
    """Assets with their frailty, their age, and the part of it that repairs can still reach."""

    def __init__(self, ageing: Ageing, initial_ages: Floats, frailties: Floats) -> None:
        if initial_ages.size * (ageing.memory or 1) > _MOST_PIECES:
            raise InputError("assets", f"must be at most {_MOST_PIECES // (ageing.memory or 1):,} with this memory")
        self._ageing, self._frailties = ageing, np.maximum(frailties, TINY)
        self.age = np.minimum(initial_ages, 1e200)
        # What is left of the last pieces, newest first. An unlimited memory pools them in one column.
        self._pieces = np.zeros((initial_ages.size, ageing.memory or 1))
        self._lasting = np.zeros(initial_ages.size)
        self._pieces[:, 0] = self.age
        self._shift(np.arange(initial_ages.size))

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        ageing = self._ageing
        gains = random.standard_exponential(which.size) / self._frailties[which]
        spans = self._spans(self.age[which] / ageing.scale, gains)
        return np.minimum(spans, 1e200) * ageing.scale

    def _spans(self, ages: Floats, gains: Floats) -> Floats:
        return weibull.span_for(ages, gains, self._ageing.shape)

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        self._pieces[which, 0] += elapsed
        self.age[which] += elapsed

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind == "replacement":
            self._pieces[which], self._lasting[which] = 0, 0
        elif kind != "inspection":
            self._pieces[which] *= 1 - (self._ageing.rho if kind == "failure" else self._ageing.rho_pm)
            self._shift(which)
        self.age[which] = self._lasting[which] + self._pieces[which].sum(axis=1)

    def _shift(self, which: Indices) -> None:
        """Open a new piece; the oldest one passes out of reach."""
        if self._ageing.memory is not None:
            self._lasting[which] += self._pieces[which, -1]
            self._pieces[which, 1:] = self._pieces[which, :-1]
            self._pieces[which, 0] = 0


def assets_after(ageing: Ageing, history: History, count: int, random: np.random.Generator) -> AgeingAssets:
    """Draw initial ages and frailties given `history`, and take the assets through it."""
    if history.end == 0 and not (history.events or history.calendar_age or history.earlier_preventive_period):
        return AgeingAssets(ageing, *_from_prior(ageing, history, count, random))
    law = posterior(ageing, history, fineness=3)
    drawn = random.choice(law.log_weights.size, count, p=np.exp(law.log_weights))
    initial_ages = exp(law.log_initial_ages[drawn] + math.log(ageing.scale))
    unrepaired = np.zeros(count) if law.unrepaired is None else law.unrepaired[drawn]
    assets = AgeingAssets(ageing, np.maximum(initial_ages - unrepaired, 0), exp(law.log_frailties[drawn]))
    assets.run(np.arange(count), unrepaired, random)
    replay(assets, history, random)
    return assets


def _from_prior(ageing: Ageing, history: History, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    frailties = random.gamma(1 / ageing.variance, ageing.variance, count) if ageing.variance else np.ones(count)
    if history.start in ("new", "in_service"):
        return np.full(count, history.initial_age), frailties
    law = StartLaw(ageing.rho, ageing.shape, after_repair=history.start == "stationary_after_repair")
    log_ages = (law.draw(count, random) - safe_log(frailties)) / ageing.shape
    kept = 1 - ageing.rho if law.after_repair else 1
    return ageing.scale * kept * np.exp(np.minimum(log_ages, 400)), frailties
