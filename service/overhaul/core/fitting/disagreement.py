"""Whether models that fit about equally well would lead to the same decision."""

import math
from collections.abc import Sequence

from overhaul.core.errors import Caution, InputError
from overhaul.core.fitting.selection import name_of
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.policies.long_run import usual_horizon
from overhaul.core.policies.policy import Costs, Policy, Situation
from overhaul.core.policies.registry import price
from overhaul.core.prediction.remaining import remaining_life
from overhaul.core.registry import family_of, sees_failures

_USUAL_COSTS = {"failure": 10.0, "preventive": 1.0}
_MOST_RIVALS = 3
_WORTHWHILE = 0.05  # a saving
_APART = 1.5  # a ratio of two times


def disagreement(chosen: Model, rivals: Sequence[Model], costs: Costs) -> list[Caution]:
    """Compare the best preventive interval or, for wear, the age by which 5% have failed."""
    others = {rival.family: rival for rival in reversed(rivals) if rival.family != chosen.family}
    failures = sees_failures(family_of(chosen))
    if not others or not (failures or "failure_level" in chosen.settings):
        return []
    own = all(costs.get(name) for name in _USUAL_COSTS)
    times = {
        name_of(model): _interval(model, costs if own else _USUAL_COSTS) if failures else _safe_life(model)
        for model in (chosen, *[rival for rival in rivals if others.get(rival.family) is rival][:_MOST_RIVALS])
    }
    if max(times.values()) <= _APART * min(times.values()):
        return []
    if failures:
        basis = "At the fleet's costs" if own else "If a failure costs ten services"
        views = [
            f"{name} advises " + ("no preventive work" if time == math.inf else f"preventive work every {time:.3g}")
            for name, time in times.items()
        ]
    else:
        basis, views = "For the age by which 5% fail", [f"{name} gives {time:.3g}" for name, time in times.items()]
    message = f"Models that fit about equally well disagree. {basis}, {'; '.join(views)}. More records would settle it."
    return [Caution("models_disagree", message)]


def _interval(model: Model, costs: Costs) -> float:
    """`inf` where preventive work does nothing, or saves too little to matter."""
    try:
        pricing = price(model, Policy("pm_interval"), costs, rough=True)
        if pricing.cost_rate in (None, math.inf):
            horizon = usual_horizon(Situation(family_of(model), model))
            pricing = price(model, Policy("pm_interval"), costs, horizon=horizon, rough=True)
    except InputError:
        return math.inf
    interval = pricing.policy.variables["interval"]
    return float(interval) if interval and (pricing.saving is None or pricing.saving > _WORTHWHILE) else math.inf


def _safe_life(model: Model) -> float:
    return remaining_life(model, History()).quantile(0.05)
