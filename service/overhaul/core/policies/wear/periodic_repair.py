"""Repair at even intervals, and replace at the n-th: the (n, T) policy of Mercier and Castro (2019)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from scipy.optimize import minimize_scalar

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.policies.wear.grids import period_rule
from overhaul.core.policies.wear.policy import CURVE, Plant, WearPolicy, at_edge
from overhaul.core.policies.wear.reward import Reward
from overhaul.core.simulated import Record, Schedule, SimulatedAssets
from overhaul.core.wear.level import after_repairs
from overhaul.core.wear.process import far_tails
from overhaul.core.wear.sampling import Inspections

_MOST_PERIODS, _MOST_SEARCHED = 1000, 100
_SETTLED = 1e-7
_LONGEST, _SHORTEST, _STRIDE = 30.0, 1e-3, 1.6  # of the periods tried, in typical lives


class PeriodicRepair(WearPolicy):
    name = "periodic_repair"
    summary = "Repair each `period`, and replace instead at the end of every `periods` of them. It needs a `reward`."
    variables = (
        Variable("periods", "The periods from one replacement to the next.", 5, valid=(1, _MOST_PERIODS), type=int),
        Variable("period", "The time between repairs.", 3),
    )
    costs = ("preventive", "replacement")

    def needed_costs(self, plant: Plant) -> Sequence[str]:
        if not plant.reward:
            message = f"is missing; {self.name} never looks at the wear, so only a reward can put a price on it. Give"
            raise InputError("reward", f"{message} one, or use periodic_inspection or predictive_inspection")
        return self.costs if plant.wearing.repairs else ("replacement",)

    @far_tails()
    def price(self, situation: Situation, policy: Policy) -> Pricing:
        plant = self.plant(situation)
        if unpriced := self.unpriced(plant, policy, "period"):
            return unpriced
        assert plant.reward
        cycles, given = _Cycles(plant, plant.reward), dict(policy.variables)
        if not plant.wearing.repairs:
            given["periods"] = _periods(plant, Policy(self.name, {"periods": 1} | given))
        periods, period = given.get("periods", 0), given.get("period")
        periods, cautions = math.inf if periods is None else periods, []
        if period is None:
            period, cautions = cycles.best_period(periods)
        profit, found = cycles.best(period, periods)
        if found == _MOST_SEARCHED and not periods:
            cautions.append(at_edge("number of periods", found))
        if math.isnan(profit):
            cautions.append(_NO_LONG_RUN)
        elif profit == -math.inf:
            cautions.append(Caution("infinite_loss", "The mean loss over so long a cycle is too large to represent."))
        curve = [(x, cycles.best(x, found)[0]) for x in (period * CURVE).tolist()] if found <= _MOST_SEARCHED else []
        return Pricing(
            Policy(self.name, {"periods": int(found) if found < math.inf else None, "period": period}),
            cycles.spending(found) / period,
            None,
            tuple({"period": x, "profit_rate": y} for x, y in curve if not math.isnan(y)),
            tuple(cautions),
            {"profit_rate": None if math.isnan(profit) else profit},
        )

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        condition, period = self.condition(situation, history), policy.variables["period"] or math.inf
        if condition.period.last[1] >= condition.wearing.gauge.limit:
            return NextWork(period, "corrective_replace")
        if (due_in := period - (condition.period.end - condition.period.start)) > 0:
            return NextWork(due_in)
        return NextWork(0.0, "replace" if len(condition.periods) >= _periods(self.plant(situation), policy) else "repair")

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        condition, period = self.condition(situation, situation.history or History()), policy.variables["period"]
        first = max((period or math.inf) - (condition.period.end - condition.period.start), 0)
        return _EveryPeriod(assets, random, period, first, _periods(self.plant(situation), policy), len(condition.periods))


def _periods(plant: Plant, policy: Policy) -> float:
    periods = policy.variables["periods"] or math.inf
    if periods != 1 and not plant.wearing.repairs:
        raise InputError("policy.periods", "must be 1, since the model has no `repair`")
    return periods


_NO_LONG_RUN = Caution(
    "no_long_run",
    "With no replacement the wear never settles in this model, so the profit has no long-run rate. Give `periods`, or "
    "leave it out to find the best.",
)


@dataclass(frozen=True)
class _Cycles:
    plant: Plant
    reward: Reward

    def spending(self, periods: float) -> float:
        """For each period: [(n − 1)·C_preventive + C_replacement]/n."""
        repair = self.plant.costs.get("preventive", 0.0)
        return repair + (self.plant.costs["replacement"] - repair) / periods

    def earnings(self, period: float) -> Iterator[float]:
        """The mean rate of reward in each period of a life, one by one, since the mean wear is a saw-tooth."""
        wearing, (shares, weights) = self.plant.wearing, period_rule(16)
        for number, nodes in zip(count(), after_repairs(wearing, period, most=16)):
            clocks = wearing.clock.gain(wearing.repair.age_after(number * period), period * shares)
            rate = nodes.weights @ self.reward.mean(wearing.process, nodes.levels[:, None], clocks) @ weights
            yield float(np.nan_to_num(rate, nan=-np.inf, neginf=-np.inf))

    def best(self, period: float, periods: float) -> tuple[float, float]:
        """The profit rate, and the number of periods: as given, or the best if that is 0. NaN if it has no limit."""
        total, previous, best = 0.0, math.nan, (-math.inf, 1.0)
        for number, rate in enumerate(islice(self.earnings(period), int(min(periods, _MOST_PERIODS)) or _MOST_SEARCHED), 1):
            total += rate
            profit = total / number - self.spending(number) / period
            # Once each period earns the same, the rest of the sum is known.
            if abs(rate - previous) <= _SETTLED * abs(rate) or rate == -math.inf:
                rest = (profit - rate + self.spending(math.inf) / period) * number if rate > -math.inf else 0.0
                lasting = rate - self.spending(math.inf) / period + rest / (periods or math.inf)
                if periods:
                    return (math.nan if lasting == -periods == -math.inf else lasting), periods
                return max(best, (profit, number), (lasting, math.inf), key=lambda pair: pair[0])
            if not periods and profit <= best[0] and rate < previous:
                return best
            best, previous = max(best, (profit, number)), rate
        return best if not periods else (profit if periods < math.inf else math.nan, periods)

    def best_period(self, periods: float) -> tuple[float, list[Caution]]:
        """Come down from long periods, which take few terms, then refine for each number of periods near the best."""
        life = self.plant.typical_life()
        tried: list[tuple[float, float, float]] = []
        for period in (life * _LONGEST / _STRIDE ** np.arange(math.log(_LONGEST / _SHORTEST, _STRIDE))).tolist():
            profit, found = self.best(period, periods)
            if math.isnan(profit):
                raise InputError("policy.periods", f"cannot be never here. {_NO_LONG_RUN.message}")
            tried.append((profit, period, found))
            if period < life and len(tried) > 2 and tried[-3][0] > tried[-2][0] > profit:
                break
        top = max(tried)
        if top in (tried[0], tried[-1]):
            return top[1], [at_edge("period", top[1])]
        top = self._refined(top[1], periods, _STRIDE)
        for side in (-1, 1) if not periods and top[2] < _MOST_SEARCHED / 4 else ():
            while top[2] + side >= 1 and (other := self._refined(top[1], top[2] + side, 2.0))[0] > top[0]:
                top = other
        return top[1], []

    def _refined(self, near: float, periods: float, factor: float) -> tuple[float, float, float]:
        def loss(shift: float) -> float:
            return float(np.nan_to_num(-self.best(near * factor**shift, periods)[0], nan=1e300, posinf=1e300))

        period = near * factor ** float(minimize_scalar(loss, bounds=(-1, 1), options={"xatol": 3e-3}).x)
        profit, found = self.best(period, periods)
        return profit, period, found


class _EveryPeriod(Inspections):
    def __init__(
        self,
        assets: SimulatedAssets,
        random: np.random.Generator,
        period: float,
        first: float,
        periods: float,
        present: int,
    ) -> None:
        super().__init__(assets, random, period, first)
        self._periods, self._present = periods, present

    def act(self, which: Indices, elapsed: Floats, failed: Flags, record: Record) -> None:
        replaced = self._present >= self._periods
        self.read_and_apply(which, "replacement" if replaced else "preventive", record)
        self._present = 1 if replaced else self._present + 1
