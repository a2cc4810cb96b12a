"""From a likelihood to its highest peak, with errors and intervals."""

import math
from dataclasses import dataclass, field, replace

from overhaul.core.errors import InputError
from overhaul.core.family import Estimate, Likelihood
from overhaul.core.fitting.curvature import Curvature
from overhaul.core.fitting.draws import normal_draws, posterior_draws, standard_normals
from overhaul.core.fitting.intervals import Intervals
from overhaul.core.fitting.penalised import Penalised, priors_for
from overhaul.core.fitting.search import find_peak, polish
from overhaul.core.fitting.surface import Point, Surface, highest
from overhaul.core.fitting.weibayes import weibayes, with_vague_priors
from overhaul.core.model import Values
from overhaul.core.priors import Ranges

_VAST = 50_000  # observations; the draws then lie too close together for the anchor to bend between them


@dataclass(frozen=True)
class Climber:
    """The maximiser that families are lent. An interval's ends lie `deviate` normal deviates from the peak."""

    deviate: float
    start: Values | None = None
    """Climb from here, in place of the search for the highest peak."""
    trail: list[Point] | None = None
    """Gains the points tried. Those that it holds already, from the same likelihood, count as tried."""
    with_intervals: bool = True
    """Without them, each is given as the estimate alone."""
    drawn: list[tuple[Values, list[Values]]] | None = None
    """If given, it gains each estimate with draws of it."""
    priors: Ranges = field(default_factory=dict)
    """The estimate is then the posterior mode, and the intervals those of the penalised likelihood."""

    @property
    def margin(self) -> float:
        return self.deviate**2 / 2

    def height(self, likelihood: Likelihood, held: Values) -> float:
        return find_peak(Surface(likelihood, held))[0].height

    def estimate(self, likelihood: Likelihood, held: Values) -> Estimate:
        priors = priors_for(likelihood, held, self.priors)
        bounds_scale = likelihood.is_all_censored and likelihood.anchored == "scale"  # Weibayes needs one common scale
        priors = with_vague_priors(likelihood, held, priors) if bounds_scale else priors
        if bounds_scale and "scale" not in {*held, *priors}:
            estimate, draws = weibayes(likelihood, held, priors, self.deviate if self.with_intervals else None)
            if self.drawn is not None:
                self.drawn.append((estimate.values, draws))
            return estimate
        if not priors:
            return self._at_peak(likelihood, held)
        estimate = self._at_peak(Penalised(likelihood, priors), held)
        return replace(estimate, log_likelihood=likelihood(estimate.values))

    def _at_peak(self, likelihood: Likelihood, held: Values) -> Estimate:
        surface = Surface(likelihood, held, self.trail)
        peak, converged = polish(surface, surface.nearest(self.start)) if self.start else find_peak(surface)
        if not math.isfinite(peak.height):
            raise InputError(
                "model.parameters", "the histories are all but impossible with these; check that the time units agree"
            )
        intervals = {parameter.name: (peak.values[parameter.name],) * 2 for parameter in surface.free}
        profiled: frozenset[str] = frozenset()
        for attempts_left in (2, 1, 0):
            curvature = Curvature(surface, peak)
            region = Intervals(surface, peak, curvature, self.deviate)
            if self.with_intervals:
                intervals, profiled = region.all()
            # A profile can lead to a higher peak than the search found.
            best = highest(surface.trail)
            if best.height < peak.height + 1e-4 + 1000 * surface.roughness:
                break
            higher, at_rest = polish(surface, best)
            if likelihood.is_spurious(higher.values):
                break
            peak, converged = (higher, at_rest) if attempts_left else (peak, False)
        if self.drawn is not None and surface.free:
            self.drawn.append((peak.values, _draws(region, normal=not profiled)))
        errors = {parameter.name: curvature.standard_error(parameter) for parameter in surface.free}
        return Estimate(peak.values, peak.height, errors, intervals, profiled, converged)


def _draws(region: Intervals, *, normal: bool) -> list[Values]:
    surface, peak = Surface(region.surface.likelihood, region.surface.held, complete=True), region.peak
    root = region.curvature.root_on(surface)
    if normal and root is not None and surface.likelihood.observations >= _VAST:
        return list(map(region.curvature.along_tangent, standard_normals(len(surface.axes))))
    if normal and root is not None:
        return normal_draws(surface, peak, root)
    moderate = root is not None and abs(root).max() < 2
    return posterior_draws(
        surface, peak, root if moderate and root is not None else surface.measured(peak), region.plausible_points()
    )
