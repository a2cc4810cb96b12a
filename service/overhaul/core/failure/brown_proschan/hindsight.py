"""What one history says about the asset's age, its frailty, and which of its repairs were perfect."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.brown_proschan.filter import Filter, Step
from overhaul.core.failure.frailty import variance_in
from overhaul.core.failure.posterior import Posterior
from overhaul.core.history import History
from overhaul.core.life import impossible_history
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import Floats, Indices, log, log_sum, softplus
from overhaul.core.numerics.quadrature import fitted_rules

MOST_EVENTS = 2000
"""In one history: the work grows with the square of their number."""


@dataclass(frozen=True)
class Hindsight(Posterior):
    repairs: tuple[dict[str, Any], ...] = ()

    @property
    def details(self) -> dict[str, Any]:
        return {"repairs": self.repairs}


def hindsight(values: Values, history: History) -> Hindsight:
    shape, log_scale, variance = values["shape"], math.log(values["scale"]), variance_in(values)
    hidden = Filter(Pieces.of([history]), values)
    thinning = _thinning(hidden, history, variance) if variance else math.inf
    log_z, log_shares = _frailties(hidden, variance, thinning)
    if not abs(total := float(log_sum(log_shares))) < 1e9:
        raise impossible_history()
    log_shares = log_shares - total

    # A few frailties at a time, since looking back needs every step.
    events = history.maintenance
    perfect, last = np.zeros(len(events)), []
    for block in np.array_split(np.arange(log_z.size), min(log_z.size * len(events) ** 2 // 4_000_000 + 1, log_z.size)):
        steps = list(hidden.steps(np.zeros(block.size, dtype=np.intp), log_scale - log_z[block] / shape))
        perfect += np.exp(log_shares[block]) @ _perfect(steps)
        last.append(steps[-1])
    log_weights = log_shares[:, None] + np.concatenate([step.log_weights for step in last])
    log_ages = log(np.concatenate([step.ages for step in last])) - log_z[:, None] / shape
    log_frailties = np.broadcast_to(log_z[:, None], log_weights.shape)
    kept = log_weights + softplus(-log_frailties / shape) > -80
    return Hindsight(
        ageing=Ageing(values["scale"], shape, 0, 0, variance=variance),
        log_weights=log_weights[kept],
        log_initial_ages=log_ages[kept],
        log_ages=log_ages[kept],
        log_frailties=log_frailties[kept],
        heavy_tailed=thinning < 1e-9,
        age_is_bounded=history.start == "new" or values["p"] == 1 or bool(history.count("replacement")),
        repairs=tuple(
            {"time": event.time, "kind": event.kind, "perfect_probability": min(float(chance), 1.0)}
            for event, chance in zip(events, perfect, strict=True)
            if event.kind != "replacement"
        ),
    )


def _thinning(hidden: Filter, history: History, variance: float) -> float:
    """How fast the posterior of Z thins out towards 0, less the power of Z by which the mean life grows.

    A failure costs a factor Z from a known age, but only Z^(1/shape) from an unknown one, which grows as Z falls.
    """
    shape, failures = hidden.values["shape"], history.count("failure")
    unknown = 0
    if history.start != "new" and shape > 1:
        kinds = [event.kind for event in history.events] + ["replacement"]
        unknown = kinds[: kinds.index("replacement")].count("failure")
        unknown = min(unknown, int(history.start == "stationary")) if hidden.values["p"] == 1 else unknown
    return 1 / variance + failures - unknown + (unknown - 1) / shape


def _frailties(hidden: Filter, variance: float, thinning: float) -> tuple[Floats, Floats]:
    """Nodes in log Z, which serve the mean life too, and the joint log weights of each and of the history."""
    shape, log_scales = hidden.values["shape"], np.array([math.log(hidden.values["scale"])])
    if not variance:
        return np.zeros(1), hidden.log_likelihoods(np.zeros(1, dtype=np.intp), log_scales[None])[0]
    lift = 1 / shape if thinning > 1e-9 else 0.0
    grid = hidden.frailty_grid(log_scales, variance)
    tail = 30 / (thinning + 1 / shape - lift) / float(grid.step[0])
    grid = replace(grid, step=grid.step / 2, core=(30 + min(2 * tail, 300), 30), reach=(2 * tail, 20))

    def lifted(assets: Indices, log_z: Floats) -> Floats:
        return hidden.log_integrand(log_scales, variance, assets, log_z) + softplus(-lift * log_z)

    (rule,) = fitted_rules(lifted, grid)
    return rule.nodes[0], rule.log_terms[0] - softplus(-lift * rule.nodes[0])


def _perfect(steps: list[Step]) -> Floats:
    """For each row and event, the probability that the event was perfect, given the whole history.

    It was the last perfect one either at the end, or just before a later one that was perfect too.
    """
    chances = np.exp(steps[-1].log_weights)
    for step in steps[-2::-1]:
        event = step.log_weights.shape[1]
        chances[:, :event] += chances[:, event, None] * np.exp(step.log_weights)
    return np.asarray(chances[:, steps[0].log_weights.shape[1] :])
