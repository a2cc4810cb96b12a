"""Inspect when the risk of failure reaches p: the (p, M, s) policy of Mosayebi Omshi and Grall (2021)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit, logit

from overhaul.core.errors import InputError
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices, log
from overhaul.core.numerics.minima import lowest_in_box
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.policies.wear.grids import refined
from overhaul.core.policies.wear.policy import CURVE, THRESHOLDS, Plant, WearPolicy, at_edge, called_for
from overhaul.core.policies.wear.predictive_rates import PredictiveChain, clock_to_next
from overhaul.core.simulated import Record, Schedule, SimulatedAssets
from overhaul.core.wear.draws import Shares, spread_out, unseen
from overhaul.core.wear.family import WearFamily
from overhaul.core.wear.life import WearLife
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.process import calculated, far_tails
from overhaul.core.wear.sampling import Inspections

_RISKS = (1e-6, 0.999)
_SEARCH_CELLS = 24
_STRETCH = 5.0  # makes a step in a share of the failure level about as large as one in the log odds of the risk


class PredictiveInspection(WearPolicy):
    name = "predictive_inspection"
    summary = (
        "Inspect when the probability of a failure since the last reading reaches `risk`. From `threshold` on, repair; "
        "from `replace_above` on, replace. For gamma or inverse Gaussian wear with exponent 1, and `beta` repair "
        "or none."
    )
    variables = (
        Variable("risk", "The probability of a failure between two inspections.", 0.05, valid=(1e-9, 1 - 1e-6)),
        Variable("threshold", "The reading from which something is done.", 7, valid=THRESHOLDS),
        Variable(
            "repair_risk",
            "In place of `replace_above`: the largest accepted chance that a repair fails to get below `threshold`.",
            0.001,
            valid=(0, 1),
        ),
        Variable(
            "replace_above",
            "The reading from which to replace, not repair. It overrules `repair_risk`.",
            8.5,
            THRESHOLDS,
        ),
    )
    costs = ("inspection", "preventive", "replacement", "corrective_replacement", "failed_repair_extra", "downtime")

    def unsuitable(self, family: Family) -> str | None:
        if isinstance(family, WearFamily) and not family.increasing:
            return (
                f"{self.name} needs wear that only grows. Fit gamma_process or inverse_gaussian_process, use "
                "periodic_inspection, or time each inspection by `risk` at /v1/next-inspection"
            )
        return super().unsuitable(family)

    def filled(self, situation: Situation, policy: Policy) -> Policy:
        repairs = self.plant(situation).wearing.repairs
        return policy if repairs else Policy(self.name, {"repair_risk": 0.0, **policy.variables})

    def is_complete(self, policy: Policy) -> bool:
        given = policy.variables.keys()
        return {"risk", "threshold"} <= given and bool({"repair_risk", "replace_above"} & given)

    def needed_costs(self, plant: Plant) -> Sequence[str]:
        return [
            name for name in self.costs if plant.wearing.repairs or name not in ("preventive", "failed_repair_extra")
        ]

    def plant(self, situation: Situation) -> Plant:
        """A reward only lends its failure level."""
        plant = replace(super().plant(situation), reward=None)
        if plant.wearing.clock.exponent != 1:
            message = f"must be 1 for {self.name}, which goes by the level alone. Fit with it held at 1"
            raise InputError("model.parameters.exponent", f"{message}, or use periodic_inspection")
        if plant.wearing.repairs and not plant.wearing.repair.share:
            message = f"must be 'beta' for {self.name}, or left out for replacement only; or use periodic_inspection"
            raise InputError("model.repair", message)
        plant.wearing.gauge.needed_limit()
        return plant

    @far_tails()
    def price(self, situation: Situation, policy: Policy) -> Pricing:
        plant = self.plant(situation)
        if unpriced := self.unpriced(plant, policy, "risk"):
            return unpriced
        given = dict(policy.variables)
        search = _Search.of(plant, policy)
        extremes = {"replace_only_cost_rate": search.with_share(0.0).best()}
        if plant.wearing.repairs:
            extremes["repair_only_cost_rate"] = search.with_share(1.0).best()
        chain = search.best(*extremes.values())
        rates, cautions = refined(chain.rates, 16, 256)
        if "risk" not in given and np.isclose(chain.risk, _RISKS, rtol=1e-6, atol=0).any():
            cautions.append(at_edge("risk", chain.risk))

        share, reading = plant.wearing.repair.share, plant.wearing.gauge.reading
        found = {
            "risk": chain.risk,
            "threshold": reading(chain.threshold),
            "repair_risk": float(share.above(chain.threshold / chain.replace_above)) if share else 0.0,
            "replace_above": reading(chain.replace_above),
        }
        if "replace_above" in given:
            given.pop("repair_risk", None)
        risks = expit(logit(chain.risk) + 2 * np.log(CURVE[CURVE != 1])).tolist()
        curve = {risk: replace(chain, risk=risk).cost_rate(32) for risk in risks} | {chain.risk: float(rates[0])}
        others = {name: rates if each == chain else refined(each.rates, 16, 256)[0] for name, each in extremes.items()}
        return Pricing(
            Policy(self.name, found | given),
            max(float(calculated(rates[0])), 0.0),
            None,
            tuple({"risk": risk, "cost_rate": rate} for risk, rate in sorted(curve.items()) if math.isfinite(rate)),
            tuple(cautions),
            {name: float(calculated(each[0])) for name, each in others.items()} | chain.long_run(rates),
        )

    @far_tails()
    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        plant, condition = self.plant(situation), self.condition(situation, history)
        chain, wearing = _Search.of(plant, policy).chain({}), plant.wearing
        wear, share = condition.period.last[1], wearing.repair.share
        just_repaired = condition.period.repaired and not condition.period.readings
        if action := called_for(wear, plant.limit, chain.threshold if just_repaired else chain.replace_above):
            life = WearLife(wearing, Nodes.unworn(), 0.0, 0.0)
        elif share and wear >= chain.threshold:
            # A repair that does not get below the threshold ends in a new asset.
            taken = spread_out(Shares(share, 1), np.zeros(1), np.array([wear]), unseen(1, chain.threshold), fineness=48)
            renewed = replace(Nodes.unworn(), log_weights=log(share.above(np.array([chain.threshold / wear]))))
            action, life = "repair", WearLife(wearing, Nodes.joined([taken, renewed]).normalised()[0], 0.0, 0.0)
        else:
            action, life = "none", condition.life()
        due_in = life.quantile(chain.risk) if chain.risk < 1 else math.inf
        return NextWork(due_in, action, late=0.0 if due_in else life.overdue_by(chain.risk))

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        return _ByRisk(
            assets, random, self.first_due(situation, policy), _Search.of(self.plant(situation), policy).chain({})
        )


@dataclass(frozen=True)
class _Search:
    """Over the log odds of p, M/L and the share (ω − M)/(L − M); never over s, which spans many decades."""

    plant: Plant
    held: Mapping[str, Any]
    """Levels are wear."""

    @classmethod
    def of(cls, plant: Plant, policy: Policy) -> "_Search":
        held = {name: 1.0 if value is None else value for name, value in policy.variables.items()}
        if "threshold" in held:
            held["threshold"] = plant.wear_at(policy, "threshold")
        if "replace_above" in held:
            held["replace_above"] = plant.wear_at(policy, "replace_above", held.get("threshold", 0.0))
        if plant.wearing.repairs:
            return cls(plant, held)
        if "replace_above" in held and held.setdefault("threshold", held["replace_above"]) != held["replace_above"]:
            raise InputError(
                "policy.replace_above", "must equal `threshold` or be left out, as the model has no `repair`"
            )
        return cls(plant, held).with_share(0.0)

    def with_share(self, share: float) -> "_Search":
        """The search with 0 for replacement only, or 1 for repair only."""
        return _Search(
            self.plant,
            {name: self.held[name] for name in ("risk", "threshold") if name in self.held} | {"share": share},
        )

    def chain(self, chosen: Mapping[str, float]) -> PredictiveChain:
        """ω is min(L, M / the share that a repair exceeds with probability s), if s is given."""
        held, limit, share = self.held, self.plant.limit, self.plant.wearing.repair.share
        risk = held.get("risk") or float(expit(chosen["risk"]))
        threshold = held.get("threshold") or held.get("replace_above", limit) * chosen["threshold"] / _STRETCH
        if "replace_above" in held:
            top = held["replace_above"]
        elif share and "repair_risk" in held:
            top = threshold / max(share.exceeded_with(held["repair_risk"]), threshold / limit)
        else:
            part = held["share"] if "share" in held else chosen["share"]
            top = (1 - part) * threshold + part * limit
        return PredictiveChain(self.plant, risk, threshold, min(top, limit))

    def best(self, *extremes: PredictiveChain) -> PredictiveChain:
        """The optimum often lies at one of the `extremes`, replacement only or repair only, and else between them."""
        axes = {"risk": tuple(logit(_RISKS).tolist()), "threshold": (1e-3 * _STRETCH, _STRETCH), "share": (0.0, 1.0)}
        fixed = {*self.held, *(["share"] if {"repair_risk", "replace_above"} & self.held.keys() else [])}
        free = [name for name in axes if name not in fixed]
        if not free or (extremes and "share" in self.held):
            return extremes[0] if free else self.chain({})
        trials = {"risk": logit([1e-3, 0.03, 0.3]), "threshold": _STRETCH * np.array([0.4, 0.7, 0.9]), "share": [0.5]}
        if extremes:
            trials["risk"] = logit([each.risk for each in extremes])
            trials["threshold"] = np.array([_STRETCH * each.threshold / self.plant.limit for each in extremes])

        def at(position: Floats) -> PredictiveChain:
            return self.chain(dict(zip(free, position.tolist(), strict=True)))

        starts = list(product(*(trials[name] for name in free)))
        position, rate = lowest_in_box(lambda x: at(x).cost_rate(_SEARCH_CELLS), starts, [axes[name] for name in free])
        rivals = [each for each in extremes if "share" in free and each.cost_rate(_SEARCH_CELLS) <= rate * (1 + 1e-6)]
        return min(rivals, key=lambda each: each.cost_rate(_SEARCH_CELLS), default=at(position))


class _ByRisk(Inspections):
    def __init__(
        self, assets: SimulatedAssets, random: np.random.Generator, first: float, chain: PredictiveChain
    ) -> None:
        super().__init__(assets, random, math.inf, first)
        self._chain = chain

    @far_tails()
    def interval(self, which: Indices) -> Floats:
        wearing = self.assets.wearing
        return clock_to_next(wearing, self.assets.level[which], self._chain.risk) / wearing.clock.gain(0.0, 1.0)

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        chain = self._chain
        repaired = self.sort_out(which, record, repair_from=chain.threshold, replace_from=chain.replace_above)
        self.apply(repaired[self.assets.level[repaired] >= chain.threshold], "replacement", record)
