"""Gamma wear: many small jumps, as in Mercier and Castro (2019)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from overhaul.core.errors import InputError
from overhaul.core.model import Model, Values
from overhaul.core.numerics.arrays import TINY, Floats, log
from overhaul.core.numerics.statistics import binned, log_gamma_peak
from overhaul.core.wear.family import EXPONENT, WearFamily, positive
from overhaul.core.wear.process import Numbers, Process
from overhaul.core.wear.repairs import REPAIR_PARAMETERS

_MOST_TERMS = 10
_MANY = 2000  # gains, from which a summary of them is quicker
_BIN = 0.003  # in the logarithm of a clock; the sum is then right to 1e-12 for each gain


@dataclass(frozen=True)
class Gamma(Process):
    """X ~ Gamma(shape h, `rate`)."""

    rate: float

    @property
    def speed(self) -> float:
        return 1 / self.rate

    @property
    def scatter(self) -> float:
        return 1 / self.rate**2

    def log_density(self, x: Numbers, h: Numbers) -> Floats:
        scaled = self._scaled(x)
        return np.where(scaled > 0, math.log(self.rate) + (h - 1) * log(scaled) - scaled - gammaln(h), -np.inf)

    def below(self, x: Numbers, h: Numbers) -> Floats:
        return np.asarray(gammainc(h + TINY, self._scaled(x)))

    def above(self, x: Numbers, h: Numbers) -> Floats:
        return np.asarray(gammaincc(h + TINY, self._scaled(x)))

    def mean_below(self, x: Numbers, h: Numbers) -> Floats:
        return h / self.rate * self.below(x, h + 1)

    def mean_above(self, x: Numbers, h: Numbers) -> Floats:
        return h / self.rate * self.above(x, h + 1)

    def tilted(self, alpha: float) -> tuple[float, Process] | None:
        return (-math.log1p(-alpha / self.rate), Gamma(self.rate - alpha)) if alpha < self.rate else None

    def draw(self, h: Floats, random: np.random.Generator) -> Floats:
        return random.gamma(h) / self.rate

    def draw_part(self, total: Floats, h: Floats, rest: Floats, random: np.random.Generator) -> Floats:
        return total * random.beta(h + TINY, rest + TINY)

    def _scaled(self, x: Numbers) -> Floats:
        return np.asarray(self.rate * np.maximum(x, 0))


class GammaProcess(WearFamily):
    name = "gamma_process"
    summary = (
        "Wear that only grows. The gain from age s to t is Gamma(A(t) − A(s), rate), A(t) = coefficient·t^exponent."
    )
    parameters = (
        replace(
            positive("coefficient", "The shape gained by age 1. With lists here and in `exponent`, A is a sum.", 1.3),
            form="number_or_list",
        ),
        replace(EXPONENT, form="number_or_list"),
        positive("rate", "The mean wear at age t is A(t)/rate, and its variance A(t)/rate².", 0.8),
        *REPAIR_PARAMETERS,
    )
    anchored = "coefficient"

    def process(self, values: Values) -> Process:
        return Gamma(values["rate"])

    def matching(self, speed: float, scatter: float, known: Values) -> Values:
        rate = known.get("rate", speed / scatter)
        return {"coefficient": speed * rate, "rate": rate}

    def summed(self, gains: Floats, clocks: Floats) -> Callable[[Values], float] | None:
        """With h = coefficient·clock and the speed v = gain/clock, log f = h·(1 + log r − r) − log gain + ω(h), where
        r = rate·v/coefficient and ω(h) = h·log h − h − log Γ(h). Only Σ ω needs the clocks, and ω is very smooth.
        """
        if gains.size < _MANY or not (gains.min() > 0 and clocks.min() > 0):
            return None
        total, log_gains, log_clocks = float(clocks.sum()), np.log(gains), np.log(clocks)
        speed, constant = float(gains.sum()) / total, float(log_gains.sum())
        scatter = float(clocks @ (log_gains - log_clocks - math.log(speed)))
        nodes, shares = binned(log_clocks, math.ceil(np.ptp(log_clocks) / _BIN) + 1)
        nodes, counts = np.exp(nodes[shares > 0]), gains.size * shares[shares > 0]

        def log_likelihood(values: Values) -> float:
            coefficient = values["coefficient"]
            ratio, rest = values["rate"] * speed / coefficient, counts @ log_gamma_peak(coefficient * nodes)
            return float(coefficient * (total * (log(ratio) - (ratio - 1)) + scatter) - constant + rest)

        return log_likelihood

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        given = [model.parameters.get(name) for name in ("coefficient", "exponent")]
        shapes = {np.shape(value) for value in given if value is not None}
        if shapes - {()} and (None in given or len(shapes) > 1 or not 0 < np.size(given[0] or []) <= _MOST_TERMS):
            message = (
                f"for a sum of powers give `coefficient` and `exponent` as lists of one length, 1 to {_MOST_TERMS}"
            )
            raise InputError("model.parameters.exponent", message)
