"""One decision under any model: the optimum at the estimate and a few other policies, against today's practice."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from overhaul.core.advice import present_state
from overhaul.core.advice.practice import LONGEST_STEP, Practice
from overhaul.core.advice.problem import LEAST_SAVING, Alternative, Json, Problem
from overhaul.core.errors import InputError
from overhaul.core.fitting.selection import usable_by
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats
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
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.registry import family_of, sees_failures

_DRAWS = 16
_MOST_CYCLES = 100  # of today's interval in a horizon; a falling hazard can put the median life at centuries
_NEAR_TODAY = (0.5, 0.75, 1.25, LONGEST_STEP)
_NEAR_OPTIMUM = (0.5, 0.7, 1.4)
_DETAILS = {"profit_rate", "mean_interval", "candidates"}
_ABOUT_THE_LONG_RUN = ("horizon_assumed", "no_long_run")


def decide(problem: Problem, costs: Costs, *, with_risk: bool) -> Json:
    """The decision for a typical asset with these costs, as JSON so that the next plan can use it again."""
    practice = problem.practice
    today = practice and (practice.policy.document(), practice.limit(practice.policy), practice.is_on_trial)
    states = sorted((each.packed.head, each.packed.times) for each in problem.histories if not problem.settles)
    digest = hashlib.sha256(repr(states).encode()).hexdigest()
    key = [dict(costs), with_risk, today, problem.model.settings.get("covariate_defaults"), digest]
    return problem.recall(key, lambda: _decided(problem, costs, with_risk))


def _decided(problem: Problem, costs: Costs, with_risk: bool) -> Json:
    pricing = _optimum(problem, problem.asked, costs)
    found: Json = {"today_rate": None, "by_draw": [], "unlimited": pricing.policy.document(), "alternative": None}
    found |= {"rates": [_loss(pricing), None, pricing.run_to_failure_cost_rate], "pricing": {}}
    if problem.practice:
        pricing, found = _against_today(problem, problem.practice, pricing, costs)

    document = {name: getattr(pricing, name) for name in ("cost_rate", "run_to_failure_cost_rate", "saving", "curve")}
    document |= {name: pricing.details[name] for name in pricing.details.keys() & _DETAILS}
    has_horizon = "horizon" in found["pricing"]
    if problem.draws and with_risk and not has_horizon:
        document |= asdict(policy_risk(problem.draws[:32], problem.asked, pricing, costs, reward=problem.reward))
    cautions = [each for each in pricing.warnings if not (has_horizon and each.code in _ABOUT_THE_LONG_RUN)]
    return found | {
        "pricing": {"policy": pricing.policy.document(), **document, **found["pricing"]},
        "warnings": [(each.code, each.message) for each in cautions],
    }


def _against_today(problem: Problem, practice: Practice, optimum: Pricing, costs: Costs) -> tuple[Pricing, Json]:
    """The price at the estimate of the policy that is chosen, and the comparison under the draws."""
    today, limit = practice.policy, practice.limit(practice.policy)
    policies = _candidates(problem, today, limit, optimum, costs)
    table, horizon = _table(problem, policies, costs)
    # The inspections of a policy with no period are as far apart as its mean interval.
    reach, first = np.array([interval_of(each) for each in policies]), policies.index(optimum.policy)
    reach[first] = min(reach[first], optimum.details.get("mean_interval") or math.inf)
    unlimited, chosen = (_chosen(problem, policies, first, table, reach <= each) for each in (math.inf, limit))

    pricing, means = optimum, table.mean(axis=0).tolist()
    if chosen != first:
        cautions = [each for each in optimum.warnings if each.code not in ("no_preventive_benefit", "no_optimum")]
        again = _priced(problem, policies[chosen], costs, horizon=optimum.details.get("horizon"))
        pricing = replace(again, warnings=tuple(cautions))
    unplanned = means[policies.index(RUN_TO_FAILURE)] if RUN_TO_FAILURE in policies else None
    saving = 1 - means[chosen] / unplanned if unplanned and max(unplanned, means[chosen]) < math.inf else None
    figures = {"cost_rate": means[chosen], "run_to_failure_cost_rate": unplanned, "saving": saving}
    is_net = pricing.details.get("profit_rate") is not None

    others, alternative = [index for index in range(1, len(policies)) if reach[index] <= limit], None
    if others and np.isfinite(table[:, [0, best := min(others, key=means.__getitem__)]]).all() and means[0] > 0:
        other = Alternative.of(policies[best], table[:, best], table[:, 0])
        alternative = [other.policy.document(), other.mean, other.deviation, other.probability]
    return pricing, {
        "pricing": ({} if is_net else figures) | ({"horizon": horizon} if horizon else {}),
        "rates": [means[chosen], means[0], unplanned],
        "today_rate": _priced(problem, today, costs).cost_rate if is_net else means[0],
        "by_draw": table[:, [chosen, 0]].tolist(),
        "unlimited": policies[unlimited].document(),
        "alternative": alternative,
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


def _candidates(problem: Problem, today: Policy, limit: float, optimum: Pricing, costs: Costs) -> list[Policy]:
    """Today's practice first, then the optimum and steps from either."""
    asked, best = problem.asked, optimum.policy
    may_move = [
        not is_complete(asked) and POLICIES[each.kind].interval not in asked.variables for each in (today, best)
    ]
    may_move[0] &= asked.kind in ("auto", today.kind)
    policies = [today, best]
    if sees_failures(family_of(problem.model, complete=False)):
        policies += [with_interval(best, min(interval_of(best), limit))] * may_move[1]
        policies += [with_interval(today, factor * interval_of(today)) for factor in _NEAR_TODAY] * may_move[0]
        if not problem.settles:
            policies += [with_interval(best, factor * interval_of(best)) for factor in _NEAR_OPTIMUM] * may_move[1]
        policies += [RUN_TO_FAILURE] * ("failure" in costs)
    elif may_move[0] and limit < min(interval_of(best), optimum.details.get("mean_interval") or math.inf):
        given = asked.variables if asked.kind == today.kind else {}
        policies.append(_priced(problem, with_interval(Policy(today.kind, given), limit), costs).policy)
    return [policy for index, policy in enumerate(policies) if policy not in policies[:index]]


