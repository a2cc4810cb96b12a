"""The long-run cost of each asset of a fleet at any interval of planned work, under each of some virtual-age models.

An asset with the frailty Z and the relative risk r of its covariates runs at the speed s = (Z·r)^(1/shape)/scale. Its
rates at the interval T are s times those of the unit process at s·T. So one table for each model serves every asset,
whatever its costs. Given its history, an asset's frailty is gamma; an old asset's unknown initial age is taken as the
typical one for that purpose.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array
from scipy.special import gammaincinv, ndtr, roots_hermitenorm

from overhaul.core.failure import covariates, frailty
from overhaul.core.failure.ages import END, Ageing, Pieces
from overhaul.core.failure.likelihood import typical_walk
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import TINY, Floats, Indices, log, log_sum
from overhaul.core.numerics.interpolation import lagrange_weights
from overhaul.core.policies.interval_rates import WEAKEST_EFFECT, IntervalRates
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import RUN_TO_FAILURE, interval_of
from overhaul.core.registry import family_of

JOB_COSTS = {"pm_interval": "preventive", "calendar_pm": "preventive", "block_replacement": "replacement"}
"""The kinds of policy that are priced here, each with the cost of its planned job."""

STEP = 0.05
"""Between the log intervals of a cost curve."""

_MOST_FRAILTIES = 500_000  # that are drawn for a fleet's totals
_DELAY_DRAWS, _MOST_DELAY_STATES = 16, 50_000  # assets × frailties × draws


class _Speeds(NamedTuple):
    """Under one model: each row's mean log speed, the shape of its gamma frailty, and its virtual age."""

    ageing: Ageing
    log_speeds: Floats
    orders: Floats
    ages: Floats

    def at(self, chances: Floats) -> Floats:
        """The log speeds at these quantiles of each row's frailty."""
        if not self.ageing.variance:
            return self.log_speeds[:, None] + 0 * chances
        orders = self.orders[:, None]
        if chances.ndim == 1:
            distinct, which = np.unique(self.orders, return_inverse=True)
            factors = gammaincinv(distinct[:, None], chances)[which] / orders
        else:
            factors = gammaincinv(orders, chances) / orders
        return np.asarray(self.log_speeds[:, None] + np.clip(log(factors) / self.ageing.shape, -25, 25))


