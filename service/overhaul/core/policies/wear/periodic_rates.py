"""The long-run rates of inspection at even intervals, from the chain of levels just after each inspection."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from overhaul.core.numerics.arrays import TINY, Floats
from overhaul.core.numerics.panels import unit_rule
from overhaul.core.policies.wear.grids import grown_onto, hat_weights, shared_down, visits_from
from overhaul.core.policies.wear.policy import Plant
from overhaul.core.wear.repairs import Share

LAST_PERIOD = 10_000
"""Beyond it, the clock is taken to keep the pace that it has then."""


@dataclass(frozen=True)
class PeriodicChain:
    """Levels lie on an even grid up to `threshold`, of a multiple of 16 cells. A `rough` chain is for searching."""

    plant: Plant
    threshold: float
    period: float
    rough: bool = False

    def rates(self, cells: int) -> Floats:
        """For each unit of time: the spending less the reward, the two added in size, and the spending alone.

        Last comes the share of the time that is spent beyond `LAST_PERIOD`.
        """
        new = self._cells_below_new(cells)
        nodes, mass = self.threshold * np.arange(-new, cells - new + 1) / (cells - new), np.eye(1, cells + 1, new)[0]
        totals, late, wearing = np.zeros(3), 0.0, self.plant.wearing
        for number, count in self._blocks():
            age = wearing.repair.age_after(number * self.period)
            steps = self._steps(nodes, age) if wearing.process.increasing else self._wandering_steps(nodes, age)
            visits, mass = (visits_from(mass, steps), 0 * mass) if count is None else _repeated(mass, steps, count)
            visited = visits > 1e-14 * visits.sum()
            totals += visits[visited] @ self._outcomes(nodes[visited], steps[visited].sum(axis=1), age)
            late += visits.sum() * self.period * (number >= LAST_PERIOD)
            if not mass.sum() > (1e-5 if self.rough else 1e-9):
                break
        time, spending, reward = totals
        return np.asarray(np.array([spending - reward, spending + abs(reward), spending, late]) / time)

    def _cells_below_new(self, cells: int) -> int:
        """Wear that may fall back gets as far as d below that of a new asset with probability exp(−2·d·drift/σ²)."""
        process = self.plant.wearing.process
        depth = 0.0 if process.increasing else 4 * process.scatter / process.speed
        return cells // 16 * min(math.ceil(16 * depth / (depth + self.threshold)), 15)

    def _blocks(self) -> Iterator[tuple[float, int | None]]:
        """Runs of periods taken as alike: the number of the middle one, and how many, or `None` for all the rest."""
        wearing, done = self.plant.wearing, 0
        while wearing.clock.exponent != 1 and wearing.repair.kept_time and done < LAST_PERIOD:
            growth = (4 if done < 40 else 1) if self.rough else (25 if done < 400 else 4)
            count = 1 + done // growth
            yield done + (count - 1) / 2, count
            done += count
        yield done, None

    def _outcomes(self, levels: Floats, stays: Floats, age: Floats) -> Floats:
        """The length, spending and reward of a period from each level, which ends in no replacement with `stays`."""
        plant, process, clock = self.plant, self.plant.wearing.process, self.plant.wearing.clock
        costs, (shares, weights) = plant.costs, unit_rule(10 if self.rough else 32)
        whole, clocks = clock.gain(age, self.period), clock.gain(age, self.period * shares)
        failed = process.reached(plant.limit - levels, whole)
        spending = costs.get("inspection", 0.0) + costs["replacement"] * (1 - stays - failed)
        spending += costs["corrective_replacement"] * failed
        if plant.wearing.repairs:
            spending += costs["preventive"] * stays
        if plant.reward:
            reward = plant.reward.mean(process, levels[:, None], clocks) @ weights * self.period
        else:
            reward = np.zeros(levels.size)
            spending += (
                costs["downtime"] * (process.reached(plant.limit - levels[:, None], clocks) @ weights) * self.period
            )
        return np.column_stack([np.full(levels.size, self.period), spending, reward])

    def _wandering_steps(self, nodes: Floats, age: Floats) -> Floats:
        """With no repair, for wear that may have met the failure level on the way. The lowest node takes all below."""
        process, clock = self.plant.wearing.process, self.plant.wearing.clock.gain(age, self.period)
        steps, room = grown_onto(nodes, process, nodes, clock), self.plant.limit - nodes
        steps[:, 0] += process.below(nodes[0] - nodes, clock)
        return steps * (1 - process.reached_between(room[:, None], room, clock))

    def _steps(self, nodes: Floats, age: Floats) -> Floats:
        """From node to node, where the level y + D before any action is below the threshold.

        The level goes to y + kept_gain·D₁, where D₁ is the part of D that is gained in the time kept.
        """
        wearing, cells = self.plant.wearing, nodes.size - 1
        process, repair, room = wearing.process, wearing.repair, nodes[::-1]
        kept = repair.kept_time * self.period
        first, rest = wearing.clock.gain(age, kept), wearing.clock.gain(age + kept, self.period - kept)
        # On an even grid only the distance between nodes matters, and P(D < min(a, b)) = min(P(D < a), P(D < b)).
        apart = np.maximum(np.arange(cells + 1) - np.arange(cells + 1)[:, None], 0)
        gains = np.minimum(nodes / max(repair.kept_gain, TINY), self.threshold)
        below, mean_below = (
            np.minimum(function(gains, first)[apart], function(room, first)[:, None])
            for function in (process.below, process.mean_below)
        )
        mean_below = nodes[:, None] * below + repair.kept_gain * mean_below
        if rest:
            # Each cell counts by the chance that the rest of the period's wear, on top of it, stays below too.
            stays = -np.diff(process.shortfall(room, rest)) / nodes[1]
            below, mean_below = (
                np.cumsum(np.diff(each, prepend=0) * np.append(0, stays), axis=1) for each in (below, mean_below)
            )
        steps = hat_weights(nodes, below, mean_below)
        steps *= (process.below(room, first + rest) / np.maximum(steps.sum(axis=1), TINY))[:, None]
        if repair.share or repair.kept_level < 1:
            return steps @ _shrunk(cells, repair.kept_level, repair.share)
        return steps


@lru_cache(maxsize=8)
def _shrunk(cells: int, kept: float, share: Share | None) -> Floats:
    """From node to node of an even grid, when a random `share` of the level is left, or else the share `kept`."""
    nodes = np.arange(cells + 1.0)
    return shared_down(nodes, share, nodes) if share else np.maximum(1 - np.abs(kept * nodes[:, None] - nodes), 0)


def _repeated(mass: Floats, steps: Floats, count: int) -> tuple[Floats, Floats]:
    """The visits in `count` steps, and the mass after them."""
    if count > mass.size:
        after = mass @ np.linalg.matrix_power(steps * (1 - 1e-9), count)
        return visits_from(mass - after, steps * (1 - 1e-9)), after
    visits = np.zeros(mass.size)
    for _ in range(count):
        visits, mass = visits + mass, mass @ steps
    return visits, mass
