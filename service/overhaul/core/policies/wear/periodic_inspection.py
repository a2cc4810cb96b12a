"""Inspect at even intervals, and repair or replace by the level: the (M, T) policy of Mercier and Castro (2019)."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.numerics.minima import lowest_in_box
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.policies.wear.grids import extrapolated, refined
from overhaul.core.policies.wear.periodic_rates import LAST_PERIOD, PeriodicChain
from overhaul.core.policies.wear.policy import CURVE, THRESHOLDS, Plant, WearPolicy, at_edge, called_for
from overhaul.core.policies.wear.reward import LOSS_TOO_LARGE
from overhaul.core.simulated import Record, Schedule, SimulatedAssets
from overhaul.core.wear.process import calculated, far_tails
from overhaul.core.wear.sampling import Inspections

_SHARES = (1e-3, 1.0)  # the range of the threshold, as a share of the failure level
_LIVES = (1e-3, 30.0)  # and of the period, in typical lives
_STRETCH = 4.0  # makes a step in the share about as large as one in the logarithm of the period

_ENDLESS = Caution(
    "no_long_run",
    f"Under this policy an asset may run for over {LAST_PERIOD:,} periods with no replacement, and the rate is largely "
    "that of such very old assets. Do not plan on it; fit with the exponent held at 1, or use periodic_repair.",
)


class PeriodicInspection(WearPolicy):
    name = "periodic_inspection"
    interval = "period"
    summary = (
        "Inspect each `period`. Replace an asset that has reached `threshold`, and otherwise repair it, if the model "
        "has a `repair`. It is priced by a `reward`, or else by the costs `inspection` and `downtime`."
    )
    variables = (
        Variable("threshold", "The reading from which the asset is replaced.", 6, valid=THRESHOLDS),
        Variable("period", "The time between inspections.", 2),
    )
    costs = ("inspection", "preventive", "replacement", "corrective_replacement", "downtime")

    def plant(self, situation: Situation) -> Plant:
        plant = super().plant(situation)
        process = plant.wearing.process
        if not process.increasing and plant.wearing.repairs:
            message = f"{self.name} can only replace an asset whose wear may fall back. Leave out `repair` and its"
            raise InputError("model.repair", f"{message} parameters, or fit gamma_process or inverse_gaussian_process")
        if process.speed <= 0:
            raise InputError("model.parameters.drift", f"must be above 0 for {self.name}, or the asset may never wear")
        return plant

    def needed_costs(self, plant: Plant) -> Sequence[str]:
        plant.wearing.gauge.needed_limit()
        spared = ("inspection", "downtime") * bool(plant.reward) + ("preventive",) * (not plant.wearing.repairs)
        return [name for name in self.costs if name not in spared]

    @far_tails()
    def price(self, situation: Situation, policy: Policy) -> Pricing:
        plant = self.plant(situation)
        held = {"threshold": plant.wear_at(policy, "threshold")} if "threshold" in policy.variables else {}
        if unpriced := self.unpriced(plant, policy, "period"):
            return unpriced
        threshold, period, cautions = _best(plant, {**policy.variables, **held})
        (loss, _, spending, late), doubts = refined(
            PeriodicChain(plant, threshold, period).rates, _cells(plant), 16 * _cells(plant)
        )
        if late > 1e-3:
            doubts.append(_ENDLESS)
        if plant.reward and not loss < math.inf:
            loss = math.inf
            doubts.append(LOSS_TOO_LARGE)

        name, sign = ("profit_rate", -1) if plant.reward else ("cost_rate", 1)
        curve = [(x, loss if x == period else _loss(plant, threshold, x)) for x in (period * CURVE).tolist()]
        found = {"threshold": plant.wearing.gauge.reading(threshold), "period": period}
        return Pricing(
            Policy(self.name, found | dict(policy.variables)),
            max(float(calculated(spending)), 0.0),
            None,
            tuple({"period": x, name: sign * float(y)} for x, y in curve if math.isfinite(y)),
            (*cautions, *doubts),
            {"profit_rate": -float(loss)} if plant.reward else {},
        )

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        plant, condition = self.plant(situation), self.condition(situation, history)
        period, wear = policy.variables["period"] or math.inf, condition.period.last[1]
        if action := called_for(wear, plant.wearing.gauge.limit, plant.wear_at(policy, "threshold")):
            return NextWork(period, action)
        if plant.wearing.repairs and condition.period.readings:
            return NextWork(period, "repair")
        return NextWork.after(period - condition.idle, "inspect")

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        threshold = self.plant(situation).wear_at(policy, "threshold")
        return _ByThreshold(
            assets, random, policy.variables["period"] or math.inf, self.first_due(situation, policy), threshold
        )


def _cells(plant: Plant) -> int:
    """On the coarsest grid. An even clock needs one matrix only, so it can afford more."""
    return 32 if plant.wearing.clock.exponent == 1 else 16


def _loss(plant: Plant, threshold: float, period: float) -> float:
    chain, cells = PeriodicChain(plant, threshold, period, rough=True), _cells(plant)
    return float(extrapolated(chain.rates(cells), chain.rates(2 * cells))[0])


def _best(plant: Plant, held: dict[str, float]) -> tuple[float, float, list[Caution]]:
    """The threshold, as wear, and the period."""
    life = 1.0 if "period" in held else plant.typical_life()
    axes = {
        "threshold": (_STRETCH * np.array([0.3, 0.6, 0.85]), (_STRETCH * _SHARES[0], _STRETCH * _SHARES[1])),
        "period": (
            np.log([0.03, 0.1, 0.2, 0.35, 0.55, 0.85, 1.3, _LIVES[1]]),
            (math.log(_LIVES[0]), math.log(_LIVES[1])),
        ),
    }
    free = {name: axis for name, axis in axes.items() if name not in held}

    def variables(position: Floats) -> tuple[float, float]:
        chosen = dict(zip(free, position.tolist(), strict=True))
        threshold = held.get("threshold") or plant.limit * chosen["threshold"] / _STRETCH
        return threshold, held.get("period") or life * math.exp(chosen["period"])

    if not free:
        return *variables(np.empty(0)), []
    starts = list(product(*(trials for trials, _ in free.values())))
    position, _ = lowest_in_box(lambda x: _loss(plant, *variables(x)), starts, [bounds for _, bounds in free.values()])
    threshold, period = variables(position)
    unbounded = "period" in free and position[-1] in free["period"][1]
    return threshold, period, [at_edge("period", period)] * unbounded


class _ByThreshold(Inspections):
    def __init__(
        self, assets: SimulatedAssets, random: np.random.Generator, period: float, first: float, threshold: float
    ) -> None:
        super().__init__(assets, random, period, first)
        self._threshold = threshold

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        repair_from = 0.0 if self.assets.wearing.repairs else np.inf
        self.sort_out(which, record, repair_from=repair_from, replace_from=self._threshold)
