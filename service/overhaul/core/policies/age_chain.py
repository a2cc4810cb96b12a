"""The long-run cost of preventive work on a virtual-age process with unlimited memory, without simulation.

Work at scale 1 and frailty 1. The age a after each maintenance is a Markov chain. From a, preventive
work is due after d(a) unless a failure comes first. With S and f the survival function and density from
a, the cost rate g and the relative cost h of each age solve

    h(a) + g·∫₀ᵈ S = C_p·S(d) + C_f·(1 − S(d)) + ∫₀ᵈ h((1 − rho)(a + t))·f(t) dt + S(d)·h((1 − rho_pm)(a + d)).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from overhaul.core.failure import weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.numerics.arrays import TINY, Floats, Indices
from overhaul.core.numerics.panels import unit_rule

_LAST_HAZARD = 36.0
_LADDER = ((8, 12), (11, 18), (16, 28), (24, 56), (36, 56), (64, 56), (128, 56))  # degrees, and Gauss nodes for each
_CELLS = 300


@dataclass(frozen=True)
class _Cycles:
    """What one cycle from each of some ages costs and lasts, and the law of the age after it, in a column for each."""

    cost: Floats
    length: Floats
    next_ages: Floats
    chances: Floats


@dataclass(frozen=True)
class AgeChains:
    """Several policies at once. `due` gives d(a) at ages of the policies `which`; `tops` bound each one's ages."""

    ageing: Ageing
    due: Callable[[Floats, Indices], Floats]
    tops: Floats
    failure_cost: float
    preventive_cost: float

    def cost_rates(self, *, rough: bool = False) -> Floats:
        """g by collocation, of rising degree until two in a row agree; failing that, on a grid of ages."""
        rates, changes = np.full((2, self.tops.size), np.inf)
        if (renewed := np.flatnonzero(self.tops == 0)).size:
            cycles = self._cycles(np.zeros(renewed.size), renewed, _LADDER[-1][1])
            rates[renewed] = cycles.cost / cycles.length
        which = np.flatnonzero(self.tops)
        for degree, nodes in _LADDER:
            if not which.size:
                break
            found = self._collocated(which, degree, nodes)
            with np.errstate(invalid="ignore"):
                changes[which], rates[which] = np.abs(found - rates[which]), found
            which = which[~(changes[which] < (1e-4 if rough else 1e-7) * found)]
        for one in which[~(changes[which] < 1e-4 * rates[which])]:
            rates[one] = self._gridded(one)
        return np.asarray(rates)

    def _cycles(self, ages: Floats, which: Indices, count: int) -> _Cycles:
        shape, due = self.ageing.shape, self.due(ages, which)
        nodes, weights = (column[:, None] for column in unit_rule(count))
        power = max(1, 1.5 / shape)  # tames the density's singularity at age 0
        span = np.minimum(due, weibull.span_for(ages, _LAST_HAZARD, shape))
        times, widths = span * nodes**power, span * (power * nodes ** (power - 1) * weights)
        gain, log_age = weibull.hazard_gain(ages, times, shape)
        survived = np.exp(-gain) * widths
        failures = survived * np.exp((shape - 1) * (log_age - log_age[-1]))

        hazard = weibull.hazard_gain(ages, due, shape)[0]
        failed, lasted = -np.expm1(-hazard), np.exp(-hazard)
        failures *= failed / np.maximum(failures.sum(axis=0), TINY)
        after = np.vstack([(1 - self.ageing.rho) * (ages + times), (1 - self.ageing.rho_pm) * (ages + due)])
        return _Cycles(
            cost=self.failure_cost * failed + self.preventive_cost * lasted,
            length=survived.sum(axis=0),
            next_ages=np.minimum(after, self.tops[which]),
            chances=np.vstack([failures, lasted]),
        )

    def _collocated(self, which: Indices, degree: int, nodes: int) -> Floats:
        """Write h in Chebyshev polynomials of √(a/top). Its constant is free, so g takes that column."""
        angles, owners = np.pi * (np.arange(degree) + 0.5) / degree, np.repeat(which, degree)
        cycles = self._cycles((self.tops[which, None] * np.cos(angles / 2) ** 4).ravel(), owners, nodes)
        # The mean of each polynomial at the next age. Weighted by the chances, they keep their recurrence.
        twice = 4 * np.sqrt(cycles.next_ages / self.tops[owners]) - 2
        means, before, last = np.zeros((degree, owners.size)), cycles.chances, cycles.chances * twice / 2
        for row in means[1:]:
            np.add.reduce(last, out=row)
            before, last = last, twice * last - before
        systems = np.cos(np.outer(angles, np.arange(degree))) - means.T.reshape(-1, degree, degree)
        lengths = cycles.length.reshape(-1, degree)
        units = lengths.max(axis=1)
        systems[:, :, 0] = lengths / units[:, None]
        return np.asarray(_first_unknowns(systems, cycles.cost.reshape(-1, degree, 1)) / units)

    def _gridded(self, one: int) -> float:
        """Share each next age between its two neighbours on a grid, and find that chain's stationary law.

        Weak repairs can trap an asset at ages where it always fails before preventive work is due. Then h
        spans many orders of magnitude and no polynomial follows it; here nothing is ever subtracted.
        """
        top = self.tops[one]
        ages = top * np.linspace(0, 1, _CELLS + 1) ** 2
        cycles = self._cycles(ages, np.full(ages.size, one), _LADDER[-1][1])
        cell = np.minimum((np.sqrt(cycles.next_ages / top) * _CELLS).astype(np.intp), _CELLS - 1)
        share = np.clip((cycles.next_ages - ages[cell]) / np.diff(ages)[cell], 0, 1)
        steps, rows = np.zeros((ages.size, ages.size)), np.arange(ages.size)
        np.add.at(steps, (rows, cell), cycles.chances * (1 - share))
        np.add.at(steps, (rows, cell + 1), cycles.chances * share)
        law = _stationary_law(steps)
        return float(law @ cycles.cost / (law @ cycles.length))


def _first_unknowns(systems: Floats, sides: Floats) -> Floats:
    """Of each linear system; `inf` for a singular one."""
    try:
        return np.asarray(np.linalg.solve(systems, sides)[:, 0, 0], dtype=float)
    except np.linalg.LinAlgError:
        if len(systems) == 1:
            return np.array([np.inf])
        return np.concatenate([_first_unknowns(*each) for each in zip(systems[:, None], sides[:, None], strict=True)])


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
