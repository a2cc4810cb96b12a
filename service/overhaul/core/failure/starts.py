"""What the steady state says about an asset's unknown age when its records begin.

At scale 1 and frailty Z the unknown is u = log(Z·w^shape), whose law is free of Z. On an arbitrary day
w is the virtual age, with density f_Y(w^shape)/μ. Just after a repair, w is the age before that repair,
and w^shape is Y. So u has a density proportional to f_Y(e^u)·e^(tilt·u), with tilt 1/shape or 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overhaul.core.failure import frailty, steady_state
from overhaul.core.numerics.arrays import Floats, Indices, log, log_one_less_exp, log_sum, softplus
from overhaul.core.numerics.interpolation import EvenTable

Blurred = Callable[[Floats, Indices], Floats]


@dataclass(frozen=True)
class StartLaw:
    """The law of u for repairs of degree `rho`, on an arbitrary day or just after a repair."""

    rho: float
    shape: float
    after_repair: bool

    @property
    def tilt(self) -> float:
        return 1.0 if self.after_repair else 1 / self.shape

    @cached_property
    def decay(self) -> float:
        return steady_state.decay_of(self.rho, self.shape)

    @cached_property
    def centre(self) -> float:
        return steady_state.centre_and_spread(self.decay)[0] + self.spread**2 * math.log(max(self.tilt, 0.5))

    @cached_property
    def spread(self) -> float:
        return steady_state.centre_and_spread(self.decay)[1]

    @property
    def shoulder(self) -> float:
        """How far left of the centre the density turns from its slow decay to a fast one, if that counts."""
        return self.decay if self.decay * self.tilt < 20 else 0.0

    @property
    def left_tail(self) -> float:
        """A distance left of the centre beyond which the density is negligible."""
        return min(25 / self.tilt, math.sqrt(50 * self.decay))

    @cached_property
    def _log_total(self) -> float:
        return 0.0 if self.after_repair else math.log(self.shape * steady_state.mean_interval(self.rho, self.shape))

    def log_density(self, u: Floats) -> Floats:
        return np.asarray(steady_state.log_density(self.decay, u) + self.tilt * u - self._log_total)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Draws of u, by inverting its distribution function on a fine grid."""
        high = math.log(steady_state.ceiling(self.decay, 30 + 3 * self.tilt))
        edges = np.linspace(self.centre - self.left_tail - self.spread, high, 40_001)
        cumulative = np.cumsum(np.exp(self.log_density((edges[1:] + edges[:-1]) / 2)))
        return np.asarray(np.interp(random.random(count) * cumulative[-1], np.append(0, cumulative), edges))

    def blurred(self, orders: Floats) -> Blurred:
        """The log density of u − log G, for G gamma with mean 1 and the shape `orders[row]`.

        Given its records, an asset's frailty is such a G times its posterior mean. Integrating it out
        here, once for each count of failures, leaves one integral an asset in place of two.
        """
        if self.decay > steady_state.TWO_TERMS:
            return lambda x, rows: self._blurred_two_terms(x, orders[rows])
        step = 0.15 * self.spread
        low, high = steady_state.log_span(self.decay)
        least, depth = float(orders.min()), steady_state.DEPTH
        # Further right than `right` the log density is a straight line, or negligible.
        left = math.log1p(depth / least + math.sqrt(2 * depth / least))
        right = min(24 + max(math.log(least), 0), depth / least + math.sqrt(2 * depth / least))
        before, inside, after = (math.ceil(length / step) for length in (left, high - low, right))
        lattice = self.centre + step * (round((low - self.centre) / step) + np.arange(-before, inside + after))

        values = np.empty((orders.size, lattice.size))
        narrow = orders * step**2 > 1
        if narrow.any():
            values[narrow] = self._blurred_by_gauss(lattice, orders[narrow])
        if not narrow.all():
            values[~narrow] = self._convolved(lattice, slice(before, before + inside), orders[~narrow])
        return EvenTable(float(lattice[0]), step, values)

    def _convolved(self, lattice: Floats, support: slice, orders: Floats) -> Floats:
        """The trapezoid rule on the lattice. All its terms are positive, so the tails keep their digits."""
        step = (lattice[-1] - lattice[0]) / (lattice.size - 1)
        log_masses = self.log_density(lattice[support]) + math.log(step)
        gaps = step * (support.stop - 1 - np.arange(lattice.size + log_masses.size - 1))
        log_kernels = frailty.log_kernel(gaps, orders[:, None])
        masses = np.exp(log_masses)
        sums = np.array([np.convolve(kernel, masses, "valid") for kernel in np.exp(log_kernels)])
        peak = int(log_masses.argmax())
        one_term = log_masses[peak] + log_kernels[:, log_masses.size - 1 - peak :][:, : lattice.size]
        return np.asarray(np.maximum(log(sums), one_term))  # where the sum underflows, one term stands in

    def _blurred_by_gauss(self, lattice: Floats, orders: Floats) -> Floats:
        """A five-point Gauss rule in G, for a G that is too narrow for the lattice."""
        index = np.arange(5)
        jacobi = np.zeros((orders.size, 5, 5))
        root = np.sqrt(orders)[:, None]
        jacobi[:, index, index] = 2 * index / root
        jacobi[:, index[1:], index[:-1]] = np.sqrt(index[1:] * (index[:-1] + root**2)) / root
        nodes, vectors = np.linalg.eigh(jacobi)
        table = EvenTable(lattice[0], lattice[1] - lattice[0], self.log_density(lattice)[None, :])
        shifted = table(lattice[None, :, None] + np.log1p(nodes / root)[:, None, :])
        return log_sum(shifted + 2 * np.log(np.abs(vectors[:, None, 0, :])))

    def _blurred_two_terms(self, x: Floats, order: Floats) -> Floats:
        """E[(yG)^tilt·(e^(−yG) − e^(−yG/q))] in closed form, with y = e^x."""
        near = softplus(x - np.log(order))
        far = softplus(x + self.decay - np.log(order))
        power = order + self.tilt
        both = log_one_less_exp(power * (far - near)) - power * near
        return np.asarray(self.tilt * x + frailty.log_moment(order, self.tilt) + both - self._log_total)
