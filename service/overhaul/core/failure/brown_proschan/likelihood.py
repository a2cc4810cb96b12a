"""The likelihood of a fleet, with the hidden ages filtered out and any frailty integrated out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from overhaul.core.failure.ages import NEW
from overhaul.core.failure.brown_proschan.filter import Filter, mean_interval
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.frailty import variance_in
from overhaul.core.history import History
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats
from overhaul.core.numerics.quadrature import log_integrals

_LEAST_STEADY_P = 0.002  # that a fit tries for old assets: at 0 there is no steady state


class HiddenLikelihood(FleetLikelihood):
    sketch_failures = 400

    def on(self, histories: Sequence[History]) -> Self:
        return type(self)(histories, [self.searched(each) for each in self.declared], self.design)

    def searched(self, parameter: Parameter) -> Parameter:
        if parameter.name == "p" and self.columns.start.any():
            return replace(parameter, search=(_LEAST_STEADY_P, 1), trials=tuple(filter(None, parameter.trials)))
        return super().searched(parameter)

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        hidden, variance = Filter(self._pieces, values), variance_in(values)
        log_scales = math.log(values["scale"]) - log_risks / values["shape"]
        if not variance:
            return hidden.log_likelihoods(np.arange(log_scales.size), log_scales[:, None])[:, 0]
        return log_integrals(
            partial(hidden.log_integrand, log_scales, variance), hidden.frailty_grid(log_scales, variance)
        )

    def anchor(self, values: Values) -> float:
        """The scale at which the mean interval is the observed one. A short history from new acts as a renewal."""
        new = np.count_nonzero(self.columns.start == NEW)
        return super().anchor(values) / mean_interval(min(values["p"] + new / self.observations, 1), values["shape"])
