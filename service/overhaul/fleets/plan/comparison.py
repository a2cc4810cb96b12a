"""The plan beside today's practice: what it saves, what changes and why, and what more data would settle."""

import math

import numpy as np
from scipy.special import ndtri

from overhaul.core.advice.practice import LONGEST_STEP, TRIAL_CYCLES, Practice
from overhaul.core.advice.problem import (
    LEAST_SAVING,
    LEAST_TO_START,
    Advice,
    Problem,
    credible_interval,
)
from overhaul.core.errors import Caution, counted
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import interval_of, is_complete, plans_work
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets.plan.phrases import in_words, rounded
from overhaul.store.database import Document

_WATCH = (
    f"Follow the longer interval for {TRIAL_CYCLES} cycles, and fit again. If failures stay rare, the plan then "
    "extends it again."
)
_MORE_RECORDS = (
    "More failures on record could still show that a change pays, as could a range for the `shape` from the maker or a "
    "sister fleet, given in `priors`. Fit again as the records grow."
)


def saving_against_run_to_failure(advice: Advice, horizon: float) -> Document | None:
    advised, _, unplanned = advice.rates[np.isfinite(advice.rates[:, [0, 2]]).all(axis=1)].sum(axis=0).tolist()
    saved = unplanned - advised
    return {"rate": saved, "over_horizon": saved * horizon, "share": saved / unplanned} if unplanned else None


def saving_against_today(advice: Advice, horizon: float) -> Document | None:
    """For the whole fleet. The share is of today's cost or, with a reward, of the size of today's profit."""
    advised, today, _ = advice.rates[np.isfinite(advice.rates[:, :2]).all(axis=1)].sum(axis=0).tolist()
    if advice.totals is None or not today:
        return None
    savings = advice.totals[:, 1] - advice.totals[:, 0]
    shares, confidence = credible_interval(savings / np.abs(advice.totals[:, 1]))
    return {
        "share": (today - advised) / abs(today),
        "rate": today - advised,
        "over_horizon": (today - advised) * horizon,
        "interval": shares,
        "rate_interval": credible_interval(savings)[0],
        "confidence": confidence,
        "probability": float((savings > 0).mean()),
    }


def step_limited(advice: Advice, practice: Practice, unit: str) -> list[Caution]:
    if advice.unlimited is None or advice.unlimited.document() == advice.pricing["policy"]:
        return []
    message = (
        f"If the model holds beyond the records, the best policy is {in_words(advice.unlimited, unit)}. But the "
        "records say little about ages that few assets have reached, so the plan goes no further than "
        f"{rounded(practice.limit(practice.policy))} {unit}. An interval grows by at most {LONGEST_STEP:g} times in "
        f"one step, or to a span that many assets have already run. The next step waits for {TRIAL_CYCLES} cycles."
    )
    return [Caution("step_limited", message)]


def decision(problem: Problem, advice: Advice, practice: Practice, unit: str, failures: int) -> Document:
    """The `change` for a typical asset, its `reason`, and the `next_step` that would tell more."""
    today, policy = practice.policy, Policy.from_document(advice.pricing["policy"])
    change, now, then = _change(today, policy), in_words(today, unit), in_words(policy, unit)
    if is_complete(problem.asked):
        return {"change": change, "reason": f"The fleet's `policy` setting asks for {then}.", "next_step": None}
    if advice.today_rate is None and "cost_rate" in advice.pricing:
        return {
            "change": change,
            "reason": f"Today's practice has no price. The plan follows {then}.",
            "next_step": None,
        }
    lacks_job_cost = advice.alternative is None and not problem.costs.keys() & {"preventive", "replacement"}
    if advice.today_rate is None or (change == "keep" and lacks_job_cost):
        reason = f"Keep {now}: the costs do not price a change."
        return {"change": change, "reason": reason, "next_step": "Give the costs of a failure and of planned work."}
    if change == "keep" and practice.is_on_trial:
        reason = f"Keep {now}. It was lengthened recently, and too few assets have run it for the next step."
        return {"change": change, "reason": reason, "next_step": _WATCH}
    if change == "keep":
        reason, next_step = _why_kept(problem, advice, today, unit, failures)
        if next_step and not sees_failures(family_of(problem.model, complete=False)):
            next_step = "More readings would narrow the estimates. Fit again as the records grow."
        return {"change": change, "reason": f"Keep {now}. {reason}", "next_step": next_step}
    reason = f"Change from {now} to {then}."
    if advice.pricing.get("profit_rate") is None and 0 < advice.today_rate < math.inf:
        saved = 1 - (advice.pricing["cost_rate"] or 0) / advice.today_rate
        reason += (
            f" For a typical asset that is expected to {'save' if saved > 0 else 'add'} {abs(saved):.0%} of the cost."
        )
    return {"change": change, "reason": reason, "next_step": _WATCH if step_limited(advice, practice, unit) else None}


def _change(today: Policy, policy: Policy) -> str:
    before, after = interval_of(today), interval_of(policy)
    worked, works = (plans_work(each) for each in (today, policy))
    if policy == today or not (worked or works):
        return "keep"
    if worked != works:
        return "start" if works else "stop"
    return "switch" if policy.kind != today.kind or before == after else "shorten" if after < before else "extend"


def _why_kept(problem: Problem, advice: Advice, today: Policy, unit: str, failures: int) -> tuple[str, str | None]:
    """A posterior narrows with the square root of the number of failures, which tells how many more it would take."""
    other, has_work = advice.alternative, plans_work(today)
    if not has_work and problem.wear_probability < LEAST_TO_START:
        reason = "The records do not clearly show wear, and planned work prevents no failures that come at random."
        return reason, _MORE_RECORDS
    if other is None or other.mean < LEAST_SAVING:
        reason = f"No other policy within reach of the records is expected to save even {LEAST_SAVING:.0%}."
        if other is None or other.deviation < LEAST_SAVING:
            return reason, None
        return reason, _MORE_RECORDS
    needed = problem.least_probability if has_work else LEAST_TO_START
    probability = other.probability * (1 if has_work else problem.wear_probability)
    reason = (
        f"The most promising change, to {in_words(other.policy, unit)}, is expected to save {other.mean:.0%}. But it "
        f"saves anything only with the probability {probability:.0%}, and a change needs {needed:.0%}."
    )
    growth = max((float(ndtri(needed)) * other.deviation / other.mean) ** 2, 1.25)
    more = math.ceil(float(f"{max(failures, 4) * (growth - 1):.1g}"))
    next_step = f"Roughly {counted(more, 'more failure')} on record, beside the present {failures:,}, would settle it."
    if interval_of(other.policy) > interval_of(today):
        next_step += " Trying the longer interval on a few assets whose failure matters least would tell sooner."
    return (
        reason,
        f"{next_step} A range for the `shape` from the maker or a sister fleet helps too: give it in `priors`.",
    )
