"""Failure times under minimal or worse-than-minimal repair.

On the clock u = Z·(t/scale)^shape, the count is Poisson until the delay is over. Over a further w it then
gains a negative binomial count M, with P(M < k) = I(e^(−αw); 1/α, k) and mean (e^(αw) − 1)/α.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, betaincc, exprel, gammainc, gammaincc, gammaln, xlogy

from overhaul.core.counts import MOST_FAILURES, FailureTimes, TooManyFailuresError
from overhaul.core.failure.laws.frail import gamma_cuts, gamma_rule, log_stretch, speed_rule
from overhaul.core.numerics.arrays import Floats, Indices, exp, log
from overhaul.core.numerics.panels import gauss_rule
from overhaul.core.numerics.statistics import variance_from

_LONGEST_CLOCK = 1e100
_FEW = 4  # more counts than this, and no further apart, are cheaper by recurrence than one by one


@dataclass(frozen=True)
class BirthChain(FailureTimes):
    """With `contagion` α = 0 it is the power-law process."""

    scale: float
    shape: float
    variance: float = 0.0
    contagion: float = 0.0
    delay_failures: int = 0
    delay_time: float = 0.0

    def waiting(self, counts: Indices, times: Floats) -> Floats:
        clock = self._clock(times)
        if not self.contagion:
            return _fewer(
                counts, np.log1p(self.variance * clock) / self.variance if self.variance else clock, self.variance
            )
        return np.asarray(
            sum(w * self._waiting(counts, z * clock, z) for z, w in zip(*gamma_rule(self.variance), strict=True))
        )

    def exceeding(self, at: Floats, time: float) -> Floats:
        counts, place = np.unique(at.astype(np.intp) + 1, return_inverse=True)
        return np.asarray(1 - self.waiting(counts, np.array([time]))[place, 0])

    def count_moments(self, time: float) -> tuple[float, float]:
        """E N^r grows like e^(r·α·Z·w). Taking that factor into the law of Z leaves a tame integrand."""
        clock = float(self._clock(np.array(time)))
        if not self.contagion:
            return clock, clock + self.variance * clock**2
        calm = min(self._calm, clock)
        frailties, weights = gamma_rule(self.variance)
        moments = []
        for power in (1, 2):
            growth = power * self.contagion * (clock - calm)
            if growth * self.variance >= 1 or growth > 600:
                moments.append(math.inf)
                continue
            tilted = frailties / (1 - growth * self.variance)
            log_factor = -math.log1p(-growth * self.variance) / self.variance if self.variance else growth
            moments.append(float(exp(log_factor + log(weights @ self._damped(power, tilted * clock, tilted * calm)))))
        mean, second = moments
        return mean, variance_from(mean, second)

    def time_moments(self, counts: Indices, power: int) -> Floats:
        """∫ P(S_j > t) d(t^power). The factor Z^(−power/shape) is taken into the law of Z, lowering its order."""
        s, stretch = power / self.shape, log_stretch(power, self.shape, self.variance)
        log_unit = power * math.log(self.scale) + stretch
        if not self.contagion or stretch == math.inf:
            return exp(log_unit + gammaln(counts + s) - gammaln(counts))
        left = 1 - s * self.variance
        frailties, weights = gamma_rule(self.variance / left if self.delay_time else 0.0)
        plain = replace(self, scale=1.0, shape=1.0, variance=0.0, delay_time=0.0)
        low = math.log(plain.time_when(int(counts[0]), 1 - 1e-10))
        total = np.zeros(counts.size)
        for z, weight in zip(left * frailties, weights, strict=True):
            last = float(counts[-1]) if self.delay_time else plain.time_when(int(counts[-1]), 0.5)
            high = math.log(last + math.sqrt(80 * last) + 40 + 3 * s)
            cuts = np.append(np.linspace(low, high, 12), np.linspace(max(low, -1), high, 20))
            after_delay = log(z * self._calm + np.append(0, np.geomspace(0.5, 16, 6)) / self.contagion)
            x, widths = gauss_rule(low, high, cuts, after_delay)
            total += weight * (math.exp(s * low) + self._waiting(counts, np.exp(x), z) @ (s * np.exp(s * x) * widths))
        return exp(log_unit + log(total))

    def members(self) -> tuple[FailureTimes, Floats, Floats] | None:
        if self.variance and self.delay_time and self.contagion:
            return None
        return replace(self, variance=0.0), *speed_rule(self.shape, self.variance)

    def _clock(self, times: Floats) -> Floats:
        return np.minimum(exp(self.shape * (log(times) - math.log(self.scale))), _LONGEST_CLOCK)

    @property
    def _calm(self) -> float:
        """The clock, at frailty 1, when the delay in time is over."""
        return float(self._clock(np.array(self.delay_time)))

    def _waiting(self, counts: Indices, clock: Floats, frailty: float) -> Floats:
        if self.delay_time:
            return self._waiting_after_calm(counts, clock, frailty * self._calm)
        if not self.delay_failures:
            return _fewer(counts, clock, self.contagion)
        result = gammaincc(np.minimum(counts, self.delay_failures)[:, None], clock)
        if (late := counts > self.delay_failures).any():
            onset, weights = self._onsets(clock)
            result[late] += (
                _fewer(counts[late] - self.delay_failures, clock[:, None] - onset, self.contagion) * weights
            ).sum(-1)
        return np.asarray(result)

    def _waiting_after_calm(self, counts: Indices, clock: Floats, calm: float) -> Floats:
        """A Poisson count up to the delay, and an independent M after it."""
        result = gammaincc(counts[:, None], np.minimum(clock, calm))
        reach = 9 * math.sqrt(calm) + 25
        first, last = max(calm - reach, 0), min(calm + reach, float(counts[-1]))
        if first >= last or not (late := clock > calm).any():
            return np.asarray(result)
        if last - first > MOST_FAILURES:
            raise TooManyFailuresError("model.parameters.delay_time")
        early = np.arange(int(first), math.ceil(last))
        chances = np.exp(xlogy(early, calm) - calm - gammaln(early + 1))
        needed, place = np.unique(np.maximum(counts[:, None] - early, 1), return_inverse=True)
        fewer = _fewer(needed, clock[late] - calm, self.contagion)
        shares = chances * (counts[:, None] > early)
        result[:, late] = [share @ fewer[row] for share, row in zip(shares, place.reshape(shares.shape), strict=True)]
        return np.asarray(result)

    def _onsets(self, clock: Floats) -> tuple[Floats, Floats]:
        """For each clock, a rule for the clock of the last harmless failure, which is gamma, where that is earlier."""
        order = self.delay_failures
        quantiles = order * np.exp(gamma_cuts(max(order, 4))[[1, 3, 5, 6, 7, 8, 9, 10]])
        end = np.minimum(clock, 2 * order + 150)
        recent = clock[:, None] - np.geomspace(0.5, 16, 4) / self.contagion
        onset, widths = gauss_rule(0.0, end, quantiles, recent, end[:, None] * np.array([0.25, 0.5, 0.75]))
        return onset, widths * np.exp(xlogy(order - 1, onset) - onset - gammaln(order))

    def _damped(self, power: int, clock: Floats, calm: Floats) -> Floats:
        """E N^power·e^(−power·α·(clock − calm))."""
        alpha, order = self.contagion, self.delay_failures

        def moment(mean: Floats | float, second: Floats | float, span: Floats) -> Floats:
            """Of M over `span`, damped, plus an independent count with that `mean` and `second` moment."""
            damping, gain = np.exp(-alpha * span), span * exprel(-alpha * span)
            if power == 1:
                return np.asarray(mean * damping + gain)
            return np.asarray(second * damping**2 + (2 * mean * damping + 1 + gain) * gain)

        if not order:
            return moment(calm, calm + calm**2, clock - calm)
        onset, weights = self._onsets(clock)
        after = (moment(order, order**2, clock[:, None] - onset) * np.exp(-power * alpha * onset) * weights).sum(axis=1)
        before = sum(clock**k * gammaincc(order - k, clock) for k in range(1, min(power + 1, order)))
        return np.asarray(after + before * np.exp(-power * alpha * clock))


def _fewer(counts: Indices, span: Floats, alpha: float) -> Floats:
    """P(M < k) over each `span`, with a first axis for the k of `counts`."""
    k, span = counts.reshape(-1, *[1] * span.ndim), np.maximum(span, 0)
    if alpha < 1e-9:
        return np.asarray(1 - gammainc(k, span))
    share = -np.expm1(-alpha * span)
    if counts.size > _FEW and counts[-1] <= _FEW * counts.size:
        term, total, rows = np.exp(-span), np.zeros_like(span), []
        if span.max(initial=0) < 700 or counts[-1] < 300:
            for count in range(1, counts[-1] + 1):
                total = total + term
                term = term * share * ((1 / alpha + count - 1) / count)
                rows.append(total)
            return np.array([rows[count - 1] for count in counts])
    # Where e^(−αw) underflows, the first term of its series is exact.
    far = np.minimum(gammaln(k + 1 / alpha) - gammaln(k) - gammaln(1 + 1 / alpha) - span, 0)
    near = np.where(
        share < 0.5, betaincc(k, 1 / alpha, np.minimum(share, 0.5)), betainc(1 / alpha, k, np.exp(-alpha * span))
    )
    return np.where(alpha * span > 600, np.exp(far), near)