class IntervalCosts:
    """Row 0 is a typical asset with no history, and the others are the `histories`. `costs` has an entry for each."""

    def __init__(
        self, models: Sequence[Model], histories: Sequence[History], costs: Sequence[Costs], *, repairable: bool
    ) -> None:
        """A part that is not `repairable` is followed by a new one, whose clock starts at the failure."""
        self._repairable = repairable
        self._models, self._histories, self._fine = models, [History(), *histories], len(models) == 1
        self._family = cast(VirtualAgeFamily, family_of(models[0]))
        self._prices = {
            name: np.array([each.get(name, np.nan) for each in costs])
            for name in ("failure", "preventive", "replacement")
        }
        nodes, weights = roots_hermitenorm((24 if self._fine else 7) if models[0].frailty else 1)
        self._chances, self._weights = np.clip(ndtr(nodes), 1e-15, 1 - 1e-15), weights / weights.sum()
        self._speeds = self._find_speeds()

    def only(self, rows: Indices) -> "IntervalCosts":
        """The same for some of the rows."""
        part = copy.copy(self)
        part._histories = [self._histories[row] for row in rows]
        part._prices = {name: prices[rows] for name, prices in self._prices.items()}
        part._speeds = [_Speeds(each.ageing, *(column[rows] for column in each[1:])) for each in self._speeds]
        for name in ("_nodes", "unplanned", "log_intervals"):
            vars(part).pop(name, None)
        return part

    def traits(self) -> Floats:
        """For each row, the logarithms of all that decides its cost curves, as means over the models."""
        speeds, orders = np.mean([(each.log_speeds, log(1 + 1 / each.orders)) for each in self._speeds], axis=0)
        return np.column_stack([speeds, orders, *(log(np.nan_to_num(each) + TINY) for each in self._prices.values())])

    def _find_speeds(self) -> list[_Speeds]:
        pieces = Pieces.of(self._family.counted(self._histories, "merge")[0])
        last, found = pieces.closer == END, []
        for model in self._models:
            ageing = self._family.ageing(model)
            ageing = replace(ageing, rho=max(ageing.rho, WEAKEST_EFFECT), memory=None)
            walk, log_risks = typical_walk(pieces, ageing), covariates.log_risks(model, self._histories)
            log_hazards = walk.known_terms(math.log(ageing.scale))[1] + log_risks
            log_frailties = frailty.log_posterior_mean(pieces.failures, log_hazards, ageing.variance)
            orders = (1 / ageing.variance if ageing.variance else math.inf) + pieces.failures.astype(float)
            if ageing.variance and len(self._models) > 1 and orders.size > 1:
                log_frailties[0], orders[0] = _pooled(log_frailties[1:], orders[1:])
            log_speeds = np.clip((log_risks + log_frailties) / ageing.shape, -25, 25) - math.log(ageing.scale)
            found.append(_Speeds(ageing, log_speeds, orders, (walk.rest + pieces.length)[last]))
        return found

    @cached_property
    def _nodes(self) -> list[Floats]:
        """For each model, the log speeds at which each row's frailty is integrated out."""
        return [speeds.at(self._chances) for speeds in self._speeds]

    def _table(self, speeds: _Speeds, kind: str) -> IntervalRates:
        ageing = speeds.ageing
        effect = 1.0 if kind == "block_replacement" else ageing.rho_pm
        restarts = kind == "pm_interval" or not self._repairable
        return _interval_rates(Ageing(1.0, ageing.shape, ageing.rho, effect), restarts, self._fine)

    def _costs_of(self, kind: str, rows: Indices | slice = slice(None)) -> Floats:
        return np.column_stack([self._prices["failure"][rows], self._prices[JOB_COSTS[kind]][rows]])

    def is_priced(self, kind: str) -> Floats:
        """For each row, whether it has the costs that this kind of policy needs."""
        return np.asarray((self._costs_of(kind) > 0).all(axis=1))

    @cached_property
    def unplanned(self) -> Floats:
        """The cost rate of running to failure, by model and row."""
        rates = [self._table(each, "calendar_pm").unplanned for each in self._speeds]
        speeds = np.array([np.exp(nodes) @ self._weights for nodes in self._nodes])
        return np.asarray(np.array(rates)[:, None] * speeds * self._prices["failure"])

    @cached_property
    def log_intervals(self) -> Floats:
        """Those of the cost curves: from where the jobs alone cost more than all failures, to many lives."""
        rates = np.median(self.unplanned, axis=0)
        rows = np.flatnonzero(rates > 0)
        jobs, between = np.fmin(self._prices["preventive"], self._prices["replacement"])[rows], 1 / rates[rows]
        lives = self._prices["failure"][rows] * between
        low = math.log(np.fmin(np.where(jobs > 0, jobs, np.nan) * between / 2, lives / 10).min())
        # Under weak repairs, failures come far more often than a new asset's life suggests.
        scales = np.exp(-np.median([each.log_speeds[rows] for each in self._speeds], axis=0))
        high = math.log(max(20 * lives.max(), 5 * scales.max()))
        return STEP * np.arange(math.floor(max(low, high - 30) / STEP), math.ceil(high / STEP), dtype=float)

    def curves(self, kind: str) -> Iterator[Floats]:
        """For each model in turn, the cost rates by row and `log_intervals`."""
        grid, costs = self.log_intervals, self._costs_of(kind)
        for speeds, nodes in zip(self._speeds, self._nodes, strict=True):
            first = math.floor(nodes.min() / STEP) - 2
            shifts = math.ceil(nodes.max() / STEP) + 3 - first
            columns, weights = lagrange_weights(nodes / STEP - first, shifts, 4)
            weights *= (np.exp(nodes) * self._weights)[..., None]
            starts = np.arange(len(nodes) + 1) * columns[0].size
            mixing = csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(nodes), shifts))
            rates = self._table(speeds, kind).rates(grid[0] + STEP * (first + np.arange(shifts + grid.size - 1)))
            failures, jobs = (mixing @ sliding_window_view(column, grid.size) for column in rates.T)
            yield costs[:, :1] * failures + costs[:, 1:] * jobs

    def at(self, kind: str, log_intervals: Floats, rows: Indices) -> Floats:
        """The cost rates of `rows`, each at its own interval, by model and row."""
        return np.array(
            [
                self._at_speeds(speeds, kind, log_intervals, rows, nodes[rows]) @ self._weights
                for speeds, nodes in zip(self._speeds, self._nodes, strict=True)
            ]
        )

    def _at_speeds(self, speeds: _Speeds, kind: str, log_intervals: Floats, rows: Indices, nodes: Floats) -> Floats:
        rates = self._table(speeds, kind).rates(log_intervals[:, None] + nodes)
        return np.asarray(np.exp(nodes) * (rates * self._costs_of(kind, rows)[:, None]).sum(axis=-1))

    def under(self, policies: Sequence[Policy]) -> Floats:
        """The cost rates with one policy for each row, by model and row."""
        rates = self.unplanned.copy()
        for kind, rows, log_intervals in _by_kind(policies):
            rates[:, rows] = self.at(kind, log_intervals, rows)
        return rates

    def fleet_totals(self, alternatives: Sequence[Sequence[Policy]], rows: Indices, count: int) -> Floats:
        """Draws of the summed cost rate of `rows` under each alternative; with frailty, about `count` or more."""
        count = min(count, _MOST_FRAILTIES // len(self._histories) + 1)
        repeats = math.ceil(count / len(self._speeds)) if self._models[0].frailty else 1
        random, totals, groups = np.random.default_rng(0), [], list(map(_by_kind, alternatives))
        order = sorted(range(len(self._histories)), key=lambda row: self._histories[row].asset or "")
        for speeds in self._speeds:
            nodes = speeds.at(random.random((len(order), repeats))[np.argsort(order)])
            unplanned = np.exp(nodes) * self._table(speeds, "calendar_pm").unplanned * self._prices["failure"][:, None]
            sums = []
            for kinds in groups:
                rates = unplanned.copy()
                for kind, own, log_intervals in kinds:
                    rates[own] = self._at_speeds(speeds, kind, log_intervals, own, nodes[own])
                sums.append(rates[rows].sum(axis=0))
            totals.append(np.column_stack(sums))
        return np.concatenate(totals)

    def delay_costs(self, policies: Sequence[Policy], due: Floats, delay: float) -> Floats:
        """For each row, the expected extra cost if its next job, which is `due` from now, comes `delay` later."""
        found = np.full(len(policies), np.nan)
        affordable = max(_MOST_DELAY_STATES // (len(policies) * self._weights.size), 2)
        draws = min(1 << affordable.bit_length() - 1, _DELAY_DRAWS, len(self._speeds))
        for kind, rows, log_intervals in _by_kind(policies):
            extra = np.zeros((rows.size, 2))
            for speeds, nodes in zip(self._speeds[:draws], self._nodes, strict=False):
                pace = np.exp(nodes[rows])
                times = (pace * each for each in (speeds.ages[rows, None], due[rows, None], delay))
                counts = self._table(speeds, kind).delay_costs(log_intervals[:, None] + nodes[rows], *times)
                extra += np.moveaxis(counts, 1, -1) @ self._weights
            found[rows] = (extra * self._costs_of(kind, rows)).sum(axis=1) / draws
        return found


def _pooled(log_means: Floats, orders: Floats) -> tuple[float, float]:
    """The log mean and the shape of the gamma distribution with the first two moments of these assets' frailties.

    It stands for a typical asset under a draw. A draw's own frailty distribution would not do in a small fleet: its
    mean can be ruled by assets far worse than any that the plant has.
    """
    log_mean = float(log_sum(log_means)) - math.log(orders.size)
    shares = np.exp(log_means - log_mean)
    return log_mean, 1 / float(np.mean((shares - 1) ** 2 + shares**2 / orders))


def is_interval_policy(policy: Policy) -> bool:
    return policy.kind in (*JOB_COSTS, RUN_TO_FAILURE.kind) and not policy.variables.get("method")


def _by_kind(policies: Sequence[Policy]) -> list[tuple[str, Indices, Floats]]:
    """Each kind of policy that plans work, with its rows and their log intervals."""
    kinds, intervals = np.array([each.kind for each in policies]), np.array(list(map(interval_of, policies)))
    groups = [(kind, np.flatnonzero((kinds == kind) & (intervals < math.inf))) for kind in JOB_COSTS]
    return [(kind, rows, np.log(intervals[rows])) for kind, rows in groups if rows.size]


@lru_cache(maxsize=400)
def _interval_rates(ageing: Ageing, restarts: bool, fine: bool) -> IntervalRates:
    """A fleet's next plan needs the same tables as its last."""
    return IntervalRates(ageing, restarts, fine)
