"""The laws of one cycle between two repairs on a Weibull baseline, from the law of the age at which it starts.

At scale 1 a cycle starts at the age A and lasts X = (A^shape + ξ)^(1/shape) − A, with ξ exponential.
S(x|a) is the survival function and m(a) the mean life from the age a. All times are held as logarithms.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from overhaul.core.failure import weibull
from overhaul.core.failure.laws.frail import LOG_ZERO, fleet_survival, log_stretch
from overhaul.core.failure.laws.hazards import Hazards, last_hazard
from overhaul.core.law import OF_A_DAY, Law, Quantity
from overhaul.core.numerics.arrays import Floats, exp, log, log_one_less_exp, log_sum, softplus
from overhaul.core.numerics.panels import gauss_rule

_NEAR_THE_CUT = np.array([0, 2.0, 6, 14, 30])  # in units of the hazard
_BLOCK = 100


@dataclass(frozen=True)
class Cycles:
    """A repair is perfect with probability `perfect`, and otherwise keeps the share `kept` of the age.

    `before` is the law of the hazard before the repair that opens the cycle; `None` for a new asset.
    """

    shape: float
    kept: float = 0.0
    perfect: float = 0.0
    before: Hazards | None = None

    def law(self, quantity: Quantity, log_scale: float, variance: float) -> Law:
        """For an asset drawn from a fleet with that frailty variance."""
        at = np.array(quantity.at, dtype=float)
        if quantity.name in ("age_after_repair", "cycle_start_age") and (not self.kept or self.perfect == 1):
            return Law(0.0, 0.0, tuple((at < 0).astype(float).tolist()))
        first, second = (self._log_moment(quantity.name, power) for power in (1, 2))
        log_at = np.maximum(log(np.maximum(at, 0)) - log_scale, LOG_ZERO)
        survival = fleet_survival(partial(self._survival, quantity.name), first, log_at, self.shape, variance)

        stretch = log_stretch(2, self.shape, variance)
        first, second = first + log_stretch(1, self.shape, variance), second + stretch
        share = max(-math.expm1(2 * first - second), 1e-16) if second < math.inf else 1.0
        correlation = None
        if quantity.name == "interval" and quantity.is_steady:
            correlation = math.inf
            if second < math.inf:
                correlation = (math.exp(self._log_neighbours + stretch - second) - 1 + share) / share
        return Law(
            float(exp(first + log_scale)),
            share * float(exp(second + 2 * log_scale)),
            tuple(np.where(at < 0, 1, np.clip(survival, 0, 1)).tolist()),
            correlation,
        )

    def discounted(self, name: str, rates: Floats) -> Floats:
        """E e^(−θQ) at each rate θ, for Q the `time_since_repair` or the `virtual_age` on an arbitrary day.

        That is E[1 − e^(−θX)]/(θ·E X), with the factor e^(−θA) inside for the age.
        """
        ages, lengths, log_weights = self._joint
        weights, length, age = np.exp(log_weights - self._log_mean), exp(lengths), exp(ages[:, 0])
        with np.errstate(over="ignore"):
            parts = [
                (weights * -np.expm1(-rate * length)).sum(axis=1) @ np.exp(-rate * age * (name == "virtual_age"))
                for rate in rates
            ]
        return np.asarray(parts / rates)

    def _starts(self, cuts: Floats) -> tuple[Floats, Floats]:
        """Nodes in log A and their weights, with panels that also end at the log hazards `cuts` of A."""
        rows = (*cuts.shape[:-1], 1)
        if self.before is None or not self.kept:
            return np.full(rows, -np.inf), np.ones(rows)
        edges, shift = self.before.edges, self.shape * math.log(self.kept)
        u, widths = gauss_rule(edges[0], edges[-1], edges, cuts - shift)
        weights = widths * np.exp(self.before.log_density(u))
        weights *= (1 - self.perfect) / weights.sum(axis=-1, keepdims=True)
        return (
            np.concatenate([np.full(rows, -np.inf), (u + shift) / self.shape], axis=-1),
            np.concatenate([np.full(rows, self.perfect), weights], axis=-1),
        )

    @cached_property
    def _joint(self) -> tuple[Floats, Floats, Floats]:
        """log A down the rows, log X along them too, and the log weights. Far down, the nodes in log ξ thin out."""
        ages, weights = (each[:, None] for each in self._starts(np.empty(0)))
        x = np.arange(-11, math.log(last_hazard(self.shape)), min(0.2, 0.6 * math.sqrt(self.shape)))
        log_gain = x - np.exp(-7.5 - x)
        log_shares = log_gain - np.exp(log_gain) + softplus(-7.5 - x)
        log_ends = np.logaddexp(self.shape * ages, log_gain) / self.shape
        lengths = log_ends + log_one_less_exp(softplus(log_gain - self.shape * ages) / self.shape)
        return ages, lengths, log(weights) + log_shares - log_sum(log_shares)

    def _log_expected(self, logs: Floats) -> float:
        return float(log_sum((self._joint[2] + logs).ravel()))

    @cached_property
    def _log_mean(self) -> float:
        return self._log_expected(self._joint[1])

    def _log_moment(self, name: str, power: int) -> float:
        """An arbitrary day falls in a cycle in proportion to X, and evenly within it."""
        ages, lengths, _ = self._joint
        ends = np.logaddexp(ages, lengths)
        if name == "age_after_repair":
            return self._log_expected(power * (ends + math.log(self.kept))) + math.log1p(-self.perfect)
        if name == "virtual_age":
            terms = np.stack(
                np.broadcast_arrays(*([ages, ends] if power == 1 else [2 * ages, ages + ends, 2 * ends])), -1
            )
            logs = log_sum(terms)
        else:
            of_ages = {"cycle_start_age": ages, "cycle_end_age": ends, "age_before_repair": ends}
            logs = power * of_ages.get(name, lengths)
        if name not in OF_A_DAY:
            return self._log_expected(logs)
        evenly = math.log(power + 1) if name in ("time_since_repair", "virtual_age") else 0.0
        return self._log_expected(logs + lengths) - self._log_mean - evenly

    @cached_property
    def _log_neighbours(self) -> float:
        """log E[X·X′] = log E[X·(perfect·m(0) + (1 − perfect)·m(kept·(A + X)))]."""
        ages, lengths, _ = self._joint
        repaired = self._log_life(np.logaddexp(ages, lengths) + log(self.kept)) + log(1 - self.perfect)
        return self._log_expected(
            lengths + np.logaddexp(repaired, self._log_life(np.array([-np.inf])) + log(self.perfect))
        )

    def _log_life(self, log_ages: Floats) -> Floats:
        return weibull.log_mean_residual(self.shape * log_ages, self.shape)

    def _survival(self, name: str, log_at: Floats) -> Floats:
        if name == "age_after_repair":
            return (1 - self.perfect) * self._survival("age_before_repair", log_at - math.log(self.kept))
        part = self._length_survival if name in ("interval", "time_since_repair", "spread") else self._age_survival
        blocks = np.array_split(log_at, log_at.size // _BLOCK + 1)
        return np.concatenate([part(name, block[:, None]) if block.size else block for block in blocks])

    def _length_survival(self, name: str, x: Floats) -> Floats:
        """E S(x|A). Weighted by m(A + x)/E X it is that of the time since repair, by (x + m(A + x))/E X the spread."""
        ages, weights = self._starts(np.empty(0))
        logs = -exp(weibull.log_hazard_gain(ages, x, self.shape))
        if name != "interval":
            lives = self._log_life(np.logaddexp(ages, x))
            logs = logs + (np.logaddexp(lives, x) if name == "spread" else lives) - self._log_mean
        return np.asarray(np.exp(logs + log(weights)).sum(axis=1))

    def _age_survival(self, name: str, x: Floats) -> Floats:
        """A cycle starts beyond the age x, or else passes it with probability S(x − A|A).

        On an arbitrary day the first counts m(A)/E X. The second counts m(x)/E X for the virtual age,
        (x − A + m(x))/E X for the end age, and nothing for the start age.
        """
        log_hazard = self.shape * x
        ages, weights = self._starts(log_hazard - _NEAR_THE_CUT * exp(-np.maximum(log_hazard, 0)))
        gap = np.maximum(x - ages, 0)
        older, younger = np.zeros(1), -exp(log_hazard + log_one_less_exp(self.shape * gap))
        if name != "age_before_repair":
            older, lives = self._log_life(ages) - self._log_mean, self._log_life(x)
            if name == "cycle_end_age":
                lives = np.logaddexp(lives, x + log_one_less_exp(gap))
            younger = younger + lives - (math.inf if name == "cycle_start_age" else self._log_mean)
        return np.asarray(np.exp(np.where(ages > x, older, younger) + log(weights)).sum(axis=1))
