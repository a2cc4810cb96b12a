"""The search for the highest of several peaks.

The likelihood is maximised with each many-peaked parameter held at each of its trial values. The best
few peaks of those profiles are then polished with everything free, and compared with the bounds.
"""

from itertools import pairwise

import numpy as np

from overhaul.core.fitting.surface import Point, Surface, highest
from overhaul.core.model import Parameter

_ROUGH, _FINE = 1e-2, 1e-9
_PEAKS = 3
_HOPELESS = 15.0  # so far below the best, a peak is not worth polishing
_NEARLY_LEVEL = 4.0
_TOWARDS_TOP = np.geomspace(0.6, 3e-4, 10)
_LEVEL = 1e-7  # a difference in height that is only rounding


def find_peak(surface: Surface) -> tuple[Point, bool]:
    """The highest point, and whether the climb to it came to rest."""
    if not surface.axes:
        return surface.nearest({}), True
    sketch = surface.likelihood.sketch()
    if sketch is surface.likelihood:
        peaks = _peaks(surface)
    else:
        peaks = [surface.climb(surface.nearest(peak.values), 1e-4) for peak in _peaks(Surface(sketch, surface.held))]
    genuine = [peak for peak in peaks if not surface.likelihood.is_spurious(peak.values)]
    return polish(surface, highest(genuine or peaks))


def polish(surface: Surface, point: Point) -> tuple[Point, bool]:
    """Climb until nothing more is to be gained, and move to a bound that is as high."""
    settled = surface.settle(point, _FINE)
    point, at_rest = (settled, True) if settled else _climb_to_rest(surface, point)
    if surface.likelihood.has_cusp(point.values):
        point = surface.crawl(point)
    for parameter in surface.axes:
        for bound in () if parameter.name == surface.likelihood.anchored else parameter.search:
            tried = [each for each in surface.trail if len(surface.axes) == 1 and each.values[parameter.name] == bound]
            on_bound = highest(tried) if tried else surface.nearest({**point.values, parameter.name: bound})
            if on_bound.height > point.height - _LEVEL:
                point = on_bound
    return point, at_rest


def _climb_to_rest(surface: Surface, point: Point) -> tuple[Point, bool]:
    for _ in range(6):
        previous, point = point, surface.climb(point, _FINE)
        if point.height - previous.height < 1e-5 + 100 * surface.roughness:
            return point, True
    return point, False


def _peaks(surface: Surface) -> list[Point]:
    """Distinct local peaks, best first."""
    peaks: list[Point] = []
    for parameter in (parameter for parameter in surface.axes if len(parameter.trials) > 1):
        peaks = _distinct(surface, peaks + _scan(surface, parameter, peaks[:1]))
    if not peaks:
        starts = sorted(_starts(surface, []), key=lambda point: -point.height)
        peaks = _distinct(surface, [surface.climb(start, 1e-4) for start in starts[:2]])
    for parameter in (parameter for parameter in surface.axes if len(parameter.trials) == 1):
        peaks = _distinct(surface, peaks + _scan(surface, parameter, peaks[:1]))
    return peaks


def _scan(surface: Surface, parameter: Parameter, known: list[Point]) -> list[Point]:
    """Profile one parameter over its trials, and climb from the profile's best local maxima."""
    profile: list[Point] = []
    for trial in parameter.trials:
        cut = surface.holding({parameter.name: trial})
        profile.append(cut.climb(highest(_starts(cut, known + profile[-1:])), _ROUGH))
    if surface.is_exact_line:
        profile = _filled(surface, parameter, profile)
    best = highest(profile + known).height
    summits = [
        point
        for index, point in enumerate(profile)
        if point is highest(profile[max(index - 1, 0) : index + 2]) and (not known or point.height > best - _HOPELESS)
    ]
    summits.sort(key=lambda point: -point.height)
    starts = summits[:_PEAKS]
    runner_up = sorted(profile, key=lambda point: -point.height)[1:2]
    if not (known or surface.likelihood.is_ample or surface.is_exact_line):
        starts += [point for point in runner_up if point not in starts]
    return [surface.climb(point, 1e-4) for point in starts]


def _filled(surface: Surface, parameter: Parameter, profile: list[Point]) -> list[Point]:
    """`profile` with more trials wherever it is high and nearly level, since peaks can hide there.

    Towards the upper bound they come ever closer: a repair that leaves a thousandth of the age differs from renewal.
    """
    name, top, floor = parameter.name, parameter.search[1], highest(profile).height - _NEARLY_LEVEL
    trials: list[float] = []
    for upper, lower in pairwise(sorted(profile, key=lambda point: -point.values[name])):
        high, low = upper.values[name], lower.values[name]
        if high == top and upper.height > floor:
            trials += (top - (top - low) * _TOWARDS_TOP).tolist()
        elif min(upper.height, lower.height) > floor:
            trials += np.linspace(low, high, 4)[1:-1].tolist()
    more = [surface.holding({name: trial}).nearest({}) for trial in trials]
    return sorted(profile + more, key=lambda point: -point.values[name])


def _starts(surface: Surface, known: list[Point]) -> list[Point]:
    if not surface.axes:
        return [surface.nearest({})]
    guesses = [point.values for point in known] + surface.likelihood.guesses(surface.held)
    positions = {position.tobytes(): position for position in map(surface.position, guesses)}
    return [surface.at(position) for position in positions.values()]


def _distinct(surface: Surface, points: list[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: -point.height):
        position = surface.position(point.values)
        repeated = any(abs(position - surface.position(other.values)).max(initial=0) < 0.1 for other in kept)
        if not kept or (not repeated and point.height > kept[0].height - _HOPELESS):
            kept.append(point)
    return kept[:_PEAKS]
