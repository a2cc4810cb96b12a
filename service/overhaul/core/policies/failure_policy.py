"""What all policies for failure models share: a formula where there is one, and else seeded simulation."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np

from overhaul.core.errors import Caution
from overhaul.core.failure.frailty import VARIANCE, variance_in
from overhaul.core.failure.intensity import IntensityFamily
from overhaul.core.family import Family
from overhaul.core.numerics.statistics import standard_error
from overhaul.core.policies import long_run
from overhaul.core.policies.policy import Policy, PolicyKind, Pricing, Situation
from overhaul.core.policies.spending import MOST_STEPS, Spending, Window, spend
from overhaul.core.registry import sees_failures

_SEARCH_DRAWS, _FINAL_DRAWS = 200_000, 1_000_000  # assets × events of one run
_PILOT_ASSETS = 50  # of the small run that shows how many events an asset has
_PILOT, _SEARCH, _FINAL = range(3)  # streams of random numbers
_STRIDES = (12, 4, 2, 1)  # along a variable's trials
_SETTLING, _LONG_RUN = 10, 50  # in lives


class FailurePolicy(PolicyKind):
    optional_work: ClassVar[bool] = True
    """Whether leaving every variable at never is running to failure."""

    @abstractmethod
    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        """`price` with no horizon, for the fleet."""

    def trials(self, situation: Situation, name: str, span: float, life: float) -> list[Any]:
        """Values of a variable for a simulation over `span` to choose from, the least work first."""
        longest = min(span + (situation.history.end if situation.history else 0), 100 * life)
        return [None, *np.geomspace(longest, max(min(span, life) / 300, span / 3000), 132).tolist()]

    def unchecked_span(self, policy: Policy, horizon: float) -> float:
        """For how long failures may pile up before the policy replaces the asset."""
        return horizon

    def cautions(self, situation: Situation) -> list[Caution]:
        """What any price of this policy assumes."""
        return []

    def unsuitable(self, family: Family) -> str | None:
        if sees_failures(family):
            return None
        return (
            f"{self.name} is for failure models, and {family.name} is a wear model; GET /v1/models lists its policies"
        )

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        if situation.horizon is not None:
            pricing = self.simulated(situation, policy, Window(situation.horizon))
            pricing = replace(pricing, details={"horizon": situation.horizon, **pricing.details})
        else:
            pricing = self.long_run(replace(situation, history=None), policy)
            if not situation.rough and (own := self._own(situation, policy, pricing)):
                details = {"policy": own.policy.document(), "cost_rate": own.cost_rate}
                pricing = replace(pricing, details={**pricing.details, "own": details})
        return replace(pricing, warnings=(*self.cautions(situation), *pricing.warnings))

    def _own(self, situation: Situation, policy: Policy, fleet: Pricing) -> Pricing | None:
        """With frailty, for a fleet of assets that all have this one's history.

        Its frailty is taken as gamma with the posterior mean and order, which is exact where the age is known.
        """
        model, history = situation.model, situation.history
        if not history or not (variance := variance_in(model.parameters)) or fleet.cost_rate in (None, 0, math.inf):
            return None
        if long_run.ageing_in(situation) and not long_run.weibull_ageing(situation):
            return self.simulated_long_run(situation, policy) if self.optional_work else None
        frailty = situation.family.remaining_life(model, history).state["frailty"]
        model = cast(IntensityFamily, situation.family).with_risk(model, math.log(max(frailty, 1e-300)))
        parameters = {**model.parameters, VARIANCE.name: 1 / (1 / variance + history.count("failure"))}
        return self.long_run(replace(situation, model=replace(model, parameters=parameters), history=None), policy)

    def simulated_long_run(self, situation: Situation, policy: Policy) -> Pricing:
        rate = long_run.failure_rate(situation)
        life = max(long_run.median_life(situation), 1 / rate if rate else 0)
        return self.simulated(situation, policy, Window(_LONG_RUN * life, _SETTLING * life))

    def simulated(self, situation: Situation, policy: Policy, window: Window) -> Pricing:
        """Search with common random numbers, then price the choice on fresh ones, so that luck does not flatter it."""
        free = [variable.name for variable in self.variables if variable.name not in policy.variables]
        choices, curve = self._searched(situation, policy, free, window) if free else ([policy], ())
        # The cheapest may run away on a rare asset that only the larger sample holds.
        for best in choices:
            steps = self._spend(situation, best, window, _PILOT_ASSETS, _PILOT).steps + 1
            assets = int(np.clip(_draws(situation, _FINAL_DRAWS) // steps, 200, 50_000))
            if (spent := self._spend(situation, best, window, assets, _FINAL)).rate < math.inf:
                break
        cautions, unplanned_rate = [], None
        if self.optional_work:
            never = Policy(self.name, {**policy.variables, **dict.fromkeys(each.name for each in self.variables)})
            unplanned = spent if best == never else self._unplanned(situation, never, window, assets)
            if len(free) == len(self.variables) and free and not _cheaper(spent, unplanned):
                best, spent = never, unplanned
                if spent.rate < math.inf:
                    cautions.append(long_run.does_not_pay("no setting saves more than the noise of the simulation"))
            unplanned_rate = unplanned.rate
            if window.start and (rate := long_run.failure_rate(situation)) is not None:
                unplanned_rate = rate * situation.costs["failure"]
                spent = Spending(np.full(2, unplanned_rate), 0) if best == never else spent
        if math.inf in (spent.rate, None if window.start else unplanned_rate):
            message = (
                f"With too little planned work, failures pile up without limit or pass {MOST_STEPS:,} for one asset, "
                "so that cost is left open. Shorten `horizon`, or replace the asset after a number of failures."
            )
            cautions.append(Caution("runaway", message))
        details = {"standard_error": spent.standard_error, "seed": situation.seed}
        return Pricing(best, spent.rate, unplanned_rate, curve, tuple(cautions), details)

    def _spend(
        self, situation: Situation, policy: Policy, window: Window, assets: int, stream: int, most: float = math.inf
    ) -> Spending:
        if situation.family.explodes(situation.model, self.unchecked_span(policy, window.end)):
            return Spending(np.full(assets, math.inf), 0)
        return spend(self, situation, policy, window, assets, stream, most)

    def _unplanned(self, situation: Situation, never: Policy, window: Window, assets: int) -> Spending:
        """On as many assets as the policy had, unless it takes far more events."""
        if (pilot := self._spend(situation, never, window, _PILOT_ASSETS, _PILOT)).rate == math.inf:
            return pilot
        return self._spend(
            situation, never, window, min(assets, max(4 * _FINAL_DRAWS // (pilot.steps + 1), 200)), _FINAL
        )

    def _searched(
        self, situation: Situation, policy: Policy, free: list[str], window: Window
    ) -> tuple[list[Policy], tuple[dict[str, float], ...]]:
        """One variable at a time, in ever shorter strides along its trials. Gives the best few, and a curve."""
        life = long_run.median_life(situation)
        trials = {name: self.trials(situation, name, window.end, life) for name in free}
        assets = int(np.clip(_draws(situation, _SEARCH_DRAWS) / (10 + 6 * window.end / life), 300, 10_000))
        rates: dict[tuple[int, ...], float] = {}

        def at(place: tuple[int, ...]) -> Policy:
            return Policy(
                self.name, {**policy.variables, **{n: trials[n][i] for n, i in zip(free, place, strict=True)}}
            )

        best = (0,) * len(free)
        for stride in _STRIDES:
            for axis, name in enumerate(free):
                near = range(best[axis] - 2 * stride, best[axis] + 2 * stride + 1, stride)
                for index in range(0, len(trials[name]), stride) if stride == _STRIDES[0] else near:
                    place = (*best[:axis], min(max(index, 0), len(trials[name]) - 1), *best[axis + 1 :])
                    if place not in rates:
                        least = min(rates.values(), default=math.inf)
                        rates[place] = self._spend(situation, at(place), window, assets, _SEARCH, most=2 * least).rate
                        if rates[place] == math.inf > least and place > best and stride == _STRIDES[0]:
                            break
                best = min(rates, key=rates.__getitem__)
        lighter = sorted((place for place in rates if place <= best), key=rates.__getitem__)
        points = [
            {**{name: at(place).variables[name] for name in free}, "cost_rate": rate}
            for place, rate in sorted(rates.items(), reverse=True)
            if rate < math.inf and any(place)
        ]
        return list(map(at, lighter[:4])), tuple(points)


def _draws(situation: Situation, usual: int) -> int:
    return usual // 10 if situation.rough else usual


def _cheaper(spent: Spending, unplanned: Spending) -> bool:
    if math.inf in (spent.rate, unplanned.rate):
        return spent.rate < unplanned.rate
    if spent.rates.size == unplanned.rates.size:
        return unplanned.rate - spent.rate > 2 * standard_error(unplanned.rates - spent.rates)
    return unplanned.rate - spent.rate > 2 * math.hypot(spent.standard_error, unplanned.standard_error)
