"""A likelihood as a function of well-scaled coordinates, and the climb to a local peak on it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.family import Likelihood
from overhaul.core.fitting.newton import Loss, descend
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats

_ANCHOR_RANGE = 45.0  # in the logarithm, either side of the anchor
_STEEP = 100.0  # falls beyond this are compressed, so that one wild trial cannot derail a line search
_LONGEST_STRIDE = 1.0


@dataclass(frozen=True)
class Point:
    """Parameter values, and the log-likelihood there."""

    values: Values
    height: float


def highest(points: list[Point]) -> Point:
    return max(points, key=lambda point: point.height)


class Surface:
    """The log-likelihood over the parameters that are not held. Every point tried is added to `trail`."""

    def __init__(
        self, likelihood: Likelihood, held: Values, trail: list[Point] | None = None, *, complete: bool = False
    ) -> None:
        """Unless `complete`, a parameter whose best value has a closed form gets no coordinate."""
        self.likelihood, self.held = likelihood, held
        self.roughness = likelihood.roughness
        self.trail = [] if trail is None else trail
        self.free = [parameter for parameter in likelihood.parameters if parameter.name not in held]
        self._anchored = likelihood.anchored if likelihood.anchored not in held else None
        solved = self._anchored if not complete and likelihood.anchor_is_best(held) else None
        self._concave = likelihood.concave_in if solved and likelihood.concave_in not in held else None
        self.axes = [parameter for parameter in self.free if parameter.name not in (solved, self._concave)]
        self._ranges = [self._limits(parameter) for parameter in self.axes]
        self.low, self.high = np.array(self._ranges).reshape(-1, 2).T

    def _limits(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.name == self._anchored:
            return -_ANCHOR_RANGE, _ANCHOR_RANGE
        return parameter.axis.position(parameter.search[0]), parameter.axis.position(parameter.search[1])

    @property
    def is_exact_line(self) -> bool:
        """Whether it has one coordinate, and each point is the exact and quick profile of a smooth likelihood."""
        return self.likelihood.is_smooth and len(self.axes) == 1

    def holding(self, held: Values) -> "Surface":
        """The slice of this surface on which more parameters are held."""
        return Surface(self.likelihood, {**self.held, **held}, self.trail)

    def values(self, position: Floats) -> Values:
        values, multiple = dict(self.held), 1.0
        for parameter, x, (low, high) in zip(self.axes, position.tolist(), self._ranges, strict=True):
            if parameter.name == self._anchored:
                multiple = math.exp(min(max(x, low), high))
            elif low + 1e-10 < x < high - 1e-10:
                values[parameter.name] = parameter.axis.value(x)
            else:
                values[parameter.name] = float(parameter.search[int(x > low + 1e-10)])
        if self._concave:
            values[self._concave] = self.likelihood.concave_peak(values)
        if self._anchored:
            values[self._anchored] = min(max(multiple * self.likelihood.anchor(values), 1e-300), 1e300)
        return values

    def position(self, values: Values) -> Floats:
        """The coordinates of `values`. An anchored parameter that they leave out is at its anchor."""
        position = np.zeros(len(self.axes))
        for index, parameter in enumerate(self.axes):
            if parameter.name != self._anchored:
                position[index] = parameter.axis.position(values.get(parameter.name, parameter.example))
            elif parameter.name in values:
                position[index] = math.log(values[parameter.name]) - math.log(self.likelihood.anchor(values))
        return np.minimum(np.maximum(position, self.low), self.high)

    def at(self, position: Floats) -> Point:
        values = self.values(position)
        self.trail.append(Point(values, self.likelihood(values)))
        return self.trail[-1]

    def nearest(self, values: Values) -> Point:
        """The point of this surface with the coordinates of `values`."""
        return self.at(self.position(values))

    def strides(self, origin: Point) -> Floats:
        """For each coordinate, about the move from `origin` that changes the log-likelihood by a half."""
        position, strides = self.position(origin.values), np.empty(len(self.axes))
        for index, unit in enumerate(np.eye(len(self.axes))):
            step = 1e-2 if position[index] < self.high[index] - 2e-2 else -1e-2
            near, far = (self.at(position + count * step * unit).height - origin.height for count in (1, 2))
            bend = abs(far - 2 * near) / step**2 if math.isfinite(far - 2 * near) else 1e6
            strides[index] = 1 / math.sqrt(max(bend, _LONGEST_STRIDE**-2))
        return strides

    def measured(self, origin: Point) -> Floats:
        """The shape of the peak near `origin`: from the scatter of the assets' scores, if there are enough."""
        likelihood, position = self.likelihood, self.position(origin.values)
        if isinstance(likelihood, FleetLikelihood) and len(likelihood.histories) >= 4 * len(self.axes) > 4:
            steps = np.where(position < self.high - 2e-3, 1e-3, -1e-3)
            scores = likelihood.scores(origin.values, [self.values(position + shift) for shift in np.diag(steps)])
            if np.abs(scores).max() < 1e3:
                information = np.cov(scores / steps[:, None]) * scores.shape[1]
                eigenvalues, vectors = np.linalg.eigh(information)
                return np.asarray(vectors / np.sqrt(np.maximum(eigenvalues, _LONGEST_STRIDE**-2)))
        return np.diag(self.strides(origin))

    def climb(self, start: Point, tolerance: float, metric: Floats | None = None) -> Point:
        """Go uphill until a step gains less than `tolerance`.

        `metric` maps a unit ball onto the expected shape of the peak; without it, that is measured.
        """
        if not self.axes or not math.isfinite(start.height):
            return start
        origin, mark = self.position(start.values), len(self.trail)
        if (metric is None or len(self.axes) <= 2) and (settled := self.settle(start, tolerance)):
            return settled
        basis = self.measured(start) if metric is None else metric
        steps = (3e-3 if self.roughness else 1e-4) * np.linalg.norm(basis, axis=1)
        loss = self._loss(start)

        def place(move: Floats) -> Floats:
            return np.clip(origin + basis @ move, self.low, self.high)

        def gradient(move: Floats) -> Floats:
            return basis.T @ self._slopes(loss, place(move), steps, central=tolerance < 1e-6 and not self.roughness)

        minimize(  # type: ignore[call-overload]
            lambda move: loss(place(move)),
            np.zeros(origin.size),
            jac=gradient,
            method="SLSQP",
            constraints=LinearConstraint(basis, self.low - origin, self.high - origin),
            options={"ftol": max(tolerance, self.roughness), "maxiter": 100},
        )
        return highest([start, *self.trail[mark:]])

    def settle(self, start: Point, tolerance: float) -> Point | None:
        """The peak above `start`, where Newton's method suits the surface and proves that it has reached it."""
        if not (self.likelihood.is_smooth and 0 < len(self.axes) <= 4 and math.isfinite(start.height)):
            return None
        mark = len(self.trail)
        reached = descend(self._loss(start), self.position(start.values), self.low, self.high, tolerance)
        return highest([start, *self.trail[mark:]]) if reached else None

    def crawl(self, start: Point) -> Point:
        """Nelder-Mead, for where the gradient misleads."""
        if not self.axes:
            return start
        origin, mark = self.position(start.values), len(self.trail)
        inward = np.where(origin > (self.low + self.high) / 2, -0.02, 0.02)
        simplex = np.vstack([origin, origin + np.diag(inward * self.strides(start))])
        minimize(
            self._loss(start),
            origin,
            method="Nelder-Mead",
            bounds=list(zip(self.low, self.high, strict=True)),
            options={"initial_simplex": simplex, "fatol": 1e-8, "xatol": 1e-4, "maxfev": 120 * origin.size},
        )
        return highest([start, *self.trail[mark:]])

    def _loss(self, start: Point) -> Loss:
        seen = {self.position(start.values).tobytes(): 0.0}

        def loss(position: Floats) -> float:
            key = position.tobytes()
            if key not in seen:
                fall = min(start.height - self.at(position).height, 1e300)
                seen[key] = fall if fall < _STEEP else _STEEP * (1 + math.log(fall / _STEEP))
            return seen[key]

        return loss

    def _slopes(self, loss: Loss, position: Floats, steps: Floats, *, central: bool) -> Floats:
        slopes = np.empty(position.size)
        for index, shift in enumerate(np.diag(steps)):
            up = np.minimum(position + shift, self.high)
            down = np.maximum(position - shift, self.low) if central or up[index] == self.high[index] else position
            slopes[index] = (loss(up) - loss(down)) / (up[index] - down[index])
        return slopes
