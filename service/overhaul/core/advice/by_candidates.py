"""Advice for any model: the optimum at the estimate and a few other policies are set against today's under some draws.

Each price may take a simulation. So assets with like costs share one decision, and an asset's covariates and frailty
only scale its interval.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from overhaul.core.advice import present_state
from overhaul.core.advice.delay import marginal_delay_costs
from overhaul.core.advice.practice import LONGEST_STEP
from overhaul.core.advice.problem import LEAST_SAVING, Advice, Alternative, Json, Problem
from overhaul.core.errors import Caution, InputError
from overhaul.core.fitting.selection import usable_by
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.long_run import usual_horizon
from overhaul.core.policies.policy import Costs, Policy, Pricing
from overhaul.core.policies.registry import (
    POLICIES,
    RUN_TO_FAILURE,
    interval_of,
    is_complete,
    kind_of,
    plans_work,
    price,
    situation_of,
    with_interval,
)
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.registry import family_of, for_asset, sees_failures

_MOST_PRICINGS = 12
_DRAWS = 16
_NEAR_TODAY = (0.5, 0.75, 1.25, LONGEST_STEP)
_NEAR_OPTIMUM = (0.5, 0.7, 1.4)
_OWN_FRAILTY = math.log(1.15)  # the least change of interval for which an asset's frailty counts
_IN_MONEY = ("salvage", "budget")


def advise_by_candidates(problem: Problem) -> Advice:
    """Raises `InputError` if the fleet's costs price neither the policy that is asked for nor today's practice."""
    groups, cautions = _cost_groups(problem)
    decided = {_key(problem.costs): _recalled(problem, problem.costs)}
    common, practice = decided[_key(problem.costs)], problem.practice
    policies: list[Policy | None] = []
    rates, totals = np.full((len(groups), 3), np.nan), np.zeros((len(common["by_draw"]), 2))
    for row, (history, group, stretch) in enumerate(zip(problem.histories, groups, _stretches(problem), strict=True)):
        if _key(group) not in decided:
            try:
                decided[_key(group)] = _recalled(problem, group)
            except InputError as refusal:
                decided[_key(group)] = common
                message = f"Some assets follow the fleet's policy, since their own {refusal.field} {refusal.message}."
                cautions.append(Caution("not_priced", message))
        found = decided[_key(group)]
        policy = Policy.from_document(found["pricing"]["policy"])
        if practice and history.asset in practice.own and problem.asked.kind == "auto":
            policies.append(practice.of(history))  # no change from its own practice was priced
            continue
        if (
            not (practice and policy == practice.policy)
            and POLICIES[policy.kind].interval not in problem.asked.variables
        ):
            limit = practice.limit(practice.of(history)) if practice else math.inf
            policy = with_interval(policy, min(interval_of(policy) * stretch[1], max(limit, interval_of(policy))))
        policies.append(policy)
        factor = _unit(problem.own_costs[row]) / _unit(group) / stretch[0]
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


def _recalled(problem: Problem, costs: Costs) -> Json:
    practice = problem.practice
    today = practice and (practice.policy.document(), practice.limit(practice.policy))
    states = sorted((each.packed.head, each.packed.times) for each in problem.histories if not problem.settles)
    key = [dict(costs), costs == problem.costs, today, hashlib.sha256(repr(states).encode()).hexdigest()]
    return problem.recall(key, lambda: _decided(problem, costs))


def _decided(problem: Problem, costs: Costs) -> Json:
    """The decision for a typical asset with these costs, as JSON so that the next plan can use it again."""
    asked, practice = problem.asked, problem.practice
    pricing = _optimum(problem, asked, costs)
    found: Json = {"today_rate": None, "by_draw": [], "unlimited": pricing.policy.document(), "alternative": None}
    rates = [_loss(pricing), None, pricing.run_to_failure_cost_rate]
    over: Json = {}
    if practice:
        today, limit = practice.policy, practice.limit(practice.policy)
        policies = _candidates(problem, asked, pricing.policy)
        table, horizon = _table(problem, policies, costs)
        unlimited, chosen = (_chosen(problem, asked, policies, table, each) for each in (math.inf, limit))
        if policies[chosen] != pricing.policy:
            cautions = [each for each in pricing.warnings if each.code != "no_preventive_benefit"]
            again = _priced(problem, policies[chosen], costs, horizon=pricing.details.get("horizon"))
            pricing = replace(again, warnings=tuple(cautions))
        means = table.mean(axis=0)
        rates = [means[chosen], means[0], pricing.run_to_failure_cost_rate]
        if horizon:
            rate, unplanned = means[chosen], means[policies.index(RUN_TO_FAILURE)]
            saving, rates[2] = 1 - rate / unplanned if math.inf > unplanned > 0 else None, unplanned
            over = {"horizon": horizon, "cost_rate": rate, "run_to_failure_cost_rate": unplanned, "saving": saving}
        others = [i for i, each in enumerate(policies) if each != today and interval_of(each) <= limit]
        if others and np.isfinite(table[:, [0, best := min(others, key=means.__getitem__)]]).all() and means[0] > 0:
            alternative = Alternative.of(policies[best], table[:, best], table[:, 0])
            found["alternative"] = [policies[best].document(), *list(vars(alternative).values())[1:]]
        found |= {"by_draw": table[:, [chosen, 0]].tolist(), "unlimited": policies[unlimited].document()}
        found["today_rate"] = (
            float(means[0]) if horizon or not problem.reward else _priced(problem, today, costs).cost_rate
        )

    document = {name: getattr(pricing, name) for name in ("cost_rate", "run_to_failure_cost_rate", "saving", "curve")}
    document |= {
        name: pricing.details[name]
        for name in ("profit_rate", "mean_interval", "candidates")
        if name in pricing.details
    }
    if problem.draws and costs == problem.costs and not over:
        document |= asdict(policy_risk(problem.draws[:32], asked, pricing, costs, reward=problem.reward))
    cautions = [each for each in pricing.warnings if not (over and each.code in ("horizon_assumed", "no_long_run"))]
    return found | {
        "pricing": {"policy": pricing.policy.document(), **document, **over},
        "rates": [None if rate is None else float(rate) for rate in rates],
        "warnings": [(each.code, each.message) for each in cautions],
    }


def _priced(problem: Problem, policy: Policy, costs: Costs, horizon: float | None = None) -> Pricing:
    return price(problem.model, policy, costs, reward=problem.reward, horizon=horizon)


def _optimum(problem: Problem, asked: Policy, costs: Costs) -> Pricing:
    pricing = _priced(problem, asked, costs)
    if asked.kind != "auto" and not problem.settles and not is_complete(asked) and _loss(pricing) in (0, math.inf):
        return _priced(problem, asked, costs, usual_horizon(situation_of(problem.model, costs, None, None, asked)[0]))
    if "candidates" in pricing.details and (simpler := simplest(pricing)) != pricing.policy:
        again = _priced(problem, simpler, costs, pricing.details.get("horizon"))
        return replace(
            again, warnings=pricing.warnings, details={**again.details, "candidates": pricing.details["candidates"]}
        )
    return pricing


def simplest(pricing: Pricing) -> Policy:
    """The first in the registry of the candidates that fix a due date and cost all but as little as their best."""
    rates = [
        (Policy.from_document(each["policy"]), each["cost_rate"])
        for each in pricing.details["candidates"]
        if each["cost_rate"] is not None and each["policy"]["kind"] != "dynamic_pm"
    ]
    if not pricing.cost_rate or pricing.details.get("profit_rate") is not None or not rates:
        return Policy("pm_interval") if pricing.policy.kind == "dynamic_pm" else pricing.policy
    least = min(rate for _, rate in rates)
    good = [policy for policy, rate in rates if rate <= least * (1 + LEAST_SAVING)]
    return min(good, key=lambda policy: list(POLICIES).index(policy.kind))


def _loss(pricing: Pricing) -> float:
    """The cost rate, net of any reward."""
    if (profit := pricing.details.get("profit_rate")) is not None:
        return float(-profit)
    return math.inf if pricing.cost_rate is None else pricing.cost_rate


def _candidates(problem: Problem, asked: Policy, optimum: Policy) -> list[Policy]:
    """Today's practice, the optimum, and then steps from either."""
    assert problem.practice
    today, limit = problem.practice.policy, problem.practice.limit(problem.practice.policy)
    policies = [today, optimum]
    if not is_complete(asked) and sees_failures(family_of(problem.model, complete=False)):
        if interval_of(optimum) > limit and POLICIES[optimum.kind].interval not in (None, *asked.variables):
            policies.append(with_interval(optimum, limit))
        if asked.kind in ("auto", today.kind) and POLICIES[today.kind].interval not in asked.variables:
            policies += [with_interval(today, factor * interval_of(today)) for factor in _NEAR_TODAY]
        if not problem.settles and POLICIES[optimum.kind].interval not in asked.variables:
            policies += [with_interval(optimum, factor * interval_of(optimum)) for factor in _NEAR_OPTIMUM]
    policies += [RUN_TO_FAILURE] * (not problem.settles and "failure" in problem.costs)
    return [policy for index, policy in enumerate(policies) if policy not in policies[:index]]


