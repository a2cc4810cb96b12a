"""The long run of predictive inspection, from the chain of levels just after each inspection."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from overhaul.core.numerics.arrays import Floats
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.wear.grids import extrapolated, grown_onto, shared_down, visits_from
from overhaul.core.policies.wear.policy import Plant
from overhaul.core.wear.process import calculated
from overhaul.core.wear.wearing import Wearing

ACTIONS = ("none", "repair", "failed_repair", "replace", "corrective_replace")

_LAW_POINTS = 21


def clock_to_next(wearing: Wearing, levels: Floats, risk: float | Floats) -> Floats:
    """The gain of the clock by which an asset at each level has failed with probability `risk`."""
    return wearing.process.clock_for(_room(wearing, levels), risk)


def _room(wearing: Wearing, levels: Floats) -> Floats:
    """The wear that is left until failure, but never quite none."""
    return np.maximum(wearing.gauge.limit - levels, 1e-9 * wearing.gauge.limit)


@dataclass(frozen=True)
class PredictiveChain:
    """Levels are wear. The nodes M(1 − (1 − u)²), u even, crowd towards the threshold M, where intervals shrink."""

    plant: Plant
    risk: float
    threshold: float
    replace_above: float

    def cost_rate(self, cells: int) -> float:
        """Extrapolated from half as many cells. Every other node is a node of that grid."""
        nodes = self._nodes(cells)
        intervals = self._intervals(nodes)
        coarse, fine = (self._rates(nodes[::stride], intervals[:, ::stride], law=False) for stride in (2, 1))
        return float(extrapolated(coarse, fine)[0])

    def rates(self, cells: int) -> Floats:
        """The cost rate twice, then what `long_run` reads."""
        nodes = self._nodes(cells)
        return self._rates(nodes, self._intervals(nodes), law=True)

    def long_run(self, rates: Floats) -> dict[str, Any]:
        """The fields of an answer. The law is that of the reading just after an inspection and any action."""
        _, _, interval, downtime, mean, *shares = np.maximum(calculated(rates), 0).tolist()
        actions, at_most = np.minimum(shares[: len(ACTIONS)], 1), np.minimum(shares[len(ACTIONS) :], 1)
        reading = self.plant.wearing.gauge.reading
        return {
            "mean_interval": interval,
            "downtime_share": min(downtime, 1.0),
            "action_shares": dict(zip(ACTIONS, actions.tolist(), strict=True)),
            "stationary_level": {
                "mean": reading(mean),
                "levels": reading(self._law_levels).tolist(),
                "cumulative": np.maximum.accumulate(at_most).tolist(),
            },
        }

    @cached_property
    def _law_levels(self) -> Floats:
        return np.linspace(0, self.threshold, _LAW_POINTS)

    def _nodes(self, cells: int) -> Floats:
        return self.threshold * (1 - np.linspace(1, 0, cells + 1) ** 2)

    def _intervals(self, nodes: Floats) -> Floats:
        """From each node, on the clock: the interval τ, and the downtime ∫ P(failed by t) dt within it.

        The integral starts where that probability is 1e-7 of the risk, or steady wear would slip between its nodes.
        """
        wearing, (shares, weights) = self.plant.wearing, unit_rule(16)
        first, last = clock_to_next(wearing, nodes, self.risk * np.array([[1e-7], [1.0]]))
        clocks = first[:, None] + (last - first)[:, None] * shares
        failed = wearing.process.above(_room(wearing, nodes)[:, None], clocks)
        return np.array([last, failed @ weights * (last - first)])

    def _rates(self, nodes: Floats, intervals: Floats, *, law: bool) -> Floats:
        """Cost and time are totals over the visits between two renewals, (I − Kᵀ)⁻¹e₀."""
        wearing, costs, share = self.plant.wearing, self.plant.costs, self.plant.wearing.repair.share
        clocks = intervals[0]
        steps, repaired = grown_onto(nodes, wearing.process, nodes, clocks), np.zeros(nodes.size)
        replaced = np.maximum(wearing.process.above(self.replace_above - nodes, clocks) - self.risk, 0)
        left = steps.sum(axis=1)
        zone = (
            self.threshold + (self.replace_above - self.threshold) * (1 - np.cos(np.linspace(0, np.pi, nodes.size))) / 2
        )
        into_zone = np.zeros(steps.shape)
        if share and self.replace_above > self.threshold:
            into_zone = grown_onto(zone, wearing.process, nodes, clocks)
            steps = steps + into_zone @ shared_down(zone, share, nodes)
            repaired = steps.sum(axis=1) - left
        failed_repair = np.maximum(into_zone.sum(axis=1) - repaired, 0)
        failed = np.maximum(1 - left - repaired - failed_repair - replaced, 0)

        visits = visits_from(np.eye(1, nodes.size)[0], steps)
        actions = np.array([left, repaired, failed_repair, replaced, failed]) @ visits
        time, downtime = intervals @ visits / float(wearing.clock.gain(0.0, 1.0))
        repair = costs.get("preventive", 0.0)
        prices = [
            0,
            repair,
            repair + costs.get("failed_repair_extra", 0.0),
            costs["replacement"],
            costs["corrective_replacement"],
        ]
        count = visits.sum()
        rate = (costs["inspection"] * count + actions @ prices + costs["downtime"] * downtime) / time
        if not law:
            return np.array([rate])
        at_most = 1 + visits @ wearing.process.below(self._law_levels - nodes[:, None], clocks[:, None])
        if share:
            at_most += visits @ into_zone @ share.below(self._law_levels / zone[:, None])
        return np.array(
            [rate, rate, time / count, downtime / time, visits @ nodes / count, *actions / count, *at_most / count]
        )
