"""How each interval depends on the one before it: the criterion by which a copula is fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.failure.empirical.copulas import Copula, Frank
from overhaul.core.failure.empirical.curve import Interval, as_columns, ranks
from overhaul.core.family import Likelihood
from overhaul.core.model import LinearAxis, Parameter, Values
from overhaul.core.numerics.arrays import safe_log

THETA = Parameter(
    "theta",
    "Below 0, a long interval tends to be followed by a short one. For the Gaussian copula it is a correlation.",
    valid=(-Frank.strongest, Frank.strongest),
    search=(-Frank.strongest, Frank.strongest),
    example=-2.0,
    axis=LinearAxis(),
)


class Neighbours(Likelihood):
    """The pseudo-likelihood of ranked pairs: c(x, y), 1 − ∂C/∂x, 1 − ∂C/∂y or 1 − x − y + C, as they are censored."""

    def __init__(
        self, pairs: Sequence[tuple[Interval, Interval]], copula: type[Copula], parameters: Sequence[Parameter]
    ) -> None:
        first, second = (as_columns([pair[member] for pair in pairs]) for member in (0, 1))
        self._copula, self._seen = copula, (first[1], second[1])
        self._above = 1 - ranks(*first), 1 - ranks(*second)
        self.parameters = tuple(replace(each, search=(-copula.strongest, copula.strongest)) for each in parameters)
        self.observations = int((first[1] & second[1]).sum())

    def __call__(self, values: Values) -> float:
        copula, (x, y), (x_seen, y_seen) = self._copula(values[THETA.name]), self._above, self._seen
        both, first, second, neither = x_seen & y_seen, x_seen & ~y_seen, ~x_seen & y_seen, ~x_seen & ~y_seen
        terms = [
            copula.density(x[both], y[both]),
            copula.conditional(x[first], y[first]),
            copula.conditional(y[second], x[second]),
            copula.joint(x[neither], y[neither]),
        ]
        return float(safe_log(np.concatenate(terms)).sum())

    def guesses(self, held: Values) -> list[Values]:
        return [{THETA.name: theta} for theta in (-0.5, 0.5)]
