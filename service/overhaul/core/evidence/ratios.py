"""Likelihood-ratio tests of a model against the simpler ones that it contains."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from scipy.special import chdtrc

from overhaul.core.errors import InputError
from overhaul.core.fitting.attempt import attempt
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.registry import family_of


@dataclass(frozen=True)
class RatioTest:
    """`statistic` is twice the log-likelihood lost by holding `parameter` at `value`; `None` with an `error`."""

    against: str
    parameter: str
    value: float
    on_boundary: bool
    statistic: float | None
    error: str | None = None

    @property
    def p_value(self) -> float | None:
        """From χ²₁ or, on a boundary, from the even mixture of 0 and χ²₁."""
        if self.statistic is None:
            return None
        return float(chdtrc(1, self.statistic)) / (2 if self.on_boundary and self.statistic else 1)


def ratio_tests(
    model: Model, histories: Sequence[History], estimated: Collection[str], peak: float | None = None
) -> list[RatioTest]:
    """`model` leaves out what is `estimated`, and `peak` is its log-likelihood, if that is known already."""
    free = [each for each in family_of(model, complete=False).parameters_of(model) if each.name in estimated]
    tests = []
    for parameter, against, value in ((each, *case) for each in free for case in each.special_cases):
        name = parameter.name
        test = RatioTest(against, name, value, on_boundary=value in parameter.valid, statistic=None)
        try:
            peak = _height(model, histories) if peak is None else peak
            lost = peak - _height(replace(model, parameters={**model.parameters, name: value}), histories)
            tests.append(replace(test, statistic=2 * lost if lost > 1e-6 else 0.0))
        except InputError as error:
            tests.append(replace(test, error=error.message))
    return tests


def _height(model: Model, histories: Sequence[History]) -> float:
    return attempt(model, histories, {}).fit.log_likelihood
