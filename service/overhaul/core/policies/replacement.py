"""Replacement at an age, at a failure count, or at the first of both (Cha, Finkelstein and Levitin; Liu, 2020)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from overhaul.core.counts import MOST_FAILURES, TooManyFailuresError
from overhaul.core.errors import Caution
from overhaul.core.failure.laws.sampled import SampledTimes
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.numerics.statistics import standard_error
from overhaul.core.policies import long_run
from overhaul.core.policies.failure_policy import FailurePolicy
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable, for_each_draw, unknown_clock
from overhaul.core.policies.replacement_rates import ReplacementRates
from overhaul.core.policies.run_to_failure import RunToFailure
from overhaul.core.simulated import Record, Schedule, SimulatedAssets

PERIOD = Variable("period", "The age at which the asset is replaced.", example=2000)
FAILURES = Variable(
    "failures",
    "Replace at this failure, at the cost `replacement` alone.",
    example=4,
    valid=(1, MOST_FAILURES),
    type=int,
)
_CURVE = np.geomspace(1 / 8, 4, 21)


class Replacement(FailurePolicy):
    costs = ("failure", "replacement")
    joins = True

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        times, names = long_run.failure_times(situation), [variable.name for variable in self.variables]
        failures, period = (
            None if name in names and name not in policy.variables else _value(policy, name)
            for name in ("failures", "period")
        )
        if failures != math.inf and times.members() is None:
            return self.simulated_long_run(situation, policy)
        unplanned = RunToFailure().long_run(situation, Policy(RunToFailure.name))
        rates = ReplacementRates(times, situation.costs, unplanned.cost_rate or 0.0)
        searched = None in (failures, period)
        if searched and rates.unplanned:
            failures, period = rates.best(failures, period)
        failures, period = failures or math.inf, period or math.inf
        try:
            rate = rates.rate(failures, period)
        except TooManyFailuresError:
            raise TooManyFailuresError("policy.period") from None

        found = {"failures": failures, "period": period}
        best = Policy(self.name, {name: found[name] if found[name] < math.inf else None for name in names})
        pricing = Pricing(
            best, rate, rates.unplanned, _curve(rates, failures, period, names), _cautions(rates, rate, searched)
        )
        if min(failures, period) == math.inf:
            return replace(pricing, details=unplanned.details)
        if isinstance(times, SampledTimes):
            return replace(
                pricing, details={"standard_error": _error(times, rates, failures, period), "seed": situation.seed}
            )
        return pricing

    def doubts(self, situation: Situation) -> list[Caution]:
        if FAILURES not in self.variables or situation.costs["replacement"] >= situation.costs["failure"]:
            return []
        message = (
            "The failure at which a count policy replaces costs `replacement` alone, and that is less than `failure`. "
            "So a count shows a saving even where it prevents no failure, and `auto` leaves it out. If a replacement "
            "after a failure really costs less than a repair, ask for the policy by name."
        )
        return [Caution("failure_not_charged", message)]

    def trials(self, situation: Situation, name: str, span: float, life: float) -> list[Any]:
        if name == FAILURES.name:
            return [None, *np.unique(np.geomspace(1, 500, 90).round().astype(int))[::-1].tolist()]
        if situation.horizon is None:
            return super().trials(situation, name, span, life)
        # Over a horizon, the best period leaves no stub of a cycle at its end.
        whole = span + _since_new(situation.history or History())[1]
        return [None, *(whole / np.unique(np.geomspace(2, 1000, 100).round())).tolist()]

    def unchecked_span(self, policy: Policy, horizon: float) -> float:
        return min(_value(policy, "period"), horizon) if _value(policy, "failures") == math.inf else 0.0

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        failures, age = _since_new(history)
        due_in = _value(policy, "period") - age
        return NextWork.after(
            due_in if failures < _value(policy, "failures") else min(due_in, -history.since_maintenance), "replace"
        )

    def assumptions(self, policy: Policy, history: History) -> list[Caution]:
        if history.start == "new" or history.count("replacement"):
            return []
        if history.start != "in_service" and _value(policy, "period") < math.inf:
            return [unknown_clock("its installation")]
        message = (
            "The asset was in use before its records began, and its failures from then are not known. The policy "
            "counts only those on record, so the replacement may be due earlier than stated."
        )
        return [Caution("age_unknown", message)] if _value(policy, "failures") < math.inf else []

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        return _Replacing(assets, random, policies, histories)


class BlockReplacement(Replacement):
    name = "block_replacement"
    summary = "Repair each failure, and replace the asset every `period`."
    variables = (PERIOD,)
    interval = PERIOD.name


class CountReplacement(Replacement):
    name = "count_replacement"
    summary = "Repair each failure until the one numbered `failures`, and then replace the asset."
    variables = (FAILURES,)


class CountOrAgeReplacement(Replacement):
    name = "count_or_age_replacement"
    summary = "Replace the asset at the failure numbered `failures` or at the age `period`, whichever comes first."
    variables = (FAILURES, PERIOD)
    interval = PERIOD.name


def _value(policy: Policy, name: str) -> float:
    return policy.variables.get(name) or math.inf


def _since_new(history: History) -> tuple[int, float]:
    """The recorded failures and the time since the last replacement, or else since the asset was new."""
    failures, born = 0, -history.initial_age - history.calendar_age
    for event in history.events:
        failures, born = (
            (0, event.time) if event.kind == "replacement" else (failures + (event.kind == "failure"), born)
        )
    return failures, history.end - born


def _curve(rates: ReplacementRates, failures: float, period: float, names: list[str]) -> tuple[dict[str, float], ...]:
    """Along the period if there is one, and else along the count."""
    if period == math.inf and FAILURES.name in names:
        return tuple({"failures": count, "cost_rate": rate} for count, rate in rates.along_counts(failures))
    points = []
    for each in map(float, _CURVE * (period if period < math.inf else 2 * rates.times.time_when(1, 0.5))):
        try:
            points.append({"period": each, "cost_rate": rates.rate(failures, each)})
        except TooManyFailuresError:
            break
        if each > period and points[-1]["cost_rate"] > 3 * min(point["cost_rate"] for point in points):
            break
    return tuple(points)


def _cautions(rates: ReplacementRates, rate: float, searched: bool) -> tuple[Caution, ...]:
    cautions = long_run.no_long_run(rates.unplanned) if rate in (0, math.inf) or not rates.unplanned else []
    if rate == math.inf:
        message = "Within any period these failures may pile up without limit, so the cost has no long-run rate."
        cautions = [Caution("no_long_run", f"{message} Replace after a number of failures: count_replacement.")]
    elif rates.unplanned == math.inf:
        message = "Without replacement this model wears without limit, so running to failure has no long-run rate."
        cautions = [Caution("no_long_run", message)]
    elif searched and rate == rates.unplanned:
        cautions.append(long_run.does_not_pay("at these costs no replacement saves anything"))
    for name in sorted(rates.limits):
        cautions.append(
            Caution("search_limit", f"The search for `{name}` ended at its limit; a larger one may cost less.")
        )
    return tuple(cautions)


def _error(times: SampledTimes, rates: ReplacementRates, failures: float, period: float) -> float:
    """The standard error of a ratio of mean cost to mean length, from the simulated cycles."""
    paths = times.paths(1 if failures == math.inf else int(failures))
    count = int(min(failures, len(paths)))
    costs = rates.costs["replacement"] + rates.costs["failure"] * (paths[: count - 1] <= period).sum(axis=0)
    lengths = np.minimum(paths[count - 1], period)
    return standard_error((costs - costs.mean() * (lengths / lengths.mean())) / lengths.mean())


class _Replacing(Schedule):
    def __init__(
        self,
        assets: SimulatedAssets,
        random: np.random.Generator,
        policies: Sequence[Policy],
        histories: Sequence[History],
    ) -> None:
        super().__init__(assets, random)
        self._most, self._period = (
            for_each_draw([_value(policy, name) for policy in policies], assets) for name in ("failures", "period")
        )
        self._failures, self._age = (
            for_each_draw(column, assets) for column in zip(*map(_since_new, histories), strict=True)
        )

    def due(self, which: Indices) -> Floats:
        left = np.maximum(self._period[which] - self._age[which], 0)
        return np.where(self._failures[which] < self._most[which], left, 0)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        self._age[which] += elapsed
        self._failures[which] += failed
        self.apply(which[failed], "failure", record)
        replaced = which[~failed | (self._failures[which] >= self._most[which])]
        self.apply(replaced, "replacement", record)
        self._failures[replaced], self._age[replaced] = 0, 0
