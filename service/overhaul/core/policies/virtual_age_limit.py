"""Preventive work at a fixed virtual age: the failure-limit policy of Nguyen et al. (2017)."""

from collections.abc import Sequence

import numpy as np

from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies.policy import NextWork, Policy, Situation, Variable, for_each_draw
from overhaul.core.policies.threshold import ThresholdPolicy
from overhaul.core.policies.threshold_rates import CycleClock, oldest_unplanned
from overhaul.core.simulated import Schedule, SimulatedAssets


class VirtualAgeLimit(ThresholdPolicy, CycleClock):
    name = "virtual_age_limit"
    summary = "Preventive work whenever the virtual age reaches `limit`."
    variables = (Variable("limit", "The greatest virtual age allowed.", example=500),)
    interval = "limit"

    def unsuitable(self, family: Family) -> str | None:
        own = f"{self.name} needs a known virtual age, which this {family.name} model lacks; use pm_interval"
        return super().unsuitable(family) or (None if isinstance(family, VirtualAgeFamily) else own)

    def due(self, thresholds: Floats, ages: Floats) -> Floats:
        return np.maximum(thresholds - ages, 0)

    def oldest(self, ageing: Ageing, threshold: float) -> float:
        return threshold

    def never(self, ageing: Ageing) -> float:
        return oldest_unplanned(ageing)

    def runs_away(self, ageing: Ageing) -> bool:
        """If preventive work cannot bring the age back from the limit, it is due ever more often."""
        return ageing.rho_pm == 0 or ageing.keeps_wear

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        """An unknown age counts at its posterior mean."""
        if (limit := self.threshold(policy)) == np.inf:
            return NextWork(limit)
        return NextWork.after(
            limit - situation.family.remaining_life(situation.model, history).state["virtual_age"], "preventive"
        )

    def joint_schedule(
        self,
        policies: Sequence[Policy],
        histories: Sequence[History],
        assets: SimulatedAssets,
        random: np.random.Generator,
    ) -> Schedule:
        return _AtLimit(assets, random, for_each_draw(list(map(self.threshold, policies)), assets))


class _AtLimit(Schedule):
    def __init__(self, assets: SimulatedAssets, random: np.random.Generator, limits: Floats) -> None:
        super().__init__(assets, random)
        self._limits = limits

    def due(self, which: Indices) -> Floats:
        return np.maximum(self._limits[which] - self.assets.age[which], 0)
