"""The cost of delaying a job by marginal cost analysis, for models whose relative values have no formula here.

While a job waits, the asset runs up failures at its present rate, and the plant is spared the average cost rate g of
the cycles that would have begun. With S the survival function, a job that a failure would cancel costs

    (C_f − C_p)·(S(due) − S(due + delay)) − g·∫ S,

and any other C_f·(H(due + delay) − H(due)) − g·delay, with H the cumulative hazard. The first is exact if all
maintenance renews, and the second for block replacement with minimal repair. Otherwise they leave out the extra age
that an imperfect job then passes on.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import roots_sh_legendre

from overhaul.core.advice.problem import Problem
from overhaul.core.errors import InputError
from overhaul.core.history import Event, History, Kind
from overhaul.core.lives import Lives
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.policy import NextWork, Policy
from overhaul.core.policies.registry import POLICIES, interval_of, situation_of
from overhaul.core.policies.wear.policy import WearPolicy
from overhaul.core.prediction.lives import lives_of
from overhaul.core.registry import family_of, sees_failures

_NODES, _WEIGHTS = roots_sh_legendre(6)
_CANCELLED_BY_FAILURE = ("pm_interval", "virtual_age_limit")


def marginal_delay_costs(
    problem: Problem,
    policies: Sequence[Policy | None],
    rates: Floats,
    mean_interval: float | None,
    works: Sequence[NextWork],
    delay: float,
) -> Floats:
    """For each asset, NaN if it has no priced job. `rates` are the assets' cost rates, net of any reward."""
    found = np.full(len(works), np.nan)
    rows = [row for row, work in enumerate(works) if work.next_action != "none" and math.isfinite(rates[row])]
    jobs = [(problem.histories[row], cast(Policy, policies[row]), works[row], row) for row in rows]
    if not sees_failures(family_of(problem.model, complete=False)):
        for history, policy, work, row in jobs:
            situation = situation_of(problem.model, problem.own_costs[row], history, problem.reward, policy)[0]
            kind = cast(WearPolicy, POLICIES[policy.kind])
            try:
                found[row] = kind.cost_of_delay(situation, history, work, delay, rates[row], mean_interval)
            except InputError:  # such as a model with a reward and no failure level
                continue
    elif jobs:
        found[rows] = _for_failures(problem, jobs, rates[rows], delay)
    return found


def _for_failures(
    problem: Problem, jobs: list[tuple[History, Policy, NextWork, int]], rates: Floats, delay: float
) -> Floats:
    kinds: list[Kind] = ["replacement" if work.coming == "replace" else "preventive" for _, _, work, _ in jobs]
    failure = np.array([problem.own_costs[row]["failure"] for *_, row in jobs])
    job = np.array([problem.own_costs[row][kind] for (*_, row), kind in zip(jobs, kinds, strict=True)])
    cancels = np.array([policy.kind in _CANCELLED_BY_FAILURE for _, policy, _, _ in jobs])
    due = np.array([work.due_in for _, _, work, _ in jobs])

    def cost_and_time(lives: Lives, start: Floats, span: Floats) -> tuple[Floats, Floats]:
        """Of the failures from `start` for `span`, less any job that they cancel; and the time until then."""
        first, last, *inner = np.minimum(lives.hazards(start + span * np.array([0, 1, *_NODES])[:, None]), 1e6)
        cost = np.where(cancels, (failure - job) * (np.exp(-first) - np.exp(-last)), failure * (last - first))
        return cost, span * np.where(cancels, _WEIGHTS @ np.exp(-np.array(inner)), 1)

    if not problem.settles:  # the cost rate then drifts, and that of the cycle after the job is the one that counts
        served = [
            replace(history, events=(*history.events, Event(history.end + time, kind)), end=history.end + time)
            for (history, *_), time, kind in zip(jobs, due.tolist(), kinds, strict=True)
        ]
        intervals = np.array([interval_of(policy) for _, policy, _, _ in jobs])
        has_cycle = np.isfinite(intervals)
        cost, time = cost_and_time(lives_of([problem.model], served), 0 * due, np.where(has_cycle, intervals, delay))
        rates = np.where(has_cycle, (job + cost) / np.maximum(time, 1e-300), rates)
    cost, time = cost_and_time(lives_of([problem.model], [history for history, *_ in jobs]), due, 0 * due + delay)
    return np.asarray(cost - rates * time)
