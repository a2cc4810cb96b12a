"""Advice for a virtual-age model with a steady state: every interval is priced, for every asset, under every draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize.elementwise import find_minimum

from overhaul.core.advice.interval_costs import JOB_COSTS, STEP, IntervalCosts
from overhaul.core.advice.practice import Practice
from overhaul.core.advice.problem import (
    LEAST_SAVING,
    Advice,
    Alternative,
    Json,
    Problem,
    credible_interval,
)
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.policy import NextWork, Policy
from overhaul.core.policies.registry import POLICIES, RUN_TO_FAILURE, at_interval, interval_of, is_complete

_MOST_STATES, _FEWEST_DRAWS = 64_000, 16  # assets × draws; a large fleet's parameters are well known
_MOST_CLASSES = 2000
_TOTALS = 128
_OWN_SAVING = 0.02  # that an asset's own interval must make on the fleet's, where only its frailty differs


@dataclass(frozen=True)
class _Options:
    """The intervals of one kind of policy, by row and option, with their expected costs and chances of a saving.

    The options are the grid of the cost curves, and then the row's step limit.
    """

    kind: str
    intervals: Floats
    costs: Floats
    probabilities: Floats
    typical: Floats
    """The typical asset's cost rates, by draw and option."""


class _Decision:
    """Row 0 is the typical asset at the fleet's costs, and each of the others stands for assets that are alike."""

    def __init__(self, problem: Problem, costs: IntervalCosts, todays: list[Policy], limits: Floats) -> None:
        self.problem, self.costs, self.todays, self.limits = problem, costs, todays, limits
        self.today = self.costs.under(self.todays)
        self.starts_work = np.array([interval_of(each) == math.inf for each in self.todays])
        self.options = [self._options(kind) for kind in self._kinds()]

    def _kinds(self) -> list[str]:
        asked, today = self.problem.asked.kind, self.todays[0].kind
        if asked != "auto":
            return [asked] * (asked in JOB_COSTS)
        usual = [kind for kind in JOB_COSTS if self.problem.repairable or kind != "calendar_pm" or kind == today]
        return [kind for kind in usual if self.costs.is_priced(kind).any()]

    def _options(self, kind: str) -> _Options:
        grid, rows = np.exp(self.costs.log_intervals), np.arange(len(self.todays))
        limits = np.where(self.limits < math.inf, self.limits, grid[-1])
        sums, wins, typical = np.zeros((rows.size, grid.size + 1)), np.zeros((rows.size, grid.size + 1)), []
        at_limits = self.costs.at(kind, np.log(limits), rows)
        for curves, at_limit, today in zip(self.costs.curves(kind), at_limits, self.today, strict=True):
            rates = np.column_stack([curves, at_limit])
            sums += rates
            wins += rates < today[:, None]
            typical.append(rates[0])
        means = np.where(self.costs.is_priced(kind)[:, None], sums / len(typical), np.inf)
        intervals = np.column_stack([np.broadcast_to(grid, (rows.size, grid.size)), limits])
        return _Options(kind, intervals, means, wins / len(typical), np.array(typical))

    def _may_keep(self) -> Flags:
        """Today's practice stands unless the fleet's `policy` names another kind."""
        asked = self.problem.asked.kind
        return np.array([asked in ("auto", each.kind) or interval_of(each) == math.inf for each in self.todays])

    def chosen(self, limits: Floats, usual: Sequence[str], rows: Indices) -> list[Policy]:
        """For `rows`, the cheapest option that is within their `limits` and probably pays, or else today's practice.

        The `usual` kind of each is preferred to one that is less than `LEAST_SAVING` cheaper.
        """
        today, may_keep = self.today.mean(axis=0)[rows], self._may_keep()[rows]
        starts, is_auto = self.starts_work[rows], self.problem.asked.kind == "auto"
        best, kinds = np.where(may_keep, today, np.inf), np.full(rows.size, "", object)
        intervals, is_interior = np.full(rows.size, np.inf), np.zeros(rows.size, bool)

        def consider(kind: str, costs: Floats, at: Floats, interior: Flags) -> None:
            score = costs * np.where(np.array(usual) == kind, 1, 1 + LEAST_SAVING)
            better = (score < best) | (np.isfinite(costs) & (kinds == ""))
            best[better], kinds[better], intervals[better] = score[better], kind, at[better]
            is_interior[better] = interior[better]

        unplanned = self.costs.unplanned[:, rows]
        stops = self.problem.justifies(
            unplanned.mean(axis=0), today, (unplanned < self.today[:, rows]).mean(axis=0), False
        )
        stops = (stops | ~may_keep) & (limits == math.inf)
        consider(
            RUN_TO_FAILURE.kind, np.where(stops, unplanned.mean(axis=0), np.inf), intervals.copy(), is_interior.copy()
        )
        for options in self.options:
            pays = self.problem.justifies(
                options.costs[rows], today[:, None], options.probabilities[rows], starts[:, None]
            )
            allowed = (pays | ~may_keep[:, None]) & (options.intervals[rows] <= limits[:, None])
            # At the end of the grid the cost is still falling, so the best interval is none at all.
            allowed[:, -2:] &= (limits < math.inf)[:, None]
            costs = np.where(allowed, options.costs[rows], np.inf)
            index, each = costs.argmin(axis=1), np.arange(rows.size)
            following = np.minimum(index + 1, costs.shape[1] - 1)
            interior = (index > 0) & (index < costs.shape[1] - 2)
            interior &= options.costs[rows, following] > costs[each, index]
            consider(options.kind, costs[each, index], options.intervals[rows, index], interior)

        policies = []
        for row, kind, interval in zip(
            rows, kinds, self._refined(kinds, intervals, is_interior, rows, limits), strict=True
        ):
            policy = at_interval(kind, interval) if kind in JOB_COSTS else RUN_TO_FAILURE if kind else self.todays[row]
            is_never = policy == RUN_TO_FAILURE and not is_auto
            policies.append(at_interval(self.problem.asked.kind, math.inf) if is_never else policy)
        return policies

    def _refined(self, kinds: Floats, intervals: Floats, interior: Flags, rows: Indices, limits: Floats) -> list[float]:
        """Under one model that is taken as true, the exact optimum. Under draws, three digits are plenty."""
        if len(self.today) > 1:
            rounded = [float(f"{interval:.3g}") for interval in intervals.tolist()]
            return [min(each, limit) for each, limit in zip(rounded, limits.tolist(), strict=True)]

        def cost(kind: str, log_intervals: Floats, own_rows: Floats) -> Floats:
            return np.asarray(self.costs.at(kind, log_intervals, own_rows.astype(np.intp))[0])

        for kind in JOB_COSTS:
            if (which := np.flatnonzero((kinds == kind) & interior)).size:
                middle = np.log(intervals[which])
                bracket = middle - STEP, middle, middle + STEP
                found = find_minimum(partial(cost, kind), bracket, args=(rows[which],), tolerances={"xatol": 1e-7})
                intervals[which] = np.exp(np.where(found.success, found.x, middle))
        return list(np.minimum(intervals, limits).tolist())

    def for_assets(self, common: Policy, is_unlike: Flags) -> list[Policy]:
        """An asset that differs from the typical one only by its history follows `common`, unless its own pays."""
        rows = np.arange(1, len(self.todays))
        kept = common == self.todays[0]
        usual = [each.kind if common.kind not in JOB_COSTS else common.kind for each in self.todays[1:]]
        own = self.chosen(self.limits[1:], usual, rows)
        shared = [today if kept else common for today in self.todays[1:]]
        own_rates, shared_rates = (self.costs.under([common, *each]).mean(axis=0)[1:] for each in (own, shared))
        is_own = is_unlike | (own_rates < (1 - _OWN_SAVING) * shared_rates)
        is_own |= np.array(list(map(interval_of, shared))) > self.limits[1:]
        return [policy if flag else other for policy, other, flag in zip(own, shared, is_own, strict=True)]

    def alternative(self) -> Alternative | None:
        """The typical asset's option of least expected cost within the step limit, however uncertain."""
        today, found = self.today[:, 0], []
        for options in self.options:
            costs = np.where(options.intervals[0] <= self.limits[0], options.costs[0], np.inf)
            if costs[index := int(costs.argmin())] < math.inf:
                policy = at_interval(options.kind, float(f"{options.intervals[0, index]:.3g}"))
                found.append(Alternative.of(policy, options.typical[:, index], today))
        return max(found, key=lambda each: each.mean, default=None)

    def pricing(self, policy: Policy, rates: Floats) -> Json:
        """For the typical asset, whose cost rates under `policy` are `rates` by draw."""
        unplanned, rate = self.costs.unplanned[:, 0], float(rates.mean())
        pricing: Json = {
            "policy": policy.document(),
            "cost_rate": rate,
            "run_to_failure_cost_rate": float(unplanned.mean()),
            "saving": 1 - rate / float(unplanned.mean()),
            "curve": [],
        }
        ranges = {"cost_rate": rates, "saving": 1 - rates / unplanned}
        if options := next((each for each in self.options if each.kind == policy.kind), None):
            name, grid, curves = POLICIES[policy.kind].interval, options.intervals[0, :-1], options.typical[:, :-1]
            centre = interval_of(policy) if interval_of(policy) < math.inf else grid[grid.size // 2]
            shown = np.flatnonzero(np.abs(np.log(grid / centre)) < math.log(8))[::3]
            pricing["curve"] = [{name: float(grid[i]), "cost_rate": float(options.costs[0, i])} for i in shown]
            if not is_complete(self.problem.asked):
                pays = curves.min(axis=1) < (1 - 1e-3) * unplanned
                ranges = {str(name): np.where(pays, grid[curves.argmin(axis=1)], np.inf), **ranges}
        if self.problem.asked.kind == "auto":
            pricing["candidates"] = self._candidates()
        if rates.size > 1:
            pricing["intervals"] = {name: credible_interval(values)[0] for name, values in ranges.items()}
            pricing["confidence"] = credible_interval(rates)[1]
            pricing["probability_beats_run_to_failure"] = float((ranges["saving"] > 1e-3).mean())
        return pricing

    def _candidates(self) -> list[Json]:
        """Each kind at its least expected cost, with no step limit; the cheapest first."""
        unplanned = float(self.costs.unplanned[:, 0].mean())
        found = [(RUN_TO_FAILURE, unplanned)]
        for options in self.options:
            rate, interval = min(zip(options.costs[0, :-1].tolist(), options.intervals[0].tolist(), strict=False))
            interval = float(f"{interval:.3g}") if rate < (1 - 1e-3) * unplanned else math.inf
            found.append((at_interval(options.kind, interval), rate if interval < math.inf else unplanned))
        return [
            {"policy": each.document(), "cost_rate": rate} for each, rate in sorted(found, key=lambda pair: pair[1])
        ]


def advise_by_intervals(problem: Problem, practice: Practice) -> Advice:
    """The fleet's costs must price today's practice and any policy that is asked for."""
    histories, typical = problem.histories, np.zeros(1, np.intp)
    most = max(_MOST_STATES // (len(histories) + 1), _FEWEST_DRAWS)
    models = problem.draws[: 1 << most.bit_length() - 1] or [problem.model]
    costs = IntervalCosts(models, histories, [problem.costs, *problem.own_costs], repairable=problem.repairable)
    todays = [practice.policy, *map(practice.of, histories)]
    is_unlike = np.array([False, *(each != problem.costs for each in problem.own_costs)])
    is_unlike |= bool(problem.model.settings.get("covariates"))
    rows, classes = _alike(costs, todays, is_unlike)
    kept = [todays[row] for row in rows]
    decision = _Decision(problem, costs.only(rows), kept, np.array(list(map(practice.limit, kept))))
    if is_complete(problem.asked):
        common = unlimited = problem.asked
        policies = [common] * len(histories)
    else:
        usual = [practice.policy.kind if practice.policy.kind in JOB_COSTS else "pm_interval"]
        (common,) = decision.chosen(decision.limits[:1], usual, typical)
        (unlimited,) = decision.chosen(np.full(1, math.inf), usual, typical)
        by_class = decision.for_assets(common, is_unlike[rows[1:]]) if histories else []
        policies = [by_class[each] for each in classes]
    advised = [common, *policies]
    rates = costs.under(advised)
    means = np.column_stack([each.mean(axis=0) for each in (rates, costs.under(todays), costs.unplanned)])
    priced = np.flatnonzero(np.isfinite(means).all(axis=1))[1:]

    def delay_costs(works: Sequence[NextWork], delay: float) -> Floats:
        due = np.array([0.0, *(work.due_in if work.due_in < math.inf else 0.0 for work in works)])
        return costs.delay_costs([RUN_TO_FAILURE, *policies], due, delay)[1:]

    return Advice(
        decision.pricing(common, rates[:, 0]),
        policies,
        means[1:],
        delay_costs,
        today_rate=float(means[0, 1]),
        totals=costs.fleet_totals([advised, todays], priced, _TOTALS) if priced.size else None,
        unlimited=unlimited,
        alternative=decision.alternative(),
    )


def _alike(costs: IntervalCosts, todays: list[Policy], is_unlike: Flags) -> tuple[Indices, Indices]:
    """Row 0 and one row for each class of like assets, and the class of each asset. Classes widen in a large fleet."""
    practices = [(list(POLICIES).index(each.kind), min(interval_of(each), 1e300)) for each in todays]
    traits = costs.traits()
    for step in (1e-9, 0.01, 0.03, 0.1):
        table = np.column_stack([np.round(traits / step), practices, is_unlike])[1:]
        _, first, classes = np.unique(table, axis=0, return_index=True, return_inverse=True)
        if first.size <= _MOST_CLASSES:
            break
    return np.append(0, first + 1), classes
