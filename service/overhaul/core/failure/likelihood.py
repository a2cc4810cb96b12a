"""The likelihoods that a fit of a virtual-age family maximises."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.failure import steady_state
from overhaul.core.failure.ages import NEW, Ageing, Pieces
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.failure.walk import Walk
from overhaul.core.family import Likelihood
from overhaul.core.history import History
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats, exp, log, log_sum

LEAST_STEADY_RHO = 0.002
"""With a stationary start, a fit keeps rho above this: at 0 there is no steady state."""

_SKETCH_FAILURES = (600, 5_000)  # with unknown initial ages, and without


class FleetLikelihood(Likelihood):
    """The full log-likelihood of a fleet, with one frailty for each asset."""

    anchored: str | None = "scale"

    def __init__(
        self, histories: Sequence[History], parameters: Sequence[Parameter], ageing: Callable[[Values], Ageing]
    ) -> None:
        # In an order that the data alone decide, the answer is the same to the bit however they were listed.
        self._histories = sorted(histories, key=_content)
        self._declared, self._ageing = parameters, ageing
        self._pieces = Pieces.of(self._histories)
        self._last_walk: tuple[object, Walk] | None = None
        self.observations = int(self._pieces.failures.sum())
        self._mean_interval = float(self._pieces.observed.sum()) / max(self.observations, 1)
        self._stationary = bool((self._pieces.start != NEW).any())
        self.parameters = tuple(map(self._searched, parameters))

    def _searched(self, parameter: Parameter) -> Parameter:
        if parameter.name == "scale":
            return replace(parameter, search=(self._mean_interval * 1e-20, self._mean_interval * 1e20))
        if parameter.name == "rho" and self._stationary:
            trials = tuple(trial for trial in parameter.trials if trial > 0)
            return replace(parameter, search=(LEAST_STEADY_RHO, 1), trials=trials)
        return parameter

    def _walk(self, ageing: Ageing) -> Walk:
        key = (ageing.shape, ageing.rho, ageing.rho_pm, ageing.memory)
        if self._last_walk is None or self._last_walk[0] != key:
            self._last_walk = key, Walk(self._pieces, *key)
        return self._last_walk[1]

    def __call__(self, values: Values) -> float:
        ageing = self._ageing(values)
        return _total(self._walk(ageing).log_likelihoods(math.log(ageing.scale), ageing.variance))

    def anchor(self, values: Values) -> float:
        """With known ages, the best scale without frailty: scale^shape = ΣH/failures.

        Otherwise the scale at which the steady mean interval is the observed one.
        """
        ageing = self._ageing({**values, "scale": 1.0})
        walk = self._walk(ageing)
        if walk.open.size:
            return self._mean_interval / steady_state.mean_interval(ageing.rho, ageing.shape)
        log_hazard = float(log_sum(walk.known_terms(0.0)[1]))
        return float(exp((log_hazard - math.log(self.observations)) / ageing.shape))

    def anchor_is_best(self, held: Values) -> bool:
        frail = VARIANCE in self._declared and held.get(VARIANCE.name) != 0
        return not (frail or self._stationary)

    def guesses(self, held: Values) -> list[Values]:
        rho = held.get("rho", 0.5)
        return [
            {"shape": shape, "rho": rho, "rho_pm": rho_pm, VARIANCE.name: 0.3}
            for shape in (0.8, 1.5, 3.0, 6.0)
            for rho_pm in (rho, 0.9)
        ]

    def sketch(self) -> Likelihood:
        stride = self.observations // _SKETCH_FAILURES[not self._stationary]
        stride = min(stride, len(self._histories) // 20)
        if stride < 2:
            return self
        sample = self._histories[::-1][::stride]
        return type(self)(sample, self.parameters, self._ageing)

    def has_cusp(self, values: Values) -> bool:
        """Below shape 1, the hazard from a nearly new age has an infinite slope in rho at 1."""
        return values.get("shape", 1) < 1 and max(values.get("rho", 0), values.get("rho_pm", 0)) > 0.95


class OwnScaleLikelihood(FleetLikelihood):
    """The first step of Liu's (2020) estimator: each asset has the scale that suits it best."""

    anchored = None

    def __call__(self, values: Values) -> float:
        walk = self._walk(self._ageing({**values, "scale": 1.0}))
        if walk.open.size:
            return _total(self._at_best_scales(walk))
        failures = self._pieces.failures
        log_scales = (walk.known_terms(0.0)[1] - np.log(failures)) / walk.shape
        return _total(walk.log_likelihoods(log_scales, 0.0))

    def is_spurious(self, values: Values) -> bool:
        """With unknown initial ages this criterion can rise for ever along a ridge of large shapes."""
        return any(each.name == "shape" and values["shape"] > 0.99 * each.search[1] for each in self.parameters)

    def _at_best_scales(self, walk: Walk) -> Floats:
        """Newton's method in every asset's log scale at once, backing off where a step leads downhill."""
        pieces, gap = self._pieces, 1e-3 / walk.shape
        steady = log(pieces.observed / pieces.failures / steady_state.mean_interval(max(walk.rho, 1e-6), walk.shape))
        known = (walk.known_terms(0.0)[1] - np.log(pieces.failures)) / walk.shape
        position = np.where(walk.open_counts > 0, steady, known)
        height = walk.log_likelihoods(position, 0.0)
        longest = np.ones_like(position)
        for _ in range(40):
            below, above = (walk.log_likelihoods(position + shift, 0.0) for shift in (-gap, gap))
            with np.errstate(all="ignore"):
                bend = np.maximum((2 * height - above - below) / gap**2, 1e-9)
                move = np.clip(np.nan_to_num((above - below) / (2 * gap * bend), nan=1.0), -longest, longest)
            trial = walk.log_likelihoods(position + move, 0.0)
            better = trial >= height
            position, height = np.where(better, position + move, position), np.where(better, trial, height)
            longest = np.where(better, longest, np.abs(move) / 4)
            if np.abs(move).max() < 1e-4:
                break
        return height


def _content(history: History) -> tuple[object, ...]:
    cuts = [event[:2] for event in history.events]
    return history.count("failure"), history.end, history.start, history.initial_age, cuts


def _total(by_asset: Floats) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(by_asset.sum())
    return total if -1e290 < total < math.inf else -math.inf
