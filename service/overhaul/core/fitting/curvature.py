"""The observed information at a peak, and the normal approximation that it gives."""

import math
from itertools import combinations
from typing import cast

import numpy as np

from overhaul.core.fitting.surface import Point, Surface
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats

_STEP = 0.05  # in strides, which are about standard errors with the other parameters held


class Curvature:
    """The covariance of the estimates that are off their bounds, given those that are on one."""

    def __init__(self, surface: Surface, peak: Point) -> None:
        bounded = {
            parameter.name: peak.values[parameter.name]
            for parameter in surface.free
            if peak.values[parameter.name] in parameter.search
        }
        self._peak = peak
        self._surface = inner = Surface(surface.likelihood, {**surface.held, **bounded}, surface.trail, complete=True)
        self._origin = inner.position(peak.values)
        room = np.minimum(self._origin - inner.low, inner.high - self._origin)
        self._steps = np.minimum((6 if inner.roughness else 1) * _STEP * inner.strides(peak), room / 2)
        self._root = self._inverse_root() if inner.axes else None
        self._sensitivities = {parameter.name: self._sensitivity(parameter) for parameter in surface.free}

    def root_on(self, surface: Surface) -> Floats | None:
        """R with R·Rᵀ the covariance in the coordinates of `surface`, if the peak is inside them all."""
        return self._root if surface.axes == self._surface.axes else None

    def _inverse_root(self) -> Floats | None:
        """A matrix R such that R·Rᵀ is the inverse information, unless the peak is flat in some direction."""
        shifts = np.diag(self._steps)

        def fall(shift: Floats) -> float:
            return 2 * self._peak.height - sum(self._surface.at(self._origin + s).height for s in (shift, -shift))

        information = np.diag([fall(shift) for shift in shifts])
        for i, j in combinations(range(len(shifts)), 2):
            mixed = (fall(shifts[i] + shifts[j]) - information[i, i] - information[j, j]) / 2
            information[i, j] = information[j, i] = mixed
        if not np.isfinite(information).all() or not self._steps.all():
            return None
        eigenvalues, vectors = np.linalg.eigh(information)
        rounding = 1e-13 * max(abs(self._peak.height), 1)
        return shifts @ vectors / np.sqrt(eigenvalues) if eigenvalues.min() > rounding else None

    def _sensitivity(self, parameter: Parameter) -> Floats | None:
        """How the parameter's own axis responds to each independent unit of error."""
        if self._root is None or parameter not in self._surface.axes:
            return None

        def along(shift: Floats) -> float:
            return parameter.axis.position(self._surface.values(self._origin + shift)[parameter.name])

        if parameter.name != self._surface.likelihood.anchored:
            return np.asarray(self._root[self._surface.axes.index(parameter)])
        slopes = np.array([along(shift) - along(-shift) for shift in np.diag(self._steps)]) / (2 * self._steps)
        return np.asarray(slopes @ self._root)

    def spread(self, parameter: Parameter) -> float | None:
        """The standard error on the parameter's search axis."""
        sensitivity = self._sensitivities[parameter.name]
        return None if sensitivity is None else float(np.linalg.norm(sensitivity))

    def standard_error(self, parameter: Parameter) -> float | None:
        """The standard error of the parameter as it is named."""
        if (spread := self.spread(parameter)) is None:
            return None
        position = parameter.axis.position(self._peak.values[parameter.name])
        return spread * (parameter.axis.value(position + 1e-5) - parameter.axis.value(position - 1e-5)) / 2e-5

    def moved(self, parameter: Parameter, errors: float, cut: Surface) -> Values:
        """The peak with one parameter moved by so many standard errors, and those free on `cut` following it."""
        sensitivity = self._sensitivities[parameter.name]
        if sensitivity is None or self._root is None or not cut.axes:
            return self._peak.values
        shift = self._root @ sensitivity * errors / np.linalg.norm(sensitivity)
        return self._surface.values(self._origin + shift)

    def along_tangent(self, errors: Floats) -> Values:
        """The peak moved by independent units of error, as if the anchor were linear. That needs no evaluation."""
        values = dict(self._peak.values)
        for parameter in self._surface.axes:
            shift = np.dot(cast(Floats, self._sensitivities[parameter.name]), errors)
            moved = parameter.axis.value(parameter.axis.position(values[parameter.name]) + shift)
            values[parameter.name] = min(max(moved, parameter.search[0]), parameter.search[1])
        return values

    def metric(self, parameter: Parameter, cut: Surface) -> Floats | None:
        """The shape of the peak on `cut`, where `parameter` is held, if that is known and moderate."""
        sensitivity = self._sensitivities[parameter.name]
        if sensitivity is None or self._root is None or not cut.axes:
            return None
        if any(other not in self._surface.axes for other in cut.axes):
            return None
        unit = sensitivity / np.linalg.norm(sensitivity)
        rows = self._root[[self._surface.axes.index(other) for other in cut.axes]]
        rows = rows - np.outer(rows @ unit, unit)
        eigenvalues, vectors = np.linalg.eigh(rows @ rows.T)
        moderate = eigenvalues.min() > 1e-14 and math.sqrt(eigenvalues.max()) < 1
        return np.asarray(vectors * np.sqrt(eigenvalues)) if moderate else None
