"""Weibayes analysis: a lower confidence bound on the scale, from records that hold no failure.

The likelihood of such records is their probability of no failure, which only rises with the scale. The lower bound at
the confidence c is the scale at which that probability is 1 − c. For new assets that ran for the times tᵢ, it is
(Σ tᵢ^shape / −ln(1 − c))^(1/shape). Where other parameters are not held, the probability is averaged over their priors.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from overhaul.core.family import Estimate, Likelihood
from overhaul.core.fitting.draws import DRAWS, evenly
from overhaul.core.model import LinearAxis, Parameter, ShareAxis, Values
from overhaul.core.numerics.arrays import log_sum
from overhaul.core.priors import Prior

_LOG_SCALES = (math.log(1e-60), math.log(1e60))


def weibayes(
    likelihood: Likelihood, held: Values, priors: Mapping[str, Prior], deviate: float | None
) -> tuple[Estimate, list[Values]]:
    """The 50% bound as the estimate and, given the `deviate` of a two-sided interval, the one-sided bound and draws."""
    free = [each for each in likelihood.parameters if each.name not in held and each.name != "scale"]
    others = [priors[each.name] for each in free]

    def values_at(deviates: Sequence[float]) -> Values:
        return {**held, **{each.name: prior.at(z) for each, prior, z in zip(free, others, deviates, strict=True)}}

    medians = values_at([0.0] * len(free))
    values = {**medians, "scale": _scale_for(likelihood, [medians], 0.5)}
    intervals = {name: (value, value) for name, value in values.items() if name not in held}
    draws: list[Values] = []
    if deviate is not None:
        points = evenly(DRAWS, len(free) + 1, seed=0)
        drawn = [values_at(row.tolist()) for row in ndtri(points[:, 1:])]
        chances = ((np.floor(points[:, 0] * DRAWS) + 0.5) / DRAWS).tolist()
        draws = [{**each, "scale": _scale_for(likelihood, [each], p)} for each, p in zip(drawn, chances, strict=True)]
        intervals = {
            each.name: (prior.at(-deviate), prior.at(deviate)) for each, prior in zip(free, others, strict=True)
        }
        intervals["scale"] = _scale_for(likelihood, drawn if free else [medians], 2 * float(ndtr(-deviate))), math.inf
    return Estimate(values, likelihood(values), dict.fromkeys(intervals), intervals, frozenset(intervals), True), draws


def with_vague_priors(likelihood: Likelihood, held: Values, priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """`priors`, and one for every other free parameter but the scale."""
    others = (each for each in likelihood.parameters if each.name not in (*held, *priors, "scale"))
    return {**priors, **{each.name: _vague(each) for each in others}}


def _vague(parameter: Parameter) -> Prior:
    """For a parameter on which only failures could bear: a repair effect, the effect of a covariate, or a variance."""
    if isinstance(parameter.axis, ShareAxis):
        return Prior.between(parameter, (0.05, 0.95))
    if isinstance(parameter.axis, LinearAxis):
        return Prior(parameter, 0.0, 0.25)
    return Prior(parameter, parameter.axis.position(parameter.example), 0.5)


def _scale_for(likelihood: Likelihood, others: Sequence[Values], chance: float) -> float:
    """The scale at which the probability of no failure, averaged over `others`, is `chance`."""

    def excess(log_scale: float) -> float:
        logs = np.array([max(likelihood({**each, "scale": math.exp(log_scale)}), -1e100) for each in others])
        return math.log(-math.log(chance)) - math.log(max(math.log(logs.size) - float(log_sum(logs)), 1e-100))

    near = min(max(math.log(likelihood.anchor(others[0])), _LOG_SCALES[0] + 1), _LOG_SCALES[1] - 1)
    stride = 0.5 if excess(near) < 0 else -0.5
    while near not in _LOG_SCALES:
        far = min(max(near + stride, _LOG_SCALES[0]), _LOG_SCALES[1])
        if excess(far) * stride >= 0:
            return math.exp(brentq(excess, near, far, xtol=1e-8))
        near, stride = far, 2 * stride
    return min(max(math.exp(near), 1e-60), 1e60)
