"""The long-run cost of preventive work on a virtual-age process with unlimited memory, without simulation.

Work at scale 1 and frailty 1. The age a after each maintenance is a Markov chain. From a, preventive
work is due after d(a) unless a failure comes first. With S and f the survival function and density from
a, the cost rate g and the relative cost h of each age solve

    h(a) + g·∫₀ᵈ S = C_p·S(d) + C_f·(1 − S(d)) + ∫₀ᵈ h((1 − rho)(a + t))·f(t) dt + S(d)·h((1 − rho_pm)(a + d)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import roots_sh_legendre

from overhaul.core.failure import weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.numerics.arrays import TINY, Floats

_GAUSS = roots_sh_legendre(56)
_LAST_HAZARD = 36.0
_DEGREES = (24, 36, 64, 128)
_CELLS = 300


@dataclass(frozen=True)
class _Cycles:
    """What one cycle from each of some ages costs and lasts, and the law of the age after it."""

    cost: Floats
    length: Floats
    next_ages: Floats
    chances: Floats


@dataclass(frozen=True)
class AgeChain:
    """`due` gives d(a), and `top` bounds the ages after maintenance."""

    ageing: Ageing
    due: Callable[[Floats], Floats]
    top: float
    failure_cost: float
    preventive_cost: float

    def cost_rate(self, *, rough: bool = False) -> float:
        """g by collocation, of rising degree until two in a row agree; failing that, on a grid of ages."""
        if self.top == 0:
            cycles = self._cycles(np.zeros(1))
            return float(cycles.cost[0] / cycles.length[0])
        rate = math.inf
        for degree in (12, 18, *_DEGREES[1:]) if rough else _DEGREES:
            previous, rate = rate, self._collocated(degree)
            if abs(rate - previous) < (1e-4 if rough else 1e-7) * rate:
                return rate
        return rate if abs(rate - previous) < 1e-4 * rate else self._gridded()

    def _cycles(self, ages: Floats) -> _Cycles:
        shape, due = self.ageing.shape, self.due(ages)
        nodes, weights = _GAUSS
        power = max(2, 3 / shape)  # tames the density's singularity at age 0
        span = np.minimum(due, weibull.span_for(ages, _LAST_HAZARD, shape))[:, None]
        times, widths = span * nodes**power, span * power * nodes ** (power - 1) * weights
        gain, log_age = weibull.hazard_gain(ages[:, None], times, shape)
        survived = np.exp(-gain) * widths
        failures = survived * np.exp((shape - 1) * (log_age - log_age[:, -1:]))

        hazard = weibull.hazard_gain(ages, due, shape)[0]
        failed, lasted = -np.expm1(-hazard), np.exp(-hazard)
        failures *= (failed / np.maximum(failures.sum(axis=1), TINY))[:, None]
        after = np.column_stack(
            [(1 - self.ageing.rho) * (ages[:, None] + times), (1 - self.ageing.rho_pm) * (ages + due)]
        )
        return _Cycles(
            cost=self.failure_cost * failed + self.preventive_cost * lasted,
            length=survived.sum(axis=1),
            next_ages=np.minimum(after, self.top),
            chances=np.column_stack([failures, lasted]),
        )

    def _collocated(self, degree: int) -> float:
        """Write h in Chebyshev polynomials of √(a/top). Its constant is free, so g takes that column."""
        x = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
        cycles = self._cycles(self.top * ((1 + x) / 2) ** 2)
        following = chebvander(2 * np.sqrt(cycles.next_ages / self.top) - 1, degree - 1)
        system = chebvander(x, degree - 1) - np.einsum("ij,ijk->ik", cycles.chances, following)
        unit = cycles.length.max()
        system[:, 0] = cycles.length / unit
        try:
            return float(np.linalg.solve(system, cycles.cost)[0] / unit)
        except np.linalg.LinAlgError:
            return math.inf

    def _gridded(self) -> float:
        """Share each next age between its two neighbours on a grid, and find that chain's stationary law.

        Weak repairs can trap an asset at ages where it always fails before preventive work is due. Then h
        spans many orders of magnitude and no polynomial follows it; here nothing is ever subtracted.
        """
        ages = self.top * np.linspace(0, 1, _CELLS + 1) ** 2
        cycles = self._cycles(ages)
        cell = np.minimum((np.sqrt(cycles.next_ages / self.top) * _CELLS).astype(np.intp), _CELLS - 1)
        share = np.clip((cycles.next_ages - ages[cell]) / np.diff(ages)[cell], 0, 1)
        steps, rows = np.zeros((ages.size, ages.size)), np.arange(ages.size)[:, None]
        np.add.at(steps, (rows, cell), cycles.chances * (1 - share))
        np.add.at(steps, (rows, cell + 1), cycles.chances * share)
        law = _stationary_law(steps)
        return float(law @ cycles.cost / (law @ cycles.length))


def _stationary_law(steps: Floats) -> Floats:
    """By the state reduction of Grassmann, Taksar and Heyman, which keeps the digits of tiny chances."""
    size = len(steps)
    leaving = np.empty(size)
    for state in range(size - 1, 0, -1):
        leaving[state] = max(steps[state, :state].sum(), 1e-280)
        steps[:state, :state] += np.outer(steps[:state, state], steps[state, :state] / leaving[state])
    law = np.zeros(size)
    law[0] = 1
    for state in range(1, size):
        law[state] = law[:state] @ steps[:state, state] / leaving[state]
        law /= max(law[state], 1)
    return law
