"""Advice for any model, where each price may take a simulation.

So assets with like costs and covariates share one decision, and what else tells them apart only scales the interval.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from overhaul.core.advice.candidates import decide
from overhaul.core.advice.delay import marginal_delay_costs
from overhaul.core.advice.problem import Advice, Alternative, Problem
from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import covariates
from overhaul.core.fitting.selection import usable_by
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import (
    POLICIES,
    interval_of,
    is_complete,
    with_interval,
)
from overhaul.core.prediction.lives import lives_of
from overhaul.core.registry import for_asset

_MOST_PRICINGS = 12
_RISK_CLASSES = 5
_OWN_FRAILTY = math.log(1.15)  # the least change of interval for which an asset's frailty counts
_IN_MONEY = ("salvage", "budget")


def advise_by_candidates(problem: Problem) -> Advice:
    """Raises `InputError` if the fleet's costs do not price the policy that is asked for, or today's practice."""
    if not (problem.model.settings.get("covariates") and problem.histories):
        return _for_like_risks(problem, with_risk=True)
    log_risks = covariates.log_risks(problem.model, problem.histories)
    distinct = np.unique(log_risks)
    edges = (
        distinct[1:]
        if distinct.size <= _RISK_CLASSES
        else np.linspace(distinct[0], distinct[-1], _RISK_CLASSES + 1)[1:-1]
    )
    classes, parts = np.searchsorted(edges, log_risks, side="right"), []
    for rows in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        typical = partial(_like, problem.histories[rows[np.argsort(log_risks[rows], kind="stable")[rows.size // 2]]])
        part = replace(problem.only(rows), model=typical(problem.model), draws=list(map(typical, problem.draws)))
        parts.append((rows, _for_like_risks(part, with_risk=False)))
    whole = problem if not problem.settles else problem.only(np.empty(0, np.intp))
    return Advice.joined(_for_like_risks(whole, with_risk=True), parts)


def _like(history: History, model: Model) -> Model:
    """`model`, with the covariates of `history` as those of its typical asset."""
    return replace(model, settings={**model.settings, "covariate_defaults": covariates.values_used(model, history)})


def _for_like_risks(problem: Problem, *, with_risk: bool) -> Advice:
    groups, cautions = _cost_groups(problem)
    decided = {_key(problem.costs): decide(problem, problem.costs, with_risk=with_risk)}
    common, practice = decided[_key(problem.costs)], problem.practice
    policies: list[Policy | None] = []
    rates, totals = np.full((len(groups), 3), np.nan), np.zeros((len(common["by_draw"]), 2))
    for row, (history, group, stretch) in enumerate(zip(problem.histories, groups, _stretches(problem), strict=True)):
        if _key(group) not in decided:
            try:
                decided[_key(group)] = decide(problem, group, with_risk=False)
            except InputError as refusal:
                decided[_key(group)] = common
                message = f"Some assets follow the fleet's policy, since their own {refusal.field} {refusal.message}."
                cautions.append(Caution("not_priced", message))
        found = decided[_key(group)]
        policy = Policy.from_document(found["pricing"]["policy"])
        if practice and history.asset in practice.own and problem.asked.kind == "auto":
            policies.append(practice.of(history))  # no change from its own practice was priced
            continue
        is_found = not (practice and policy == practice.policy) and not is_complete(problem.asked)
        if is_found and POLICIES[policy.kind].interval not in problem.asked.variables:
            limit = practice.limit(practice.of(history)) if practice else math.inf
            policy = with_interval(policy, min(interval_of(policy) * stretch[1], limit))
        policies.append(policy)
        factor = _unit(problem.own_costs[row]) / _unit(group) / (stretch[0] if problem.settles else 1)
        rates[row] = factor * np.array(found["rates"], dtype=float)
        if len(found["by_draw"]) == len(totals) > 0:
            totals += factor * np.array(found["by_draw"], dtype=float)

    alternative = common["alternative"]
    return Advice(
        common["pricing"],
        policies,
        rates,
        partial(marginal_delay_costs, problem, policies, rates[:, 0], common["pricing"].get("mean_interval")),
        today_rate=common["today_rate"],
        totals=totals if totals.any() and np.isfinite(totals).all() else None,
        unlimited=Policy.from_document(common["unlimited"]),
        alternative=alternative and Alternative(Policy.from_document(alternative[0]), *alternative[1:]),
        cautions=[*(Caution(*each) for found in decided.values() for each in found["warnings"]), *cautions],
    )


def _key(costs: Costs) -> tuple[tuple[str, float], ...]:
    return tuple(sorted(costs.items()))


def _unit(costs: Costs) -> float:
    return next(
        (costs[name] for name in ("preventive", "replacement", "perfect_repair", "failure") if costs.get(name)), 1.0
    )


def _cost_groups(problem: Problem) -> tuple[list[Costs], list[Caution]]:
    """For each asset, the costs of one whose own are about the same. They stay amounts of money.

    Only their ratios decide a policy, unless a reward, a salvage value or a budget is set against them.
    """
    policies = (problem.asked, *([problem.practice.policy] if problem.practice else []))
    in_money = bool(problem.reward) or any(name in each.variables for each in policies for name in _IN_MONEY)

    def rounded(costs: Costs, step: float) -> tuple[tuple[str, float], ...]:
        unit = 1.0 if in_money else _unit(costs)
        ratios = {name: value if name == "exponent" else value / unit for name, value in sorted(costs.items())}
        return tuple((name, float(f"{_stepped(ratio, step):.9g}")) for name, ratio in ratios.items())

    distinct = [problem.costs, *map(dict, sorted({_key(each) for each in problem.own_costs}))]
    for step in (0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2):
        first = {rounded(costs, step): costs for costs in reversed(distinct)}
        if len(first) <= _MOST_PRICINGS + 1:
            break
    message = f"The assets have so many different costs that some within {math.expm1(step):.0%} share one policy."
    return [first[rounded(costs, step)] for costs in problem.own_costs], [Caution("costs_rounded", message)] * bool(
        step
    )


def _stepped(ratio: float, step: float) -> float:
    return math.exp(step * round(math.log(ratio) / step)) if step and ratio else ratio


def _stretches(problem: Problem) -> list[tuple[float, float]]:
    """Each asset's times as a multiple of a typical asset's: by its covariates, and with its frailty too."""
    model, usable = problem.model, usable_by(problem.model, problem.histories)
    found = dict.fromkeys(map(id, problem.histories), (1.0, 1.0))
    if usable and (model.frailty or model.settings.get("covariates")):
        frailties = lives_of([model], usable).states()["frailty"] if model.frailty else np.ones(len(usable))
        typical, shape = for_asset(model, None)[1].parameters["scale"], model.parameters.get("shape", 1.0)
        for history, frailty in zip(usable, frailties.tolist(), strict=True):
            known, log_own = (
                for_asset(model, history)[1].parameters["scale"] / typical,
                -math.log(frailty + 1e-9) / max(shape, 1),
            )
            found[id(history)] = known, known * math.exp(log_own * (abs(log_own) > _OWN_FRAILTY))
    return [found[id(history)] for history in problem.histories]
