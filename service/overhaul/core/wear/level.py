"""The law of the wear at a given time, under repairs at even intervals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, islice, pairwise
from typing import Self

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.law import Law, Quantity
from overhaul.core.numerics.arrays import Floats, Indices, log
from overhaul.core.wear.draws import Draws, Gains, Shares, Sight, spread_out, unseen
from overhaul.core.wear.nodes import Nodes
from overhaul.core.wear.process import Numbers, calculated, far_tails
from overhaul.core.wear.wearing import Wearing

_MOST_LINKED_REPAIRS = 1000
_MOST_NODES = 40
_ROWS_AT_ONCE = 400

_APPROXIMATE = Caution(
    "approximate",
    "Under this repair the law of the level has no closed form. Its mean and variance are exact; a probability is "
    "usually right to 0.001, and to about 0.01 for wear that comes in a few large jumps.",
)


def after_repairs(wearing: Wearing, period: float, most: int) -> Iterator[Nodes]:
    """Gauss rules of `most` nodes for the wear of a new asset, and then just after each repair."""
    repair, nodes = wearing.repair, Nodes.unworn()
    shares = (
        _rule(Shares(repair.share, 1)).reduced(most) if repair.share else Nodes.certain(np.array([repair.kept_level]))
    )
    for number in count():
        yield nodes
        nodes = _combined(_before_share(wearing, nodes, number * period, period, most), shares, np.multiply, most)


def _before_share(wearing: Wearing, nodes: Nodes, start: float, period: float, most: int) -> Nodes:
    """From the wear at the `start` of a period to what the repair at its end takes a share of."""
    repair = wearing.repair
    gains = _rule(
        Gains(wearing.process, wearing.clock.gain(repair.age_after(start), repair.kept_time * period).reshape(1))
    )
    return _combined(nodes, gains, lambda level, gain: level + repair.kept_gain * gain, most)


def _rule(draws: Draws) -> Nodes:
    return spread_out(draws, np.zeros(1), np.ones(1), unseen(1)).normalised()[0]


def _combined(first: Nodes, second: Nodes, combine: Callable[[Floats, Floats], Floats], most: int) -> Nodes:
    levels = calculated(combine(first.levels[:, None], second.levels)).ravel()
    nodes = replace(Nodes.certain(levels), log_weights=np.add.outer(first.log_weights, second.log_weights).ravel())
    return nodes.normalised()[0].reduced(most)


@dataclass(frozen=True)
class Level:
    """The wear as Y + factor·X(`earlier`) + X(`recent`), or as δ·Y + X(`recent`) if `shared`. Y is on `nodes`."""

    wearing: Wearing
    mean: float
    variance: float
    recent: float
    nodes: Nodes
    earlier: float = 0.0
    factor: float = 0.0
    shared: bool = False

    @classmethod
    @far_tails()
    def at(cls, wearing: Wearing, time: float, period: float | None) -> Self:
        """A repair that is due at `time` counts as done."""
        if period and not wearing.repairs:
            raise InputError("repair_period", "needs a model with a `repair`")
        repair, period = wearing.repair, period or math.inf
        repairs = math.floor(time / period + 1e-9)
        last = min(repairs * period, time) if repairs else 0.0
        recent = float(
            wearing.clock.gain(repair.age_after(last), time - last if time - last > 1e-9 * period or not repairs else 0)
        )
        if repair.kept_level == 1 and not repair.share:
            # Gains that are all shrunk alike add up to one gain.
            repairs, period = min(repairs, 1), last
        if repairs > _MOST_LINKED_REPAIRS:
            raise InputError(
                "repair_period", f"gives {repairs:,} repairs; this kind is followed through {_MOST_LINKED_REPAIRS:,}"
            )

        starts: Floats = period * np.arange(repairs, dtype=float)
        clocks = wearing.clock.gain(repair.age_after(starts), repair.kept_time * period)
        mean, variance = _moments(wearing, clocks)
        mean, variance = mean + wearing.process.speed * recent, variance + wearing.process.scatter * recent
        nodes = Nodes.unworn()
        law = cls(wearing, float(calculated(mean)), float(calculated(variance)), recent, nodes)
        if not repairs:
            return law
        nodes = next(islice(after_repairs(wearing, period, _MOST_NODES), repairs - 1, None))
        if repair.share:
            return replace(law, nodes=_before_share(wearing, nodes, starts[-1], period, _MOST_NODES), shared=True)
        nodes, factor = replace(nodes, levels=repair.kept_level * nodes.levels), repair.kept_level * repair.kept_gain
        if factor == 1:
            return replace(law, recent=recent + float(clocks[-1]))
        return replace(law, nodes=nodes, earlier=float(clocks[-1]), factor=factor) if factor else law

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return (_APPROXIMATE,) if self.nodes.levels.size > 1 else ()

    def above(self, x: Floats) -> Floats:
        """P(wear > x)."""
        if not self.variance:
            return np.asarray(x < self.mean, dtype=float)
        process = self.wearing.process
        inside = (
            np.exp(self._log_mean(x, lambda gaps, clock: log(process.above(gaps, clock)), side=1)) if self.recent else 0
        )
        # Wear that only grows is past x for certain once the part before the last repair is.
        if self._is_drawn and (process.increasing or not self.recent):
            inside = inside + self._passed(x[:, None]) @ self.nodes.weights
        return np.clip(inside, 0, 1)

    def reads_above(self, readings: Floats) -> Floats:
        """P(reading > x) for each x of `readings`, whichever way wear moves them."""
        gauge = self.wearing.gauge
        wear = gauge.wear(readings)
        return self.above(wear) if gauge.sign > 0 else 1 - self.above(np.nextafter(wear, -np.inf))

    def shortfall(self, x: Floats) -> Floats:
        """E(x − wear)⁺."""
        return np.exp(self._log_mean(x, lambda gaps, clock: log(self.wearing.process.shortfall(gaps, clock)), side=-1))

    def log_density(self, x: Floats) -> Floats:
        process, levels, share = self.wearing.process, self.nodes.levels, self.wearing.repair.share
        if self.recent:
            return self._log_mean(x, process.log_density, side=0)
        if share:
            terms = share.log_density(x[:, None] / levels, 1 - x[:, None] / levels) - log(np.abs(levels))
        else:
            terms = process.log_density((x[:, None] - levels) / self.factor, self.earlier) - log(self.factor)
        return np.asarray(np.logaddexp.reduce(terms + self.nodes.log_weights, axis=1))

    @property
    def _is_drawn(self) -> bool:
        return self.shared or bool(self.factor)

    def _passed(self, x: Floats) -> Floats:
        """For each node, the probability that the wear just after the last repair was above x."""
        levels, share = self.nodes.levels, self.wearing.repair.share
        if share:
            return np.where(levels > 0, share.above(x / levels), share.below(np.nan_to_num(x / levels)))
        return self.wearing.process.above((x - levels) / self.factor, self.earlier)

    def _log_mean(self, x: Floats, log_function: Callable[[Floats, Numbers], Floats], side: int) -> Floats:
        """log E function(x − the wear just after the last repair), over the range where that is below x if wear grows.

        The function is a density if `side` is 0; else it levels off where the wear is higher (1) or lower (−1).
        """
        if not self._is_drawn:
            return log_function(x, self.recent)
        return np.concatenate([self._integrals(part, log_function, side) for part in self._batches(x)] or [x])

    def _batches(self, x: Floats) -> Iterator[Floats]:
        size = max(_ROWS_AT_ONCE // self.nodes.levels.size, 1)
        return (x[first:last] for first, last in pairwise(range(0, x.size + size, size)))

    def _integrals(self, x: Floats, log_function: Callable[[Floats, Numbers], Floats], side: int) -> Floats:
        process, share, size = self.wearing.process, self.wearing.repair.share, self.nodes.levels.size
        seen, levels = np.repeat(x, size), np.tile(self.nodes.levels, x.size)
        draws = Shares(share, seen.size) if share else Gains(process, np.full(seen.size, self.earlier))
        offset, factor = (0 * levels, levels) if share else (levels, np.full(seen.size, self.factor))

        def weigh(rows: Indices, gaps: Floats) -> Floats:
            return log_function(gaps, self.recent)

        likely = seen - process.speed * self.recent
        peaked = side * (likely - offset - factor * draws.mean) >= 0
        variance = np.where(peaked & (self.recent > 0), process.scatter * self.recent, np.inf)
        ceiling = seen if process.increasing or not self.recent else np.inf
        spread = spread_out(
            draws, offset, factor, Sight(seen, weigh, likely, variance, ceiling=ceiling), 3 if size == 1 else 1
        )
        totals = np.full(x.size, -np.inf)
        np.logaddexp.at(
            totals, spread.owners // size, spread.log_weights + self.nodes.log_weights[spread.owners % size]
        )
        return totals


def _moments(wearing: Wearing, clocks: Floats) -> tuple[float, float]:
    """The mean and variance of the wear just after repairs that end periods with these gains of the clock."""
    process, repair = wearing.process, wearing.repair
    share, share_variance = (repair.share.mean, repair.share.variance) if repair.share else (repair.kept_level, 0.0)
    mean = variance = 0.0
    for clock in clocks.tolist():
        mean += repair.kept_gain * process.speed * clock
        variance += repair.kept_gain**2 * process.scatter * clock
        mean, variance = share * mean, (share**2 + share_variance) * variance + share_variance * mean**2
    return mean, variance


@far_tails()
def level_law(wearing: Wearing, quantity: Quantity) -> Law:
    """In readings."""
    if quantity.name != "level":
        raise InputError("quantity", f"a wear model has no {quantity.name!r}; its one quantity is 'level'")
    if quantity.time is None or quantity.index is not None:
        raise InputError("time" if quantity.time is None else "index", "the level needs `time`, and takes no `index`")
    gauge, level = wearing.gauge, Level.at(wearing, quantity.time, quantity.repair_period)
    above = level.reads_above(np.clip(np.array(quantity.at, dtype=float), -1e200, 1e200))
    cautions = level.cautions if quantity.at else ()
    return Law(gauge.reading(level.mean), level.variance, tuple(calculated(above).tolist()), warnings=cautions)
