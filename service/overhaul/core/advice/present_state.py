"""The cost of policies over a finite horizon from each asset's present state, for models with no steady state."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import kind_of, situation_of
from overhaul.core.policies.spending import Window, spend_under
from overhaul.core.prediction.futures.fleet import in_order
from overhaul.core.prediction.futures.starts import Group, joinable

_PATHS = 2400  # for each draw and policy
_SAMPLE = {True: 24, False: 4}  # of the assets, by whether they are simulated together


def cost_rates(
    models: Sequence[Model], histories: Sequence[History], policies: Sequence[Policy], costs: Costs, horizon: float
) -> Floats:
    """The mean cost rate of an asset, by model and policy. All policies meet the same states and random numbers."""
    joins = all(kind_of(policy).joins for policy in policies) and all(joinable(models[0], histories))
    order = in_order(histories)
    size = min(_SAMPLE[joins], order.size)
    sample = [histories[order[int((index + 0.5) * order.size / size)]] for index in range(size)]
    count, window = _PATHS * (1 if len(models) > 1 else 8) // size, Window(horizon, fades=True)

    rates = np.zeros((len(models), len(policies)))
    for row, model in enumerate(models):
        for part, members in enumerate([sample] if joins else [[each] for each in sample]):
            seed, share = [row, part], len(members) / size
            random, situation = np.random.default_rng(seed), situation_of(model, costs, members[0], None)[0]
            if joins:
                state = Group(model, members).assets(model, count, random)
            else:
                state = situation.family.simulated_assets(situation.model, members[0], count, random)
            for column, policy in enumerate(policies):
                kind, assets = kind_of(policy), copy.deepcopy(state)
                random, common = np.random.default_rng([*seed, 1]).spawn(2)
                if joins:
                    schedule = kind.joint_schedule([policy] * size, members, assets, random)
                else:
                    schedule = kind.schedule(replace(situation, horizon=horizon), policy, assets, random)
                most = 5 * rates[row, 0] / share if column and joins else math.inf
                rates[row, column] += share * spend_under(schedule, costs, window, common, most).rate
    return rates
