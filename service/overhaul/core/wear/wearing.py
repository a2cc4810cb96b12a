"""A wear model with its numbers in place."""

from dataclasses import dataclass

from overhaul.core.wear.gauge import Gauge
from overhaul.core.wear.process import Clock, Process
from overhaul.core.wear.repairs import Repair, RepairKind


@dataclass(frozen=True)
class Wearing:
    process: Process
    clock: Clock
    gauge: Gauge
    kind: RepairKind
    repair: Repair

    @property
    def repairs(self) -> bool:
        """Whether there is any maintenance short of replacement."""
        return bool(self.kind.parameters)

    @property
    def step(self) -> float:
        """The rounding that the likelihood allows for. Wear that may fall back needs no allowance."""
        return self.gauge.step if self.process.increasing else 0.0
