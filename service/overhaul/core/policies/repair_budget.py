"""The repair degrees that make a series system fail least often within a budget (Liu, 2020, 3.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import laws
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.series.family import COMPONENT_FAMILIES, Series, components_of
from overhaul.core.family import Family
from overhaul.core.model import Model, Setting
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.long_run import no_long_run
from overhaul.core.policies.policy import Costs, Policy, Pricing, Situation, Variable
from overhaul.core.policies.repair_degree import DEGREES, RepairDegree, has_degree, repair_cost, with_degree
from overhaul.core.policies.run_to_failure import RunToFailure

_WEAKEST = DEGREES[1]


class RepairBudget(RunToFailure):
    name = "repair_budget"
    summary = "Repair each component of a series to its own degree, for the fewest failures within `budget`."
    variables = (
        Variable("rhos", "One degree for each component.", example=[0.5, 0.8], valid=(0, 1), type=list[float]),
    )
    settings = (Setting("budget", "The most that repairs may cost for each unit of time.", float, 1.7, (1e-60, 1e60)),)
    costs = RepairDegree.costs
    joins = False

    def unsuitable(self, family: Family) -> str | None:
        return None if isinstance(family, Series) else f"{self.name} needs a series; for one asset use repair_degree"

    def completed(self, model: Model, family: Family) -> Model:
        if not isinstance(family, Series):
            return model
        return _with_degrees(model, [component.parameters.get("rho", 1.0) for component in components_of(model)])

    def applied(self, situation: Situation, policy: Policy) -> Situation:
        if (rhos := policy.variables["rhos"]) is None:
            raise InputError("policy.rhos", "is null, so there are no repairs to follow; raise `budget`")
        if situation.history and situation.history.events:
            raise InputError("history", "was repaired to other degrees; new `rhos` are followed from a start only")
        return replace(situation, model=_with_degrees(situation.model, rhos))

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        if situation.horizon is not None:
            raise InputError("horizon", f"{self.name} shares out a long-run budget; leave `horizon` out")
        return super().price(situation, policy)

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        budget, rhos = policy.variables.get("budget"), policy.variables.get("rhos")
        system = _System(components_of(_with_degrees(situation.model, rhos)), situation.costs)
        if "rhos" not in policy.variables:
            if budget is None:
                raise InputError(
                    "policy.budget", "is missing; give the most that repairs may cost for each unit of time"
                )
            rhos = system.best(budget)
        best = Policy(self.name, {**policy.variables, "rhos": rhos})
        if rhos is None:
            least = system.cost(system.cheapest())
            message = f"No repair degrees meet the budget: the cheapest cost {least:.4g} for each unit of time."
            return Pricing(
                best, None, None, warnings=(Caution("budget_too_small", message),), details={"failure_rate": None}
            )
        cost, rate = system.cost(np.array(rhos)), float(system.rates(np.array(rhos)).sum())
        cautions = no_long_run(rate)
        if budget is not None and cost > budget * (1 + 1e-6):
            cautions.append(Caution("over_budget", "These repair degrees cost more than `budget`."))
        return Pricing(best, cost, None, warnings=tuple(cautions), details={"failure_rate": rate})


def _with_degrees(model: Model, rhos: Sequence[float] | None) -> Model:
    components = components_of(model)
    for index, component in enumerate(components):
        if not has_degree(COMPONENT_FAMILIES[component.family]):
            raise InputError(f"model.components.{index}.family", "has no repair degree `rho` to choose; use ara_inf")
    if rhos is None:
        return model
    if len(rhos) != len(components):
        raise InputError("policy.rhos", f"must list {len(components)} degrees, one for each component")
    return replace(model, settings={"components": list(map(with_degree, components, rhos))})


@dataclass(frozen=True)
class _System:
    components: list[Model]
    costs: Costs

    def _rate(self, component: Model, rho: float) -> float:
        return laws.failure_rate(Ageing(component.parameters["scale"], component.parameters["shape"], rho, rho))

    def rates(self, rhos: Floats) -> Floats:
        return np.array(list(map(self._rate, self.components, rhos)))

    def cost(self, rhos: Floats) -> float:
        return float(repair_cost(self.costs, rhos) @ self.rates(rhos))

    def cheapest(self) -> Floats:
        def degree(component: Model) -> float:
            def cost(rho: float) -> float:
                return float(repair_cost(self.costs, rho) * self._rate(component, rho))

            return min(float(minimize_scalar(cost, bounds=(_WEAKEST, 1), method="bounded").x), _WEAKEST, 1.0, key=cost)

        return np.array(list(map(degree, self.components)))

    def best(self, budget: float) -> list[float] | None:
        """Minimise Σ 1/μ_i subject to Σ C(rho_i)/μ_i ≤ budget, from three starts."""
        if self.cost(cheapest := self.cheapest()) > budget:
            return None
        unit, found = float(self.rates(cheapest).sum()) or 1.0, [cheapest]
        for share in (0, 0.5, 1):
            result = minimize(  # type: ignore[call-overload]
                lambda rhos: self.rates(np.clip(rhos, _WEAKEST, 1)).sum() / unit,
                cheapest + share * (1 - cheapest),
                method="SLSQP",
                bounds=[(_WEAKEST, 1)] * cheapest.size,
                constraints={"type": "ineq", "fun": lambda rhos: 1 - self.cost(np.clip(rhos, _WEAKEST, 1)) / budget},
                options={"ftol": 1e-11},
            )
            found.append(np.clip(np.nan_to_num(result.x, nan=1.0).round(10), _WEAKEST, 1))
        within = [rhos for rhos in found if self.cost(rhos) <= budget * (1 + 1e-7)]
        return [float(rho) for rho in min(within, key=lambda rhos: float(self.rates(rhos).sum()))]
