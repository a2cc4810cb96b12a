"""Confidence intervals: the normal approximation where it proves right, else the profile likelihood."""

import math
from dataclasses import dataclass, field

from overhaul.core.fitting.curvature import Curvature
from overhaul.core.fitting.surface import Point, Surface, highest
from overhaul.core.model import Parameter, Values

_WALD_MISS = 0.03  # of its length, by which a normal interval's end may seem off; the rough climb there adds up to 0.01
_NEARLY_NORMAL = 0.12  # up to this miss, one cubic term tells where both ends are
_CLOSE = 0.01  # in standard deviates


@dataclass(frozen=True)
class Intervals:
    """Intervals around `peak`, whose ends lie `deviate` standard normal deviates from it."""

    surface: Surface
    peak: Point
    curvature: Curvature
    deviate: float
    _skews: dict[str, float] = field(default_factory=dict, init=False)
    """For nearly normal profiles, the k with which the distance at z standard errors is |z|·(1 + k·z)."""

    def all(self) -> tuple[dict[str, tuple[float, float]], frozenset[str]]:
        """Every free parameter's interval, and the names of those that needed a profile."""
        found = {parameter.name: self._wald(parameter) for parameter in self.surface.free}
        if self.surface.is_exact_line and not (found[line := self.surface.axes[0].name] or line in self._skews):
            found = dict.fromkeys(found)  # a second peak along it may widen the others, and profiles are cheap here
            self._skews.clear()
        # The many-peaked parameters go first: their profiles lead along the ridges that the others share.
        doubtful = sorted(
            (parameter for parameter in self.surface.free if found[parameter.name] is None),
            key=lambda parameter: (-len(parameter.trials), parameter.name == self.surface.likelihood.anchored),
        )
        ends = {parameter.name: (self._end(parameter, -1), self._end(parameter, 1)) for parameter in doubtful}
        intervals = {}
        for name, wald in found.items():
            plausible = [*(wald or ends[name]), *(point.values[name] for point in self.plausible_points())]
            intervals[name] = min(plausible), max(plausible)
        return intervals, frozenset(ends)

    def _distance(self, point: Point) -> float:
        """The root of the likelihood-ratio statistic, which is linear in a parameter if the peak is normal."""
        return math.sqrt(2 * min(max(self.peak.height - point.height, 0), 1e6))

    def plausible_points(self) -> list[Point]:
        """All points tried so far that are known to lie inside the confidence region."""
        floor = self.peak.height - self.deviate**2 / 2
        return [self.peak, *(point for point in self.surface.trail if point.height >= floor)]

    def _wald(self, parameter: Parameter) -> tuple[float, float] | None:
        """The normal interval on the search axis, if the likelihood at its ends is what that predicts."""
        if (spread := self.curvature.spread(parameter)) is None:
            return None
        axis, name = parameter.axis, parameter.name
        centre, half = axis.position(self.peak.values[name]), self.deviate * spread
        low, high = map(axis.position, parameter.search)
        if not low < centre - half < centre + half < high:
            return None
        if any(abs(axis.position(point.values[name]) - centre) > 1.1 * half for point in self.plausible_points()):
            return None
        for side in (-1, 1):
            cut = self.surface.holding({name: axis.value(centre + side * half)})
            end = cut.nearest(self.curvature.moved(parameter, side * self.deviate, cut))
            if abs(self._distance(end) / self.deviate - 1) > _WALD_MISS / 8:
                end = cut.climb(end, 1e-2, self.curvature.metric(parameter, cut))
            if abs(miss := self._distance(end) / self.deviate - 1) > _WALD_MISS:
                if abs(miss) < _NEARLY_NORMAL:
                    self._skews[name] = miss / (side * self.deviate)
                return None
        return axis.value(centre - half), axis.value(centre + half)

    def _end(self, parameter: Parameter, side: int) -> float:
        """Step outwards from the furthest plausible point until the profile has fallen far enough."""
        axis, name = parameter.axis, parameter.name
        bound = float(parameter.search[side > 0])

        def outwards(values: Values) -> float:
            return side * (axis.position(values[name]) - axis.position(self.peak.values[name]))

        def value_at(offset: float) -> float:
            return bound if offset >= limit else axis.value(axis.position(self.peak.values[name]) + side * offset)

        limit, spread = outwards({name: bound}), self.curvature.spread(parameter)
        inside = max(self.plausible_points(), key=lambda point: outwards(point.values))
        outside: Point | None = None
        offset = max(min(self.deviate * (spread or 0.25), 1.0), 1.2 * outwards(inside.values))
        if spread and name in self._skews:
            errors = 2 * self.deviate / (1 + math.sqrt(1 + 4 * side * self._skews[name] * self.deviate))
            offset = max(errors * spread, 1.002 * outwards(inside.values))
        for _ in range(25):
            if outwards(inside.values) >= limit:
                return bound
            point = self._profile(parameter, value_at(offset), inside, side * offset / spread if spread else 0)
            if abs(self._distance(point) - self.deviate) < _CLOSE:
                offset *= self.deviate / self._distance(point) if name in self._skews else 1
                break
            if self._distance(point) < self.deviate:
                inside = point
            else:
                outside = point
            near = outwards(inside.values), self._distance(inside)
            if outside is None:
                offset = near[0] * min(max(self.deviate / max(near[1], 1e-9), 1.05) * 1.02, 3)
                continue
            far = outwards(outside.values), self._distance(outside)
            if far[0] - near[0] < 1e-3 * far[0]:
                break
            offset = near[0] + (far[0] - near[0]) * min(max((self.deviate - near[1]) / (far[1] - near[1]), 0.05), 0.95)
        return value_at(offset)

    def _profile(self, parameter: Parameter, value: float, inside: Point, errors: float) -> Point:
        """The highest point with `parameter` at `value`, climbing from the best of several places."""
        cut = self.surface.holding({parameter.name: value})
        if not cut.axes:
            return cut.nearest({})
        plausible = self.plausible_points()
        guesses = [inside.values, self.curvature.moved(parameter, errors, cut), self._beyond(parameter, value, inside)]
        guesses += [
            extreme(plausible, key=lambda point: point.values[other.name]).values
            for other in cut.axes
            if len(other.trials) > 1 and not (parameter.name in self._skews and self.surface.likelihood.is_ample)
            for extreme in (min, max)
        ]
        start = highest([cut.nearest(guess) for guess in guesses])
        return cut.climb(start, 1e-3, self.curvature.metric(parameter, cut))

    def _beyond(self, parameter: Parameter, value: float, inside: Point) -> Values:
        """Where the line from the peak through `inside` reaches `value`."""
        origin, near, far = (
            parameter.axis.position(x) for x in (self.peak.values[parameter.name], inside.values[parameter.name], value)
        )
        if abs(near - origin) < 0.2 * abs(far - origin) or near == origin:
            return inside.values
        start, through = (self.surface.position(point.values) for point in (self.peak, inside))
        return self.surface.values(start + (through - start) * (far - origin) / (near - origin))
