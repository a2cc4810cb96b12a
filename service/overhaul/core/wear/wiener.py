"""Wiener wear: readings that wander up and down around a trend."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx, ndtr

from overhaul.core.model import LinearAxis, Parameter, Values
from overhaul.core.numerics.arrays import TINY, Floats, log
from overhaul.core.wear.family import EXPONENT, WearFamily, positive
from overhaul.core.wear.process import Numbers, Process
from overhaul.core.wear.repairs import REPAIR_PARAMETERS

_ROOT_TAU = math.sqrt(math.tau)


@dataclass(frozen=True)
class Wiener(Process):
    """X ~ Normal(`drift`·h, `sigma`²·h)."""

    drift: float
    sigma: float
    increasing = False

    @property
    def speed(self) -> float:
        return self.drift

    @property
    def scatter(self) -> float:
        return self.sigma**2

    def log_density(self, x: Numbers, h: Numbers) -> Floats:
        return -(self._deviate(x, h) ** 2) / 2 - log(_ROOT_TAU * self._spread(h))

    def below(self, x: Numbers, h: Numbers) -> Floats:
        return np.asarray(ndtr(self._deviate(x, h)))

    def above(self, x: Numbers, h: Numbers) -> Floats:
        return np.asarray(ndtr(-self._deviate(x, h)))

    def mean_below(self, x: Numbers, h: Numbers) -> Floats:
        return self.drift * h * self.below(x, h) - self._bump(x, h)

    def mean_above(self, x: Numbers, h: Numbers) -> Floats:
        return self.drift * h * self.above(x, h) + self._bump(x, h)

    def reached(self, distance: Numbers, h: Numbers) -> Floats:
        return np.where(distance > 0, np.minimum(self.above(distance, h) + self._returned(distance, h), 1), 1)

    def not_reached(self, distance: Numbers, h: Numbers) -> Floats:
        return np.where(distance > 0, np.maximum(self.below(distance, h) - self._returned(distance, h), 0), 0)

    def reached_between(self, before: Floats, after: Floats, h: Numbers) -> Floats:
        return np.where(np.minimum(before, after) > 0, np.exp(-2 * before * after / self._spread(h) ** 2), 1)

    def _returned(self, distance: Numbers, h: Numbers) -> Floats:
        """The chance to have reached d and fallen back: exp(2·drift·d/σ²)·Φ(−w), w = (d + drift·h)/σ√h."""
        w = (distance + self.drift * h) / self._spread(h)
        if self.drift < 0:
            return np.asarray(np.exp(2 * self.drift * distance / self.scatter) * ndtr(-w))
        return np.asarray(np.exp(-(self._deviate(distance, h) ** 2) / 2) * erfcx(w / math.sqrt(2)) / 2)

    def tilted(self, alpha: float) -> tuple[float, Process] | None:
        return alpha * (self.drift + alpha * self.scatter / 2), Wiener(self.drift + alpha * self.scatter, self.sigma)

    def draw(self, h: Floats, random: np.random.Generator) -> Floats:
        return self.drift * h + self._spread(h) * random.standard_normal(h.size)

    def draw_part(self, total: Floats, h: Floats, rest: Floats, random: np.random.Generator) -> Floats:
        share = h / (h + rest + TINY)
        return total * share + self._spread(share * rest) * random.standard_normal(h.size)

    def _spread(self, h: Numbers) -> Floats:
        return np.asarray(self.sigma * np.sqrt(h + TINY))

    def _deviate(self, x: Numbers, h: Numbers) -> Floats:
        return (x - self.drift * h) / self._spread(h)

    def _bump(self, x: Numbers, h: Numbers) -> Floats:
        return self._spread(h) * np.exp(-(self._deviate(x, h) ** 2) / 2) / _ROOT_TAU


@dataclass(frozen=True)
class _SignedLogAxis(LinearAxis):
    """Linear within a unit of 0 and logarithmic beyond, where the drift trades against the exponent."""

    def position(self, value: float) -> float:
        return math.asinh(value / self.unit)

    def value(self, position: float) -> float:
        return math.sinh(position) * self.unit


_DRIFT = Parameter(
    "drift",
    "The mean wear at age t is drift·t^exponent, towards `failure_level`.",
    valid=(-1e100, 1e100),
    search=(-1e100, 1e100),
    example=0.8,
    axis=LinearAxis(),
)


class WienerProcess(WearFamily):
    name = "wiener_process"
    summary = (
        "Wear that may fall back. The gain from age s to t is Normal(drift·h, sigma²·h), h = t^exponent − s^exponent."
    )
    parameters = (
        _DRIFT,
        positive("sigma", "The variance of the wear at age t is sigma²·t^exponent.", 0.9),
        EXPONENT,
        *REPAIR_PARAMETERS,
    )
    anchored = "sigma"
    increasing = False

    def process(self, values: Values) -> Process:
        return Wiener(values["drift"], values["sigma"])

    def matching(self, speed: float, scatter: float, known: Values) -> Values:
        return {"drift": speed, "sigma": math.sqrt(scatter)}

    def searched(self, parameter: Parameter, speed_error: float) -> Parameter:
        return replace(parameter, axis=_SignedLogAxis(max(speed_error, 1e-100))) if parameter == _DRIFT else parameter