def _table(problem: Problem, policies: list[Policy], costs: Costs) -> tuple[Floats, float | None]:
    """The cost rates by draw and policy, and the horizon if they are not long-run ones."""
    situation = situation_of(problem.model, costs, None, problem.reward, policies[1 % len(policies)])[0]
    kind_of(policies[0], situation).check_costs(situation)
    models = problem.draws[: _DRAWS if sees_failures(situation.family) else _DRAWS // 2] or [problem.model]
    if not problem.settles and all("failure" in POLICIES[each.kind].costs for each in policies):
        histories: Sequence[History] = usable_by(problem.model, problem.histories) or [History()]
        longest = max([interval for each in policies[:2] if (interval := interval_of(each)) < math.inf], default=0)
        horizon = max(usual_horizon(situation), 3 * longest)
        return present_state.cost_rates(models, histories, policies, costs, horizon), horizon

    def loss(model_index: int, policy: Policy) -> float:
        try:
            return _loss(price(models[model_index], policy, costs, reward=problem.reward, rough=len(models) > 1))
        except InputError:
            if len(models) == 1:
                raise
            return math.inf  # such as a draw whose reward has no mean

    table = np.array([[loss(index, policy) for policy in policies] for index in range(len(models))])
    usable = np.isfinite(table).any(axis=1)
    return table[usable] if usable.any() else table, None


def _chosen(problem: Problem, asked: Policy, policies: list[Policy], table: Floats, limit: float) -> int:
    """The cheapest candidate within `limit` that probably pays, or else today's practice, which is the first.

    The optimum at the estimate, which is the second, is preferred to one that is hardly cheaper.
    """
    if is_complete(asked):
        return min(1, len(policies) - 1)
    today, means = policies[0], table.mean(axis=0)
    is_failure_model = sees_failures(family_of(problem.model, complete=False))
    starts_work = is_failure_model and not plans_work(today)
    pays = problem.justifies(means, means[0], (table < table[:, :1]).mean(axis=0), starts_work)
    follows = [
        asked.kind == "auto" or (each.kind == asked.kind and asked.variables.items() <= each.variables.items())
        for each in policies
    ]
    may_keep = follows[0] or (starts_work and not asked.variables and POLICIES[asked.kind].interval is not None)
    allowed = [
        index
        for index, policy in enumerate(policies)
        if index and follows[index] and (pays[index] or not may_keep)
        if interval_of(policy) <= limit or not is_failure_model or POLICIES[policy.kind].interval in asked.variables
    ]
    if not allowed:
        return 0 if may_keep else 1
    best = min(allowed, key=means.__getitem__)
    return 1 if 1 in allowed and means[1] <= means[best] + LEAST_SAVING * abs(means[best]) else best
