"""The policy that each asset of a fleet should follow, by whichever method the model allows."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from overhaul.core.advice.by_candidates import advise_by_candidates
from overhaul.core.advice.by_intervals import advise_by_intervals
from overhaul.core.advice.interval_costs import JOB_COSTS, is_interval_policy
from overhaul.core.advice.problem import LEAST_SAVING, Advice, Problem
from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.policies import long_run
from overhaul.core.policies.interval_rates import SHAPES
from overhaul.core.policies.policy import Policy, Situation
from overhaul.core.policies.registry import (
    POLICIES,
    RUN_TO_FAILURE,
    interval_of,
    is_complete,
    kind_of,
    plans_work,
    situation_of,
)

_NEED_VIRTUAL_AGE = ("virtual_age_limit", "dynamic_pm")


def advise(problem: Problem) -> Advice:
    """An asset whose costs do not suffice follows the fleet's complete policy, or else today's practice."""
    try:
        return _priced(problem)
    except InputError as error:
        refusal = error
    practice, lacks_costs = problem.practice, refusal.field.startswith("costs")
    if lacks_costs and (advice := _by_own_costs(problem, refusal)):
        return advice
    if practice and (problem.asked.kind != "auto" or not plans_work(practice.policy) or not lacks_costs):
        alone = advise(replace(problem, practice=None))
        if "cost_rate" in alone.pricing:
            message = f"Today's practice was not priced, so the plan is not compared with it: {refusal}."
            return replace(alone, cautions=[*alone.cautions, Caution("today_not_priced", message)])
    return _unpriced(problem, refusal)


def _by_own_costs(problem: Problem, refusal: InputError) -> Advice | None:
    """Where the fleet lacks a cost that some assets have, the commonest of their costs stand for a typical asset's."""
    counts = Counter(tuple(sorted(costs.items())) for costs in problem.own_costs)
    usual = dict(max(sorted(counts), key=lambda costs: (len(costs), counts[costs]), default=()))
    if usual.keys() <= problem.costs.keys():
        return None
    has_costs = np.array([usual.keys() <= costs.keys() for costs in problem.own_costs])
    priced, others = np.flatnonzero(has_costs), np.flatnonzero(~has_costs)
    advice = advise(replace(problem.only(priced), costs=usual))
    if not others.size:
        return advice
    rest = _unpriced(problem.only(others), refusal)
    message = f"No policy was priced for {counted(others.size, 'asset')} without costs of their own: {refusal}."
    return Advice.joined(advice, [(priced, advice), (others, replace(rest, cautions=[Caution("not_priced", message)]))])


def _unpriced(problem: Problem, refusal: InputError) -> Advice:
    practice, count, lacks_costs = problem.practice, len(problem.histories), refusal.field.startswith("costs")
    message = f"No policy was priced: {refusal.field} {refusal.message}."
    if not problem.costs:
        message = "No policy was priced, because the fleet has no costs. Give them in its settings."
    common: Policy | None = None
    policies: list[Policy | None] = [None] * count
    if is_complete(problem.asked) and lacks_costs:
        common, policies = problem.asked, [problem.asked] * count
    elif practice and (practice.policy != RUN_TO_FAILURE or practice.own):
        common, policies = practice.policy, list(map(practice.of, problem.histories))
        message += " The plan follows today's practice."
    return Advice(
        {"policy": common.document()} if common else {},
        policies,
        np.full((count, 3), np.nan),
        lambda works, _: np.full(len(works), np.nan),
        cautions=[Caution("not_priced", message)],
    )


def _priced(problem: Problem) -> Advice:
    asked, practice = problem.asked, problem.practice
    situation = situation_of(problem.model, problem.costs, None, problem.reward, asked)[0]
    ageing = long_run.weibull_ageing(situation)
    if not (practice and problem.settles and ageing and not ageing.keeps_wear and "failure" in problem.costs):
        return advise_by_candidates(problem)
    has_intervals = is_interval_policy(practice.policy) and (asked.kind == "auto" or is_interval_policy(asked))
    if not (has_intervals and SHAPES[0] <= ageing.shape <= SHAPES[1]):
        return advise_by_candidates(problem)
    for policy in (RUN_TO_FAILURE, practice.policy, asked):
        kind_of(policy).check_costs(situation)
    advice = advise_by_intervals(problem, practice)
    policy = Policy.from_document(advice.pricing["policy"])
    plans_pm = any(each and JOB_COSTS.get(each.kind) == "preventive" for each in (policy, *advice.policies))
    if plans_pm and problem.repairable and ageing.shape != 1:
        advice = replace(advice, cautions=situation.family.preventive_cautions(situation.model))
    if asked.kind == "auto" and interval_of(practice.policy) == math.inf and _allows_other_kinds(situation):
        other = advise_by_candidates(problem)
        is_other = other.pricing["policy"]["kind"] not in (*JOB_COSTS, *_NEED_VIRTUAL_AGE, RUN_TO_FAILURE.kind)
        if is_other and (other.pricing["cost_rate"] or math.inf) < (1 - LEAST_SAVING) * advice.pricing["cost_rate"]:
            return other
    return advice


def _allows_other_kinds(situation: Situation) -> bool:
    """Whether the costs price a policy that sets no interval, such as a count of failures or a degree of repair."""
    return any(
        set(kind.costs) <= situation.costs.keys()
        and not kind.unsuitable(situation.family)
        and not kind.doubts(situation)
        for name, kind in POLICIES.items()
        if name not in ("auto", RUN_TO_FAILURE.kind, *JOB_COSTS, *_NEED_VIRTUAL_AGE)
    )
