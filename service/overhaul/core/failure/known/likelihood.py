"""The likelihood of a fleet whose histories fix their intensities, but for any frailty."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from overhaul.core.failure import frailty
from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.known.course import Course, likelihood_terms
from overhaul.core.history import History
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats, exp, log_sum


class KnownLikelihood(FleetLikelihood):
    """Σ log intensity + log E[Z^n·exp(−Z·H)], for each asset with n failures in the hazard H."""

    def __init__(
        self,
        histories: Sequence[History],
        parameters: Sequence[Parameter],
        design: Design,
        course: Callable[[Pieces, Values], Course],
    ) -> None:
        super().__init__(histories, parameters, design)
        self._course = course
        self._unwalked = {"scale", frailty.VARIANCE.name, *(effect.name for effect in design.parameters)}
        self._last: tuple[Values, tuple[Floats, Floats]] | None = None

    def on(self, histories: Sequence[History]) -> Self:
        return type(self)(histories, [self.searched(each) for each in self.declared], self.design, self._course)

    def _terms(self, values: Values) -> tuple[Floats, Floats]:
        """The last are kept: the anchor, the scale, the frailty and the effects need no new walk."""
        walked = {name: value for name, value in values.items() if name not in self._unwalked}
        if self._last is None or self._last[0] != walked:
            self._last = walked, likelihood_terms(self._pieces, self._course(self._pieces, values), values["shape"])
        return self._last[1]

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        log_product, log_hazard = self._terms(values)
        shift, failures = log_risks - values["shape"] * math.log(values["scale"]), self._pieces.failures
        exposure = frailty.log_exposure_term(failures, log_hazard + shift, frailty.variance_in(values))
        return np.asarray(log_product + failures * shift + exposure)

    def anchor(self, values: Values) -> float:
        """The best scale without frailty: scale^shape = ΣH/failures."""
        log_hazard = log_sum(self._terms(values)[1] + self.log_risks(values))
        return float(exp(np.clip((log_hazard - math.log(self.observations)) / values["shape"], -600, 600)))

    def anchor_is_best(self, held: Values) -> bool:
        return frailty.VARIANCE not in self.declared or held.get(frailty.VARIANCE.name) == 0
