"""The level just after each repair, where it was not read: one filter for every design of readings.

Each hidden level is held on nodes, which are weighted by what was seen next. Periods whose levels do not depend on
each other are taken together, so the work goes by the longest run of linked repairs and not by their number.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from overhaul.core.numerics.arrays import Floats, Indices, log
from overhaul.core.wear.draws import Gains, Shares, Sight, spread_out, unseen
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.repairs import Share
from overhaul.core.wear.timeline import Timeline
from overhaul.core.wear.wearing import Wearing


class Filter:
    """`most` nodes carry a level into the next draw. `fineness` multiplies those of the last period of all."""

    def __init__(self, wearing: Wearing, timeline: Timeline, most: int = 12, fineness: int = 1) -> None:
        self._wearing, self._timeline, self._most, self._fineness = wearing, timeline, most, fineness
        self._moves = timeline.moves(wearing)
        self._seen, self._clock, self._failed = timeline.first_sights(wearing)
        self._read = ~np.isnan(timeline.level)
        self._linked = timeline.repaired & np.roll(~self._read, 1) & (self._moves.keep > 0)
        index = np.arange(self._linked.size)
        depth = index - np.maximum.accumulate(np.where(self._linked, 0, index))
        repaired = np.flatnonzero(timeline.repaired)
        repaired = repaired[np.argsort(depth[repaired], kind="stable")]
        self._stages = np.split(repaired, np.flatnonzero(np.diff(depth[repaired])) + 1) if repaired.size else []
        self._ceilings = self._highest_levels()

    def stages(self) -> Iterator[tuple[Nodes, float]]:
        """The laws of the levels at the start of some periods, which own them, and what they add to the likelihood."""
        nodes = Nodes.certain(np.empty(0))
        for periods in self._stages:
            if self._linked[periods[0]]:
                nodes = replace(nodes, owners=nodes.owners + 1)
                nodes = nodes.where(np.isin(nodes.owners, periods))
            else:
                nodes = Nodes.certain(np.nan_to_num(self._timeline.level[periods - 1]), periods)
            read = self._read[nodes.owners]
            evidence = self._read_after(nodes.where(read)).normalised()[1] if read.any() else 0.0
            nodes, more = self._hidden(nodes.where(~read)).normalised() if not read.all() else (nodes.where(~read), 0.0)
            yield nodes, evidence + more

    def _highest_levels(self) -> Floats:
        """Wear that only grows bounds each hidden level by the readings that follow. The rules end at those bounds."""
        if not self._wearing.process.increasing:
            return np.full(self._seen.size, np.inf)
        moves, bound = (
            self._moves,
            np.where(self._read, self._timeline.level, np.where(self._failed, np.nan, self._seen)),
        )
        ceilings = np.where(np.isnan(bound), np.inf, bound + self._wearing.step)
        binds = self._linked & (~self._read | (moves.clock * moves.factor > 0)) & (self._wearing.repair.share is None)
        for stage in reversed(self._stages):
            later = stage[binds[stage]]
            ceilings[later - 1] = np.minimum(
                ceilings[later - 1], (ceilings[later] - moves.shift[later]) / moves.keep[later]
            )
        return ceilings

    def _gains(self, nodes: Nodes, step: float = 0.0) -> tuple[Gains, Floats, Floats]:
        """The draw, the offset and the factor that take each node through the next repair."""
        moves, at = self._moves, nodes.owners
        total = moves.knot[at] - np.where(np.isnan(moves.origin[at]), nodes.levels, moves.origin[at])
        gains = Gains(self._wearing.process, moves.clock[at], total, moves.rest[at], step)
        return gains, moves.keep[at] * nodes.levels + moves.shift[at], np.full(at.size, moves.factor)

    def _thinned(self, nodes: Nodes) -> Nodes:
        drawn = self._moves.clock[nodes.owners] > 0
        return Nodes.joined([nodes.where(~drawn), nodes.where(drawn).reduced(self._most)])

    def _hidden(self, nodes: Nodes) -> Nodes:
        nodes, share = self._thinned(nodes), self._wearing.repair.share
        if share is None:
            return _after(nodes, spread_out(*self._gains(nodes), self._next_sight(nodes.owners), self._finer(nodes)))
        nodes = _after(nodes, spread_out(*self._gains(nodes), unseen(nodes.owners.size))).normalised()[0]
        nodes = nodes.reduced(2 * self._most)
        count, sight = nodes.owners.size, self._next_sight(nodes.owners)
        return _after(nodes, spread_out(Shares(share, count), np.zeros(count), nodes.levels, sight, self._finer(nodes)))

    def _finer(self, nodes: Nodes) -> int:
        last = nodes.owners.max() == self._read.size - 1
        return max(self._fineness // nodes.owners.size, min(self._fineness, 2)) if last else 1

    def _next_sight(self, periods: Indices) -> Sight:
        process, step = self._wearing.process, self._wearing.step
        seen, clock, failed = self._seen[periods], self._clock[periods], self._failed[periods]
        read = ~np.isnan(seen) & ~failed

        def weigh(rows: Indices, gaps: Floats) -> Floats:
            weights, is_read, is_failed = np.zeros(gaps.shape), read[rows], failed[rows]
            weights[is_read] = process.log_density_as_read(gaps[is_read], clock[rows[is_read], None], step)
            if is_failed.any():
                weights[is_failed] = log(process.reached(gaps[is_failed], clock[rows[is_failed], None]))
            return weights

        variance = np.where(read, process.scatter * clock + step**2 / 6, np.inf)
        seen = np.nan_to_num(seen)
        return Sight(seen, weigh, seen - process.speed * clock, variance, ceiling=self._ceilings[periods])

    def _read_after(self, nodes: Nodes) -> Nodes:
        """Weights for repairs with a reading after them. One that the level before it fixes adds nothing."""
        if share := self._wearing.repair.share:
            nodes = self._thinned(nodes)
            sight = _shrunk_to(self._timeline.level[nodes.owners], share, self._wearing.step)
            return _after(nodes, spread_out(*self._gains(nodes), sight))
        gains, offset, factor = self._gains(nodes, self._wearing.step)
        z = (self._timeline.level[nodes.owners] - offset) / factor
        density = gains.log_density(np.arange(z.size), z[:, None], (gains.high - z)[:, None])[:, 0] - log(factor)
        return replace(nodes, log_weights=nodes.log_weights + np.where(self._moves.clock[nodes.owners] > 0, density, 0))


def _after(nodes: Nodes, spread: Nodes) -> Nodes:
    """The nodes that were spread out from each of `nodes`, with their owners and weights."""
    return Nodes(nodes.owners[spread.owners], spread.levels, nodes.log_weights[spread.owners] + spread.log_weights)


def _shrunk_to(after: Floats, share: Share, step: float) -> Sight:
    """A level x is seen through δx = `after`, whose density is q(after/x)/|x|."""
    after = np.maximum(after, step / 4) if step else after

    def weigh(rows: Indices, gaps: Floats) -> Floats:
        # Rounding can make the two readings equal, where q is 0 or infinite.
        gaps = np.where(gaps < 0, gaps, -step / 4) if step else gaps
        before = after[rows, None] - gaps
        return share.log_density(after[rows, None] / before, -gaps / before) - log(np.abs(before))

    likely = after / share.mean
    floor, ceiling = np.where(after > 0, after, -np.inf), np.where(after > 0, np.inf, after)
    return Sight(after, weigh, likely, (likely / share.mean) ** 2 * share.variance, floor, ceiling)
