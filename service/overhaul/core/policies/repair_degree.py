"""How thorough each repair should be, when a better one costs more (Liu, 2020, 3.3.1 and 4.1.5.1)."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from typing_extensions import TypedDict

from overhaul.core.errors import InputError
from overhaul.core.failure import laws
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.laws.frail import gamma_rule
from overhaul.core.family import Family
from overhaul.core.model import Model, Setting
from overhaul.core.numerics.arrays import exp, log
from overhaul.core.numerics.minima import lowest_on_line
from overhaul.core.policies import long_run
from overhaul.core.policies.policy import Costs, Policy, Pricing, Situation, Variable
from overhaul.core.policies.run_to_failure import RunToFailure

DEGREES = (0.0, 0.001, 0.003, 0.01, 0.03, *(step / 20 for step in range(1, 21)))


class Salvage(TypedDict):
    """At the age `retire_at` the asset is sold for value·exp(−decay·basis)."""

    retire_at: float
    value: float
    decay: float
    basis: Literal["time_since_repair", "virtual_age"]


def repair_cost(costs: Costs, rho: Any) -> Any:
    """C(rho) = C_minimal + (C_perfect − C_minimal)·rho^exponent, for one degree or an array."""
    return costs["minimal_repair"] + (costs["perfect_repair"] - costs["minimal_repair"]) * rho ** costs["exponent"]


def with_degree(model: Model, rho: float) -> Model:
    return replace(model, parameters={**model.parameters, "rho": rho})


def has_degree(family: Family) -> bool:
    return any(parameter.name == "rho" for parameter in family.parameters)


class RepairDegree(RunToFailure):
    name = "repair_degree"
    summary = "Repair each failure to the degree `rho`, whose cost rises from a minimal repair to a perfect one."
    variables = (Variable("rho", "It overrules the model's, which may be left out.", example=0.5, valid=(0, 1)),)
    settings = (Setting("salvage", "What the asset is worth when it is retired.", Salvage),)
    costs = ("minimal_repair", "perfect_repair", "exponent")
    optional_work = False
    joins = False

    def unsuitable(self, family: Family) -> str | None:
        own = None if has_degree(family) else f"{family.name} has no repair degree `rho` to choose; use ara_inf"
        return super().unsuitable(family) or own

    def check(self, policy: Policy) -> None:
        super().check(policy)
        if policy.variables.get("rho", 0) is None:
            raise InputError("policy.rho", "cannot be null; give a degree from 0 to 1, or leave it out")
        for name, value in (policy.variables.get("salvage") or {}).items():
            if name != "basis" and not 1e-60 <= value <= 1e60:
                raise InputError(f"policy.salvage.{name}", f"must be a positive number, not {value:g}")

    def completed(self, model: Model, family: Family) -> Model:
        return with_degree(model, model.parameters.get("rho", 1.0)) if has_degree(family) else model

    def applied(self, situation: Situation, policy: Policy) -> Situation:
        rho = policy.variables["rho"]
        if situation.history and situation.history.events and rho != situation.model.parameters["rho"]:
            raise InputError("history", "was repaired to another degree; a new `rho` is followed from a start only")
        costs = {"failure": repair_cost(situation.costs, rho)} if set(self.costs) <= situation.costs.keys() else {}
        return replace(situation, model=with_degree(situation.model, rho), costs={**situation.costs, **costs})

    def trials(self, situation: Situation, name: str, span: float, life: float) -> list[Any]:
        return [step / 60 for step in range(60, 0 if situation.horizon is None else -1, -1)]

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        ageing = long_run.weibull_ageing(situation)
        if policy.variables.get("salvage") and (situation.horizon or not ageing or ageing.memory):
            raise InputError("policy.salvage", "is priced in the steady state of a Weibull ara_inf, with no `horizon`")
        return super().price(situation, policy)

    def long_run(self, situation: Situation, policy: Policy) -> Pricing:
        def failure_rate(rho: float) -> float | None:
            return long_run.failure_rate(self.applied(situation, Policy(self.name, {"rho": rho})))

        def rate(rho: float) -> float:
            """C(rho) × the failure rate − (value/retire_at)·E e^(−decay·basis)."""
            cost = float(repair_cost(situation.costs, rho)) * (failure_rate(rho) or 0.0)
            ageing, salvage = long_run.weibull_ageing(situation), policy.variables.get("salvage")
            return cost - _salvage_rate(replace(ageing, rho=rho), salvage) if salvage and ageing else cost

        given = policy.variables.get("rho")
        if failure_rate(1.0 if given is None else given) is None:
            only_perfect = given is None and failure_rate(0.5) is not None
            return self.simulated_long_run(situation, Policy(self.name, {"rho": 1.0}) if only_perfect else policy)
        rates = [rate(rho) for rho in DEGREES]
        if (rho := given) is None:
            rho = lowest_on_line(rate, DEGREES, rates)[0] if min(rates) < math.inf else DEGREES[-1]
        best = Policy(self.name, {**policy.variables, "rho": rho})
        curve = tuple({"rho": x, "cost_rate": y} for x, y in zip(DEGREES, rates, strict=True) if y < math.inf)
        return Pricing(best, rate(rho), None, curve, tuple(long_run.no_long_run(failure_rate(rho))))


def _salvage_rate(ageing: Ageing, salvage: Salvage) -> float:
    frailties, weights = gamma_rule(ageing.variance)
    frailties, weights = frailties[weights > 1e-10], weights[weights > 1e-10]
    decays = exp(np.clip(math.log(salvage["decay"] * ageing.scale) - log(frailties) / ageing.shape, -300, 300))
    cycles = laws.ageing_cycles(replace(ageing, rho=max(ageing.rho, laws.WEAKEST_REPAIR)))
    return salvage["value"] / salvage["retire_at"] * float(weights @ cycles.discounted(salvage["basis"], decays))
