"""A Weibull asset that all maintenance renews, at scale 1 and frailty 1: the classical age replacement."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.policy import Costs


def cost_rates(shape: float, costs: Costs, ages: Floats) -> Floats:
    """(C_f·F + C_p·(1 − F))/M, where M = Γ(1 + 1/shape)·P(1/shape, age^shape) is the mean length of a cycle."""
    hazards = ages**shape
    lengths = np.where(hazards < 1e-17, ages, math.gamma(1 + 1 / shape) * gammainc(1 / shape, hazards))
    return np.asarray((costs["preventive"] * np.exp(-hazards) - costs["failure"] * np.expm1(-hazards)) / lengths)


def optimum(shape: float, costs: Costs, longest: float) -> tuple[float, float]:
    """The best age below `longest` and its cost rate, or `inf` twice, for a shape above 1.

    There the intensity λ has λ·M − F = C_p/(C_f − C_p), whose left side only rises, and the rate is (C_f − C_p)·λ.
    """
    extra, mean = costs["failure"] - costs["preventive"], math.gamma(1 + 1 / shape)

    def excess(log_hazard: float) -> float:
        hazard = math.exp(log_hazard)
        left = shape * hazard ** (1 - 1 / shape) * mean * gammainc(1 / shape, hazard) + math.expm1(-hazard)
        return float(left * extra - costs["preventive"])

    if extra <= 0 or excess(highest := shape * math.log(longest)) <= 0:
        return math.inf, math.inf
    lowest = math.log(costs["preventive"] / extra / shape)  # the left side is below shape·hazard
    age = math.exp(brentq(excess, lowest, highest) / shape)
    return age, extra * shape * age ** (shape - 1)