def _table(problem: Problem, policies: list[Policy], costs: Costs) -> tuple[Floats, float | None]:
    """The cost rates by draw and policy, and the horizon if they are not long-run ones."""
    situation = situation_of(problem.model, costs, None, problem.reward, policies[1 % len(policies)])[0]
    kind_of(policies[0], situation).check_costs(situation)
    models = problem.draws[: _DRAWS if sees_failures(situation.family) else _DRAWS // 2] or [problem.model]
    if not problem.settles and all("failure" in POLICIES[each.kind].costs for each in policies):
        histories: Sequence[History] = usable_by(problem.model, problem.histories) or [History()]
        longest = max([interval for each in policies[:2] if (interval := interval_of(each)) < math.inf], default=0)
        horizon = min(max(usual_horizon(situation), 3 * longest), _MOST_CYCLES * interval_of(policies[0]))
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


def _chosen(problem: Problem, policies: list[Policy], optimum: int, table: Floats, is_within: Flags) -> int:
    """The cheapest candidate within the step limit that probably pays, or else today's practice, which is the first.

    The `optimum` at the estimate is preferred to one that is hardly cheaper.
    """
    asked, today, means = problem.asked, policies[0], table.mean(axis=0)
    if is_complete(asked):
        return optimum
    starts_work = sees_failures(family_of(problem.model, complete=False)) and not plans_work(today)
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
        if is_within[index] or POLICIES[policy.kind].interval in asked.variables
    ]
    if not allowed:
        return 0 if may_keep else optimum
    best = min(allowed, key=means.__getitem__)
    return optimum if optimum in allowed and means[optimum] <= means[best] + LEAST_SAVING * abs(means[best]) else best
