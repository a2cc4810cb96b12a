"""The likelihoods that a fit of a virtual-age family maximises."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from overhaul.core.failure import steady_state
from overhaul.core.failure.ages import IN_SERVICE, NEW, PREVENTIVE, Ageing, Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.earlier.accuracy import FINE, ROUGH, USUAL, Accuracy
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.failure.walk import Walk
from overhaul.core.family import Likelihood
from overhaul.core.history import STEADY_STARTS, History
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import TINY, Floats, exp, log, log_sum

LEAST_STEADY_RHO = 0.002
"""With a stationary start, a fit keeps rho above this: at 0 there is no steady state."""


class AgeingLikelihood(FleetLikelihood):
    """The full log-likelihood of a fleet, with one frailty for each asset."""

    def __init__(
        self,
        histories: Sequence[History],
        parameters: Sequence[Parameter],
        design: Design,
        ageing: Callable[[Values], Ageing],
        accuracy: Accuracy = USUAL,
    ) -> None:
        self.stationary = not {history.start for history in histories}.isdisjoint(STEADY_STARTS[1:])
        super().__init__(histories, parameters, design)
        self._ageing, self._accuracy = ageing, accuracy
        self._carried = bool((self._pieces.start == IN_SERVICE).any() or self._pieces.earlier_period.any())
        self._last_walk: tuple[object, Walk] | None = None
        if self.stationary or self._carried:
            self.sketch_failures = 600
        if self._carried:
            self.roughness = 1e-5
        elif self.observations >= 2000:  # the peak is then too sharp for the error of the integrals to matter
            self.is_smooth = True

    def on(self, histories: Sequence[History], accuracy: Accuracy | None = None) -> Self:
        parameters = [self.searched(each) for each in self.declared]
        return type(self)(histories, parameters, self.design, self._ageing, accuracy or self._accuracy)

    def sketch(self) -> Likelihood:
        return self.on(self.sample(), ROUGH) if self._carried else super().sketch()

    def rough(self) -> Self:
        """The same likelihood, with any earlier lives followed less finely."""
        return self.on(self.histories, ROUGH) if self._carried else self

    def reported(self, values: Values) -> float:
        return self.on(self.histories, FINE)(values) if self._carried else self(values)

    def searched(self, parameter: Parameter) -> Parameter:
        if parameter.name == "rho" and self.stationary:
            trials = tuple(trial for trial in parameter.trials if trial > 0)
            return replace(parameter, search=(LEAST_STEADY_RHO, 1), trials=trials)
        return super().searched(parameter)

    def _walk(self, ageing: Ageing) -> Walk:
        key = (ageing.shape, ageing.rho, ageing.rho_pm, ageing.memory)
        if self._last_walk is None or self._last_walk[0] != key:
            self._last_walk = key, Walk(self._pieces, *key, self._accuracy)
        return self._last_walk[1]

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        ageing = self._ageing(values)
        return self._walk(ageing).log_likelihoods(math.log(ageing.scale) - log_risks / ageing.shape, ageing.variance)

    def anchor(self, values: Values) -> float:
        """With known or typical ages, the best scale without frailty: scale^shape = ΣH/failures.

        With a stationary start, the scale at which the steady mean interval is the observed one.
        """
        ageing = self._ageing({**values, "scale": 1.0})
        walk = self._walk(ageing) if not self._carried else typical_walk(self._pieces, ageing)
        if walk.open.size:
            return super().anchor(values) / steady_state.mean_interval(ageing.rho, ageing.shape)
        log_hazard = float(log_sum(walk.known_terms(0.0)[1] + self.log_risks(values)))
        return float(exp((log_hazard - math.log(self.observations)) / ageing.shape))

    def anchor_is_best(self, held: Values) -> bool:
        frail = VARIANCE in self.declared and held.get(VARIANCE.name) != 0
        return not (frail or self.stationary or self._carried)

    def guesses(self, held: Values) -> list[Values]:
        rho = held.get("rho", 0.5)
        return [{**guess, "rho": rho, "rho_pm": rho_pm} for guess in super().guesses(held) for rho_pm in (rho, 0.9)]

    def has_cusp(self, values: Values) -> bool:
        """Below shape 1, the hazard from a nearly new age has an infinite slope in rho at 1."""
        return values.get("shape", 1) < 1 and max(values.get("rho", 0), values.get("rho_pm", 0)) > 0.95


def typical_walk(pieces: Pieces, ageing: Ageing) -> Walk:
    """A walk with each unknown initial age taken as the one that maintenance at the fleet's own pace would leave."""
    failures = max(int(pieces.failures.sum()), 1)
    preventive = np.count_nonzero(pieces.closer == PREVENTIVE) * (pieces.earlier_period > 0)
    events = failures + preventive
    gap = pieces.observed.sum() / events + TINY
    effect = (failures * ageing.rho + preventive * ageing.rho_pm) / events + 1e-9
    life = np.where(pieces.start == IN_SERVICE, pieces.calendar_age, np.where(pieces.start == NEW, 0, 1e9 * gap))
    reach = gap / 2 if ageing.memory else gap * (1 / effect - 0.5)
    ages = -reach * np.expm1(-life / reach)
    ages = ages * effect + (1 - np.minimum(effect, 1)) * life if ageing.memory else ages
    known = replace(
        pieces,
        start=0 * pieces.start,
        initial_age=pieces.initial_age + ages,
        earlier_period=0 * pieces.earlier_period,
    )
    return Walk(known, ageing.shape, ageing.rho, ageing.rho_pm, ageing.memory)


class OwnScaleLikelihood(AgeingLikelihood):
    """The first step of Liu's (2020) estimator: each asset has the scale that suits it best."""

    anchored = None

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        walk = self._walk(self._ageing({**values, "scale": 1.0}))
        known = (walk.known_terms(0.0)[1] - np.log(self._pieces.failures)) / walk.shape
        if not walk.open.size:
            return walk.log_likelihoods(known, 0.0)
        steady = log(
            self.observed / self._pieces.failures / steady_state.mean_interval(max(walk.rho, 0.01), walk.shape)
        )
        return _at_best_scales(walk, np.where(walk.open_counts > 0, steady, known))

    def is_spurious(self, values: Values) -> bool:
        """With unknown initial ages this criterion can rise for ever along a ridge of large shapes."""
        return any(each.name == "shape" and values["shape"] > 0.99 * each.search[1] for each in self.parameters)


def _at_best_scales(walk: Walk, position: Floats) -> Floats:
    """Newton's method in every asset's log scale at once, backing off where a step leads downhill."""
    gap, longest = 1e-3 / walk.shape, np.ones_like(position)
    height = walk.log_likelihoods(position, 0.0)
    for _ in range(40):
        below, above = (walk.log_likelihoods(position + shift, 0.0) for shift in (-gap, gap))
        with np.errstate(all="ignore"):
            bend = np.maximum((2 * height - above - below) / gap**2, 1e-9)
            move = np.clip(np.nan_to_num((above - below) / (2 * gap * bend), nan=1.0), -longest, longest)
        trial = walk.log_likelihoods(position + move, 0.0)
        better = trial >= height
        position, height = np.where(better, position + move, position), np.where(better, trial, height)
        longest = np.where(better, longest, np.abs(move) / 4)
        if np.abs(move).max() < 1e-3 / walk.shape:
            break
    return height
