"""The baselines besides Weibull's, at scale 1. They serve assets whose age is known."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, gammaln, log_ndtr, ndtri_exp

from overhaul.core.failure import weibull
from overhaul.core.model import Setting
from overhaul.core.numerics.arrays import Floats, exp, log, log_one_less_exp, safe_log, softplus

BASELINE = Setting(
    "baseline",
    "The law of a new asset's first life. Any but the default, weibull, needs the start `new`.",
    Literal["weibull", "gompertz", "gamma", "lognormal"],
)


@dataclass(frozen=True)
class Baseline(ABC):
    shape: float

    @abstractmethod
    def cumulative(self, age: Floats) -> Floats:
        """The cumulative hazard."""

    @abstractmethod
    def log_hazard(self, age: Floats) -> Floats: ...

    @abstractmethod
    def age_at(self, cumulative: Floats) -> Floats:
        """The inverse of `cumulative`; `inf` beyond its reach."""

    @abstractmethod
    def has_mean(self, order: float) -> bool:
        """Whether life has a finite mean under a gamma frailty of this shape, which is `inf` for none."""

    def gain(self, age: Floats, span: Floats) -> Floats:
        """The hazard over `span` from `age`; by the midpoint rule where a difference would cancel."""
        with np.errstate(invalid="ignore", over="ignore"):
            exact = np.nan_to_num(self.cumulative(age + span) - self.cumulative(age), nan=np.inf, posinf=np.inf)
            brief = exp(self.log_hazard(age + span / 2) + log(span))
        return np.where(span < 1e-6 * age, brief, np.maximum(exact, 0))

    def span_for(self, age: Floats, gain: Floats) -> Floats:
        """The time from `age` in which the hazard gains `gain`."""
        brief = exp(log(gain) - self.log_hazard(age))
        return np.where(
            (brief < 1e-7 * age) & (age > 0), brief, np.maximum(self.age_at(self.cumulative(age) + gain) - age, 0)
        )


class Gompertz(Baseline):
    """A log-linear hazard: Λ = expm1(g·age)/expm1(g), with g = shape − 1/shape."""

    @property
    def _growth(self) -> float:
        return (self.shape - 1 / self.shape) or 1e-100

    def cumulative(self, age: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.expm1(self._growth * age) / math.expm1(self._growth))

    def log_hazard(self, age: Floats) -> Floats:
        return self._growth * age + math.log(self._growth / math.expm1(self._growth))

    def age_at(self, cumulative: Floats) -> Floats:
        log_product = log(cumulative) + math.log(abs(math.expm1(self._growth)))
        rise = softplus(log_product) if self._growth > 0 else log_one_less_exp(np.maximum(-log_product, 0))
        small = np.copysign(exp(np.minimum(log_product, 0)), self._growth)
        return np.asarray(np.where(log_product < -20, small, rise) / self._growth)

    def has_mean(self, order: float) -> bool:
        return self.shape > 1 or (self.shape == 1 and order > 1)


class Gamma(Baseline):
    """Λ = −log Q(shape, age), whose hazard levels off at 1."""

    def _log_scaled_tail(self, age: Floats) -> Floats:
        """log(e^age·Γ(shape, age)), which does not underflow."""
        return weibull.log_mean_residual(safe_log(age), 1 / self.shape) - math.log(self.shape)

    def cumulative(self, age: Floats) -> Floats:
        failed = gammainc(self.shape, age)
        late = age + gammaln(self.shape) - self._log_scaled_tail(age)
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), late)

    def log_hazard(self, age: Floats) -> Floats:
        return (self.shape - 1) * safe_log(age) - self._log_scaled_tail(age)

    def age_at(self, cumulative: Floats) -> Floats:
        early = gammaincinv(self.shape, -np.expm1(-np.minimum(cumulative, 1)))
        age = np.where(cumulative < 1, early, gammainccinv(self.shape, np.exp(-np.minimum(cumulative, 600))))
        late = cumulative > 600
        for _ in range(4 if late.any() else 0):
            age[late] += (cumulative[late] - self.cumulative(age[late])) * np.exp(-self.log_hazard(age[late]))
        return age

    def has_mean(self, order: float) -> bool:
        return order > 1


class LogNormal(Baseline):
    """Λ = −log Φ(−shape·log age): the scale is the median, and the shape is 1/σ. The hazard rises, then falls."""

    def cumulative(self, age: Floats) -> Floats:
        return np.asarray(-log_ndtr(-self.shape * log(age)))

    def log_hazard(self, age: Floats) -> Floats:
        log_age = safe_log(age)
        log_density = math.log(self.shape / math.sqrt(2 * math.pi)) - log_age - (self.shape * log_age) ** 2 / 2
        return np.asarray(log_density + self.cumulative(age))

    def age_at(self, cumulative: Floats) -> Floats:
        return exp(-ndtri_exp(-cumulative) / self.shape)

    def has_mean(self, order: float) -> bool:
        return order == math.inf


BASELINES: dict[str, type[Gompertz | Gamma | LogNormal]] = {
    "gompertz": Gompertz,
    "gamma": Gamma,
    "lognormal": LogNormal,
}
