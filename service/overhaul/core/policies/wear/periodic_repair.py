"""Repair at even intervals, and replace at the n-th: the (n, T) policy of Mercier and Castro (2019)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation, Variable
from overhaul.core.policies.wear.policy import CURVE, Plant, WearPolicy, at_edge
from overhaul.core.policies.wear.reward import LOSS_TOO_LARGE, Reward
from overhaul.core.simulated import Record, Schedule, SimulatedAssets
from overhaul.core.wear.level import after_repairs
from overhaul.core.wear.process import far_tails
from overhaul.core.wear.sampling import Inspections

_MOST_PERIODS, _MOST_SEARCHED = 1000, 60
_SETTLED = 1e-7
_LONGEST, _SHORTEST, _STRIDE = 30.0, 1e-3, 1.6  # of the periods tried, in typical lives


_NO_LONG_RUN = Caution(
    "no_long_run",
    "With no replacement the wear never settles in this model, so the profit has no long-run rate. Give `periods`, or "
    "leave it out to find the best.",
)


class PeriodicRepair(WearPolicy):
    name = "periodic_repair"
    interval = "period"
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
        cycles, period = _Cycles(plant, plant.reward), policy.variables.get("period")
        given = _periods(plant, policy) if "periods" in policy.variables else None if plant.wearing.repairs else 1
        best, cautions = cycles.best(given) if period is None else (cycles.at(period, given), [])
        if given is None and best.periods == _MOST_SEARCHED:
            cautions.append(at_edge("number of periods", best.periods))
        if math.isnan(best.profit):
            cautions.append(_NO_LONG_RUN)
        elif best.profit == -math.inf:
            cautions.append(LOSS_TOO_LARGE)
        others = (best.period * CURVE).tolist() if math.isfinite(best.profit) else []
        curve = [cycles.at(period, best.periods) for period in others if not _MOST_SEARCHED < best.periods < math.inf]
        return Pricing(
            Policy(
                self.name, {"periods": int(best.periods) if best.periods < math.inf else None, "period": best.period}
            ),
            cycles.spending(best.periods) / best.period,
            None,
            tuple({"period": each.period, "profit_rate": each.profit} for each in curve if math.isfinite(each.profit)),
            tuple(cautions),
            {"profit_rate": None if math.isnan(best.profit) else best.profit},
        )

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        condition, period = self.condition(situation, history), policy.variables["period"] or math.inf
        if condition.period.last[1] >= condition.wearing.gauge.limit:
            return NextWork(period, "corrective_replace")
        work = "replace" if len(condition.periods) >= _periods(self.plant(situation), policy) else "repair"
        return NextWork.after(period - condition.period.length, work)

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        condition = self.condition(situation, situation.history or History())
        period, periods = policy.variables["period"] or math.inf, _periods(self.plant(situation), policy)
        first = max(period - condition.period.length, 0)
        return _EveryPeriod(assets, random, period, first, periods, len(condition.periods))


def _periods(plant: Plant, policy: Policy) -> float:
    periods = policy.variables["periods"] or math.inf
    idle = policy.variables.get("period", 0) is None
    if periods != 1 and not plant.wearing.repairs and not idle:
        raise InputError("policy.periods", "must be 1, since the model has no `repair`")
    return periods


class _Cycle(NamedTuple):
    profit: float
    """For each unit of time; NaN if it has no limit."""
    period: float
    periods: float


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
        wearing, (shares, weights) = self.plant.wearing, unit_rule(16)
        for number, nodes in zip(count(), after_repairs(wearing, period, most=16)):
            clocks = wearing.clock.gain(wearing.repair.age_after(number * period), period * shares)
            rate = nodes.weights @ self.reward.mean(wearing.process, nodes.levels[:, None], clocks) @ weights
            yield float(np.nan_to_num(rate, nan=-np.inf, neginf=-np.inf))

    def lives(self, period: float, most: int) -> Iterator[_Cycle]:
        """The cycles of 1, 2, … periods, up to `most`. Once each period earns the same, an endless one comes last."""
        total, previous = 0.0, math.nan
        for number, rate in enumerate(islice(self.earnings(period), most), 1):
            total += rate
            yield _Cycle(total / number - self.spending(number) / period, period, number)
            if rate == -math.inf or abs(rate - previous) <= _SETTLED * abs(rate):
                yield _Cycle(rate - self.spending(math.inf) / period, period, math.inf)
                return
            previous = rate

    def at(self, period: float, periods: float | None) -> _Cycle:
        """With `None`, the best number of periods."""
        if periods is None:
            best = _Cycle(-math.inf, period, 1)
            for cycle in self.lives(period, _MOST_SEARCHED):
                # Wear that slows with age may make up later for a poor stretch, so look on for a while.
                if cycle.periods > 1.5 * best.periods + 1 and cycle.profit <= best.profit:
                    break
                best = cycle if cycle.profit > best.profit else best
            return best
        *earlier, last = self.lives(period, int(min(periods, _MOST_PERIODS)))
        if last.periods < periods:
            return _Cycle(math.nan, period, periods)
        if last.periods == periods or last.profit == -math.inf:
            return last._replace(periods=periods)
        share = earlier[-1].periods / periods
        return _Cycle(share * earlier[-1].profit + (1 - share) * last.profit, period, periods)

    def best(self, periods: float | None) -> tuple[_Cycle, list[Caution]]:
        """Come down from long periods, which take few terms, then refine for each number of periods near the best."""
        life = self.plant.typical_life()
        tried: list[_Cycle] = []
        for period in (life * _LONGEST / _STRIDE ** np.arange(math.log(_LONGEST / _SHORTEST, _STRIDE))).tolist():
            tried.append(self.at(period, periods))
            if math.isnan(tried[-1].profit):
                raise InputError("policy.periods", f"cannot be never here. {_NO_LONG_RUN.message}")
            if period < life and tried[-3].profit > tried[-2].profit > tried[-1].profit:
                break
        if (top := max(tried)) in (tried[0], tried[-1]):
            return top, [at_edge("period", top.period)]
        top = self._refined(top.period, periods)
        for side in (-1, 1) if periods is None and top.periods < _MOST_SEARCHED / 4 else ():
            while top.periods + side and (other := self._refined(top.period, top.periods + side)) > top:
                top = other
        return top, []

    def _refined(self, near: float, periods: float | None) -> _Cycle:
        def loss(shift: float) -> float:
            return float(np.nan_to_num(-self.at(near * 2**shift, periods).profit, nan=1e150, posinf=1e150))

        shift = float(minimize_scalar(loss, bounds=(-1, 1), options={"xatol": 3e-3}).x)
        return self.at(near * 2**shift, periods)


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
