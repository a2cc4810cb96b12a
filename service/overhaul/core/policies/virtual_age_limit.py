"""Preventive work at a fixed virtual age: the failure-limit policy of Nguyen et al. (2017)."""

import numpy as np

from overhaul.core.failure.ages import Ageing
from overhaul.core.family import SimulatedAssets
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies.policy import Policy, Variable
from overhaul.core.policies.run_to_failure import virtual_age_family
from overhaul.core.policies.threshold import ThresholdPolicy
from overhaul.core.policies.threshold_rates import oldest_unplanned


class VirtualAgeLimit(ThresholdPolicy):
    name = "virtual_age_limit"
    summary = "Preventive work whenever the virtual age reaches `limit`."
    variables = (Variable("limit", "The greatest virtual age allowed.", example=500),)

    def due(self, threshold: float, ages: Floats) -> Floats:
        return np.maximum(threshold - ages, 0)

    def oldest(self, ageing: Ageing, threshold: float) -> float:
        return threshold

    def never(self, ageing: Ageing) -> float:
        return oldest_unplanned(ageing)

    def runs_away(self, ageing: Ageing) -> bool:
        """If preventive work cannot bring the age back from the limit, it is due ever more often."""
        return ageing.rho_pm == 0 or ageing.keeps_wear

    def due_in(self, model: Model, policy: Policy, history: History) -> float:
        """An unknown age counts at its posterior mean."""
        limit = self.threshold(policy)
        age = virtual_age_family(model, self.name).remaining_life(model, history).state["virtual_age"]
        return limit if limit == np.inf else max(limit - age, 0.0)

    def simulated_due(self, policy: Policy, assets: SimulatedAssets, which: Indices, idle: Floats) -> Floats:
        return self.due(self.threshold(policy), assets.age[which])
