"""What repairs alone lead to, for any failure model."""

import math

import numpy as np

from overhaul.core.counts import FailureTimes
from overhaul.core.errors import Caution
from overhaul.core.failure import laws
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.baselines import BASELINES
from overhaul.core.failure.laws.sampled import SampledTimes
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.history import LONGEST_TIME, History
from overhaul.core.numerics.arrays import exp
from overhaul.core.policies.policy import Situation

LEAST_SAVING = 1e-6
"""The share of the cost below which planned work counts as saving nothing."""

USUAL_LIVES = 5


def ageing_in(situation: Situation) -> Ageing | None:
    """The virtual-age process, if the model is one."""
    family = situation.family
    return family.ageing(situation.model) if isinstance(family, VirtualAgeFamily) else None


def weibull_ageing(situation: Situation) -> Ageing | None:
    """The virtual-age process, if it is one that the formulas hold for."""
    ageing = ageing_in(situation)
    return ageing if ageing and ageing.baseline == "weibull" else None


def failure_rate(situation: Situation) -> float | None:
    """`inf` or 0 if it never settles, and `None` if it settles where only simulation can tell."""
    if not (ageing := ageing_in(situation)):
        return situation.family.failure_rate(situation.model)
    if ageing.baseline == "weibull":
        return laws.failure_rate(ageing)
    baseline = BASELINES[ageing.baseline](ageing.shape)
    if laws.settles(ageing) and baseline.has_mean(math.inf):
        return None
    # The age grows without limit, or the failures die out: the rate is where the hazard tends.
    log_hazard = float(baseline.log_hazard(np.array([1e100]))[0])
    return float(exp(log_hazard)) / ageing.scale if log_hazard > -100 else 0.0


def failure_times(situation: Situation) -> FailureTimes:
    if ageing := weibull_ageing(situation):
        return laws.ageing_times(ageing)
    family, model = situation.family, situation.model
    return family.failure_times(model) or SampledTimes(family, model, situation.seed)


def median_life(situation: Situation) -> float:
    """Of a new asset, or a shorter quantile if most never fail."""
    life = situation.family.remaining_life(situation.model, History())
    return next((time for p in (0.5, 0.05, 1e-4) if 0 < (time := life.quantile(p)) < 1e100), 1.0)


def usual_horizon(situation: Situation) -> float:
    """The span over which a model with no long run is priced, unless another is asked for."""
    return min(USUAL_LIVES * median_life(situation), LONGEST_TIME)


def no_long_run(rate: float | None) -> list[Caution]:
    """Explain a rate of running to failure that is infinite or zero."""
    if rate == 0:
        message = "This model improves with age for ever, so its long-run failure rate is 0. Do not plan on that."
        return [Caution("no_long_run", message)]
    message = (
        "Repairs never take back all the wear in this model, so the cost of running to failure grows without limit "
        "and has no long-run rate. Give `horizon` to price a span of time, or take a policy that replaces."
    )
    return [Caution("no_long_run", message)] if rate == math.inf else []


def does_not_pay(reason: str = "at these costs it saves nothing at any setting") -> Caution:
    return Caution("no_preventive_benefit", f"Preventive work does not pay: {reason}. Run to failure.")
