"""What is known of an asset's wear, and the remaining life that follows."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import quad

from overhaul.core.errors import InputError, within
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.numerics.arrays import Floats, log
from overhaul.core.wear.filter import Filter
from overhaul.core.wear.lives import Levels
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.periods import Period, Reader, Records, smallest_gap
from overhaul.core.wear.process import calculated, far_tails
from overhaul.core.wear.timeline import Timeline
from overhaul.core.wear.wearing import Wearing

_HAZARDS = (1e-10, 1e-4, 0.05, 0.7, 3.0, 10.0, 35.0)  # where the integral of the survival function is split


def present_life(wearing: Wearing, history: History) -> Records:
    """The periods since the asset was last new. There is at least one."""
    gauge = wearing.gauge
    step = (gauge.step or smallest_gap([history], gauge)) if wearing.process.increasing else None
    with within("history"):
        records = Reader(history, gauge, wearing.kind, step).present_life()
        if not records.periods:
            message = f"with the start {history.start!r} the wear is unknown until it is read; add a reading"
            raise InputError("events", f"{message}, or use the start 'new'")
    return records


@dataclass(frozen=True)
class Condition:
    """An asset's present period, and the periods of its life before that."""

    wearing: Wearing
    periods: list[Period]

    @property
    def period(self) -> Period:
        return self.periods[-1]

    @property
    def idle(self) -> float:
        """The time since the last reading, repair or renewal."""
        return self.period.end - self.period.last[0]

    def age_at(self, time: float) -> float:
        start = self.period.start
        return time - start + (float(self.wearing.repair.age_after(start)) if self.period.repaired else start)

    @far_tails()
    def base(self) -> Nodes:
        """The law of the wear at the start of the present period."""
        if not math.isnan(self.period.level):
            return Nodes.certain(np.array([self.period.level]))
        stages = Filter(self.wearing, Timeline(self.periods), most=32, fineness=48).stages()
        nodes = Nodes.joined([nodes.where(nodes.owners == len(self.periods) - 1) for nodes, _ in stages])
        return Nodes(0 * nodes.owners, calculated(nodes.levels), nodes.log_weights)

    def life(self) -> "WearLife":
        return WearLife(self.wearing, *self._last_known())

    def levels(self, asset: int) -> Levels:
        nodes, age, idle = self._last_known()
        each = np.ones(nodes.levels.size)
        return Levels(np.full(each.size, asset), nodes.weights, nodes.levels, age * each, idle * each)

    def _last_known(self) -> tuple[Nodes, float, float]:
        """The law of the wear at the last reading, repair or renewal, the age then, and the time since."""
        time, level = self.period.last
        return self.base() if math.isnan(level) else Nodes.certain(np.array([level])), self.age_at(time), self.idle


class WearLife(RemainingLife):
    """From a level that was known `idle` ago, at `age`. A failure is silent, so it may have come since then."""

    def __init__(self, wearing: Wearing, nodes: Nodes, age: float, idle: float) -> None:
        self._wearing, self._levels, self._weights, self._age, self._idle = (
            wearing,
            nodes.levels,
            nodes.weights,
            age,
            idle,
        )
        self._nodes = nodes
        self._distances = wearing.gauge.needed_limit() - nodes.levels
        if (self._distances <= 0).all():
            self.action = "corrective_replace"

    @cached_property
    def mean(self) -> float:
        """∫ P(still working at t) dt, in pieces between quantiles, over log t."""
        if (already := self.hazard(0.0)) == math.inf:
            return 0.0
        if self._wearing.process.speed <= 0:
            return math.inf
        times = [self._time_at(already + hazard) for hazard in _HAZARDS]
        if times[-1] == math.inf:
            return math.inf

        def integrand(log_time: float) -> float:
            return math.exp(log_time - self.hazard(math.exp(log_time)) + already)

        pieces = (
            quad(integrand, low, high, epsabs=1e-9 * times[3], epsrel=1e-9, limit=15, full_output=True)[0]
            for low, high in pairwise(log(np.maximum(times, 1e-300)).tolist())
        )
        return math.exp(-already) * (times[0] + float(sum(pieces)))

    @property
    def state(self) -> dict[str, float]:
        with far_tails():
            wear = calculated(self._weights @ self._levels + self._wearing.process.speed * self._clock(0.0))
        return {"level": self._wearing.gauge.reading(float(wear)), "failed_probability": self.failure_probability(0)}

    def overdue_by(self, p: float) -> float:
        return max(self._idle - WearLife(self._wearing, self._nodes, self._age, 0.0).quantile(p), 0.0)

    def _time_at(self, hazard: float) -> float:
        return 0.0 if hazard <= self.hazard(0.0) else super()._time_at(hazard)

    @far_tails()
    def hazard(self, horizon: float) -> float:
        process, clock = self._wearing.process, self._clock(horizon)
        failed = float(calculated(self._weights @ process.reached(self._distances, clock)))
        if failed < 0.5:
            return -math.log1p(-failed) if failed > 1e-280 else 0.0
        return -float(log(calculated(self._weights @ process.not_reached(self._distances, clock))))

    def typical_time(self) -> float:
        return self._age + self._idle or 1.0

    def _clock(self, horizon: float) -> Floats:
        return self._wearing.clock.gain(self._age, self._idle + horizon)
