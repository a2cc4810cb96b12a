"""The hidden states of many different assets as one set of simulated assets, where the family allows."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from overhaul.core.failure import covariates
from overhaul.core.failure.ages import END, Ageing, Pieces
from overhaul.core.failure.fleet_lives import fleet_states
from overhaul.core.failure.intensity import IntensityFamily
from overhaul.core.failure.known.course import frailties_after
from overhaul.core.failure.known.family import KnownFamily
from overhaul.core.failure.sampling import AgeingAssets
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.failure.weibull_lives import States
from overhaul.core.history import KINDS, History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices, exp
from overhaul.core.policies import long_run
from overhaul.core.policies.policy import Situation
from overhaul.core.registry import family_of
from overhaul.core.simulated import SimulatedAssets

UNKNOWN_START, ONE_BY_ONE = 15, 100
"""The work of finding an asset's state, as a multiple of that for a known age in bulk."""

_MOST_EFFORT, _FEWEST_DRAWS = 500_000, 8


def weibull_ageing(model: Model) -> Ageing | None:
    """The process behind `model`, if it is one whose states are found in bulk."""
    return long_run.weibull_ageing(Situation(family_of(model), model))


def efforts(model: Model, histories: Sequence[History]) -> Indices:
    """The work of finding each asset's remaining life under one model."""
    if not weibull_ageing(model):
        return np.full(len(histories), ONE_BY_ONE)
    family = cast(VirtualAgeFamily, family_of(model))
    return np.array([1 if family.simplified(each).start == "new" else UNKNOWN_START for each in histories])


def within_effort(models: Sequence[Model], effort: float) -> Sequence[Model]:
    """As many of a fit's draws as can be had at this `effort` for each."""
    return models[: 2 ** int(math.log2(max(_MOST_EFFORT / effort, _FEWEST_DRAWS)))]


def joinable(model: Model, histories: Sequence[History]) -> list[bool]:
    """Which assets `Group` can take. A repair with a memory needs to know when the one before it was."""
    family, ageing = family_of(model), weibull_ageing(model)
    if not ageing or ageing.memory != 1:
        return [ageing.memory is None if ageing else isinstance(family, KnownFamily)] * len(histories)
    return [each.start == "new" or each.since_maintenance < each.end for each in histories]


class Group:
    """Assets that are simulated together. Their covariates act through their frailties."""

    def __init__(self, model: Model, histories: Sequence[History]) -> None:
        self._family = cast(IntensityFamily, family_of(model))
        self._histories, self._pieces = histories, Pieces.of(self._family.counted(histories, "merge")[0])

    def states(self, model: Model, ageing: Ageing) -> States:
        """Each frailty is multiplied by its asset's own risk."""
        log_risks = covariates.log_risks(model, self._histories)
        (states,) = fleet_states([ageing], self._pieces, math.log(ageing.scale) - log_risks[None] / ageing.shape)
        return states._replace(log_frailty=states.log_frailty + log_risks[states.asset])

    def assets(self, model: Model, count: int, random: np.random.Generator) -> SimulatedAssets:
        """`count` draws of the first asset, then as many of the second, and so on."""
        owners = np.repeat(np.arange(len(self._histories)), count)
        if ageing := weibull_ageing(model):
            return self._ageing(ageing, self.states(model, ageing), owners, random)
        return self._replayed(model, owners, random)

    def _ageing(self, ageing: Ageing, states: States, owners: Indices, random: np.random.Generator) -> SimulatedAssets:
        order = np.argsort(states.asset, kind="stable")
        if order.size > len(self._histories):
            shares = (states.weight / np.bincount(states.asset, states.weight)[states.asset])[order]
            picks = owners + np.clip(random.random(owners.size), 1e-7, 1 - 1e-7)
            drawn = order[np.searchsorted(np.cumsum(shares), picks)]
        else:
            drawn = order[owners]
        ages = np.minimum(exp(states.log_age), 1e200)[drawn]
        unrepaired = np.minimum(self._pieces.length[self._pieces.closer == END][owners], ages)
        frailties = exp(states.log_frailty)[drawn] * _scatter(states.order[drawn], random)
        assets = AgeingAssets(ageing, ages - unrepaired, frailties)
        assets.run(np.arange(owners.size), unrepaired, random)
        return assets

    def _replayed(self, model: Model, owners: Indices, random: np.random.Generator) -> SimulatedAssets:
        family, pieces, values = cast(KnownFamily, self._family), self._pieces, model.parameters
        log_risks = covariates.log_risks(model, self._histories)
        log_scales = math.log(values["scale"]) - log_risks / values["shape"]
        log_means, orders = frailties_after(pieces, family.course(pieces, values), values, log_scales)
        frailties = exp(log_risks + log_means)[owners] * _scatter(orders[owners], random)
        assets = family.assets(values, pieces.initial_age[owners], frailties)
        which, piece = np.arange(owners.size), np.searchsorted(pieces.asset, owners)
        while which.size:
            assets.run(which, pieces.length[piece], random)
            closers = pieces.closer[piece]
            for closer, kind in enumerate(KINDS[1:]):
                assets.maintain(which[closers == closer], kind, random)
            which, piece = which[closers != END], piece[closers != END] + 1
        return assets


def _scatter(orders: Floats, random: np.random.Generator) -> Floats:
    """Gamma factors with mean 1 and the shapes `orders`; 1 where that is infinite."""
    factors, finite = np.ones(orders.size), np.isfinite(orders)
    factors[finite] = random.standard_gamma(orders[finite]) / orders[finite]
    return factors
