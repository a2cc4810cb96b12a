"""The interval that would be best if every cycle were like the next one.

With R the cycle's survival function, it minimises (C_p + (C_f − C_p)·(1 − R(δ)))/∫₀^δ R.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from overhaul.core.failure import weibull
from overhaul.core.history import LONGEST_TIME
from overhaul.core.life import RemainingLife
from overhaul.core.numerics.arrays import Floats
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.long_run import LEAST_SAVING
from overhaul.core.policies.policy import Costs

_POSITIONS = np.linspace(-6, 4.6, 400)


def best_interval(failed: Callable[[Floats], Floats], typical: float, costs: Costs) -> float:
    """From 1 − R, which rises near `typical`; `inf` if no interval pays."""
    if costs["preventive"] >= costs["failure"] or not 1e-200 < typical < 1e200:
        return math.inf
    times = np.exp(0.1 * np.sinh(_POSITIONS))
    chances = failed(typical * times)
    growth = CubicSpline(_POSITIONS, (1 - chances) * times * 0.1 * np.cosh(_POSITIONS))
    lengths = times[0] + np.maximum(growth.antiderivative()(_POSITIONS), 0)
    rates = np.log((costs["preventive"] + (costs["failure"] - costs["preventive"]) * chances) / lengths)
    best = int(rates.argmin())
    if rates[best] > rates[-1] - LEAST_SAVING:
        return math.inf
    near = np.linspace(_POSITIONS[max(best - 1, 0)], _POSITIONS[best + 1], 2001)
    return typical * math.exp(0.1 * math.sinh(near[CubicSpline(_POSITIONS, rates)(near).argmin()]))


def best_for_life(life: RemainingLife, costs: Costs) -> float:
    def failed(times: Floats) -> Floats:
        return np.array([life.failure_probability(min(time, LONGEST_TIME)) for time in times])

    return best_interval(failed, life.quantile(0.5), costs) if life.is_known else 0.0


def best_from_ages(ages: Floats, shape: float, costs: Costs) -> Floats:
    """At scale 1 and a shape above 1, the root of λ(a + δ)·∫₀^δ R − (1 − R(δ)) = C_p/(C_f − C_p), by bisection.

    Where there is none, a time that is all but never survived.
    """
    target = costs["preventive"] / (costs["failure"] - costs["preventive"])
    high, (shares, weights) = np.log(weibull.span_for(ages, 36.0, shape)), unit_rule(32)
    for width in 80 / 2.0 ** np.arange(1, 42):
        span = np.exp(high - width)
        gain, log_end = weibull.hazard_gain(ages, span, shape)
        lasted = np.exp(-weibull.hazard_gain(ages[:, None], span[:, None] * shares, shape)[0]) @ weights
        high -= width * (shape * np.exp((shape - 1) * log_end) * lasted * span + np.expm1(-gain) > target)
    return np.asarray(np.exp(high))
