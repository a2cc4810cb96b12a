"""The failures that a model expects of each asset, with as little noise of simulation as can be had."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.failure import weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.history import History
from overhaul.core.lives import Lives
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, exp, log
from overhaul.core.prediction.futures.fleet import Futures
from overhaul.core.prediction.futures.journal import FAILURE, RUNAWAY
from overhaul.core.prediction.futures.plans import Routine
from overhaul.core.prediction.futures.starts import Group, weibull_ageing


def expected_failures(
    models: Sequence[Model], histories: Sequence[History], lives: Lives, horizon: float, spans: Floats
) -> tuple[Floats, Floats]:
    """Within `horizon`, and within each asset's own shorter span, if planned work goes on as before.

    With no planned work, the first failure comes from `lives` and only the later ones are simulated.
    """
    routine, limits = Routine.seen_in(histories), (np.full(spans.size, horizon), spans)
    if all(_is_unmoved(weibull_ageing(model), routine) for model in models):
        group = Group(models[0], histories)
        whole, own = np.mean([_hazards(group, model, limits) for model in models], axis=0)
        return whole, own

    futures, means = Futures(models, histories, horizon, routine), np.zeros((2, spans.size))
    count = futures.replications
    for members, member, replication, time, entry, _ in futures:
        values = np.where(entry == RUNAWAY, np.inf, entry == FAILURE)
        for row, limit in enumerate(limits):
            inside = time <= limit[members[member]]
            counts = np.bincount((member * count + replication)[inside], values[inside], members.size * count)
            means[row, members] = np.maximum(counts - (not routine.plans_work), 0).reshape(-1, count).mean(axis=1)
    if not routine.plans_work:
        means += [lives.probabilities(limit) for limit in limits]
    return _pooled(means[0], histories), means[1]


def _is_unmoved(ageing: Ageing | None, routine: Routine) -> bool:
    """Whether nothing that can happen changes the intensity."""
    replaces = routine.replaced_share or routine.replacement_period < math.inf
    return ageing is not None and (ageing.shape == 1 or not (ageing.rho or ageing.rho_pm or replaces))


def _hazards(group: Group, model: Model, limits: Sequence[Floats]) -> list[Floats]:
    """Σ weight·Z·((age + span)^shape − age^shape)."""
    ageing = weibull_ageing(model)
    assert ageing is not None
    asset, weight, log_age, log_frailty, *_ = group.states(model, ageing)
    log_rates = log_frailty - ageing.shape * math.log(ageing.scale)
    gains = (weibull.log_hazard_gain(log_age, np.maximum(log(each), -1e4)[asset], ageing.shape) for each in limits)
    return [np.bincount(asset, weight * exp(log_rates + gain)).astype(float) for gain in gains]


def _pooled(values: Floats, histories: Sequence[History]) -> Floats:
    """The mean over assets with the same records, so that luck does not rank them."""
    numbers: dict[History, int] = {}
    kinds = np.array([numbers.setdefault(replace(each, asset=None), len(numbers)) for each in histories])
    return np.asarray((np.bincount(kinds, values) / np.bincount(kinds))[kinds])
