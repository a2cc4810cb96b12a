"""The laws of intervals, ages and counts under a virtual-age process."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from overhaul.core.counts import FailureTimes
from overhaul.core.failure import steady_state, weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws.birth_chain import BirthChain
from overhaul.core.failure.laws.cycles import Cycles
from overhaul.core.failure.laws.frail import mean_speed
from overhaul.core.failure.laws.hazards import after_age_reductions
from overhaul.core.failure.laws.weibull_times import WeibullTimes, intervals_of
from overhaul.core.failure.sampling import AgeingAssets
from overhaul.core.law import OF_COUNTING, Law, NoFormulaError, Quantity, no_steady_state
from overhaul.core.numerics.arrays import Floats

WEAKEST_REPAIR = 1e-6
"""The least rho, or p, whose steady state is computed."""


def ageing_law(ageing: Ageing, quantity: Quantity) -> Law:
    if quantity.is_steady and (ageing.rho < WEAKEST_REPAIR or not _forgets(ageing)):
        raise no_steady_state(quantity)
    if ageing.baseline != "weibull":
        raise NoFormulaError
    if quantity.name in OF_COUNTING:
        return ageing_times(ageing).law(quantity)
    # Until it is full, a limited memory acts like an unlimited one.
    repairs = (quantity.index or 0) - (quantity.name != "age_after_repair")
    if ageing.memory is not None and 0 < ageing.rho < 1 and repairs > ageing.memory:
        raise NoFormulaError
    return ageing_cycles(ageing, quantity.index).law(quantity, math.log(ageing.scale), ageing.variance)


def ageing_cycles(ageing: Ageing, index: int | None = None) -> Cycles:
    """The `index`-th cycle from new, or one of the steady state."""
    if index == 1 or ageing.rho == 1:
        return Cycles(ageing.shape, 1 - ageing.rho)
    return Cycles(
        ageing.shape, 1 - ageing.rho, before=after_age_reductions(ageing.rho, ageing.shape, index and index - 1)
    )


def ageing_times(ageing: Ageing) -> FailureTimes:
    if ageing.rho == 0 or ageing.shape == 1:
        return BirthChain(ageing.scale, ageing.shape, ageing.variance)

    def intervals(gains: Floats, _: Floats) -> Iterator[Floats]:
        memory = ageing.memory if ageing.memory and ageing.memory < len(gains) else None
        assets = AgeingAssets(replace(ageing, memory=memory), np.zeros(gains.shape[1]), np.ones(gains.shape[1]))
        return intervals_of(assets, lambda row: weibull.span_for(assets.age, row, ageing.shape), gains)

    return WeibullTimes(ageing.scale, ageing.shape, ageing.variance, intervals)


def _forgets(ageing: Ageing) -> bool:
    """Whether repairs alone keep the age within bounds."""
    return ageing.rho == 1 or (ageing.memory is None and ageing.rho > 0)


def settles(ageing: Ageing) -> bool:
    """Whether repairs alone keep the failure rate steady."""
    return _forgets(ageing) or (ageing.shape == 1 and ageing.baseline == "weibull")


def failure_rate(ageing: Ageing) -> float:
    """The fleet's mean long-run failure rate with repairs alone: E[Z^(1/shape)] over the steady mean interval."""
    if not settles(ageing):
        return math.inf if ageing.shape > 1 else 0.0
    interval = 1.0 if ageing.shape == 1 else steady_state.mean_interval(ageing.rho, ageing.shape)
    return mean_speed(ageing.shape, ageing.variance) / interval / ageing.scale
