"""Inverse Gaussian wear, as in Mosayebi Omshi and Grall (2021)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, ndtr

from overhaul.core.model import Values
from overhaul.core.numerics.arrays import TINY, Floats, log
from overhaul.core.wear.family import EXPONENT, WearFamily, positive
from overhaul.core.wear.process import Numbers, Process
from overhaul.core.wear.repairs import REPAIR_PARAMETERS


@dataclass(frozen=True)
class InverseGaussian(Process):
    """X ~ IG(mean μh, shape λh²)."""

    mu: float
    shape: float

    @property
    def speed(self) -> float:
        return self.mu

    @property
    def scatter(self) -> float:
        return self.mu**2 * (self.mu / self.shape)

    def log_density(self, x: Numbers, h: Numbers) -> Floats:
        exponent = -self.shape / 2 * np.square(x / self.mu - h) / x
        return np.where(x > 0, math.log(self.shape / (2 * math.pi)) / 2 + log(h) - 1.5 * log(x) + exponent, -np.inf)

    def below(self, x: Numbers, h: Numbers) -> Floats:
        z, reflection = self._parts(x, h)
        return np.minimum(ndtr(z) + reflection, 1)

    def above(self, x: Numbers, h: Numbers) -> Floats:
        z, reflection = self._parts(x, h)
        return np.where((h > 0) | (x <= 0), np.maximum(ndtr(-z) - reflection, 0), 0)

    def mean_below(self, x: Numbers, h: Numbers) -> Floats:
        z, reflection = self._parts(x, h)
        return np.asarray(self.mu * h * np.maximum(ndtr(z) - reflection, 0))

    def mean_above(self, x: Numbers, h: Numbers) -> Floats:
        z, reflection = self._parts(x, h)
        return np.asarray(self.mu * h * (ndtr(-z) + reflection))

    def _parts(self, x: Numbers, h: Numbers) -> tuple[Floats, Floats]:
        """P(X < x) = Φ(z) + r, with z, w = √(λ/x)·(x/μ ∓ h) and r = ½·exp(−z²/2)·erfcx(w/√2).

        The usual form of r, exp(2λh/μ)·Φ(−w), overflows for steady wear.
        """
        inside = np.clip(x, TINY, 1 / TINY)
        root = math.sqrt(self.shape) / np.sqrt(inside)
        z = np.where(x > 0, root * (inside / self.mu - h), -np.inf)
        return z, np.exp(-z * z / 2) * erfcx(root * (inside / self.mu + h) / math.sqrt(2)) / 2

    def tilted(self, alpha: float) -> tuple[float, Process] | None:
        if (left := 1 - 2 * alpha * self.mu**2 / self.shape) <= 0:
            return None
        return 2 * alpha * self.mu / (1 + math.sqrt(left)), InverseGaussian(self.mu / math.sqrt(left), self.shape)

    def draw(self, h: Floats, random: np.random.Generator) -> Floats:
        return self.mu * h * _unit_draws(self.shape * h / self.mu, random)

    def draw_part(self, total: Floats, h: Floats, rest: Floats, random: np.random.Generator) -> Floats:
        """The second part over the first is (rest/h)·W, or with probability rest/(h + rest) it is (rest/h)/W.

        W is inverse Gaussian with mean 1 and shape λ·h·rest/total.
        """
        unit = _unit_draws(self.shape * h * rest / np.maximum(total, TINY), random)
        ratio = np.where(random.random(h.size) * (h + rest) < h, unit, 1 / unit)
        return np.asarray(total * h / (h + rest * ratio + TINY))


def _unit_draws(shapes: Floats, random: np.random.Generator) -> Floats:
    """IG(1, shape) by the two roots of Michael, Schucany and Haas, without the cancellation in NumPy's `wald`."""
    half: Floats = random.chisquare(1, shapes.size) / (2 * np.maximum(shapes, 1e-140))
    larger: Floats = 1 + half + np.sqrt(half * (half + 2))
    return np.asarray(np.where(random.random(shapes.size) * (1 + larger) < 1, larger, 1 / larger))


class InverseGaussianProcess(WearFamily):
    name = "inverse_gaussian_process"
    summary = "Wear that only grows. The gain from age s to t is IG(mu·h, lambda·h²), h = t^exponent − s^exponent."
    parameters = (
        positive("mu", "The mean wear at age t is mu·t^exponent.", 1),
        positive("lambda", "The larger, the steadier: the variance at age t is t^exponent·mu³/lambda.", 1),
        EXPONENT,
        *REPAIR_PARAMETERS,
    )
    anchored = "mu"

    def process(self, values: Values) -> Process:
        return InverseGaussian(values["mu"], values["lambda"])

    def matching(self, speed: float, scatter: float, known: Values) -> Values:
        return {"mu": speed, "lambda": speed * speed * (speed / scatter)}
