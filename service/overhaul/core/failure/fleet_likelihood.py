"""A likelihood that is a sum over independent assets."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import Self

import numpy as np

from overhaul.core.columns import Columns
from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.family import Likelihood
from overhaul.core.history import History
from overhaul.core.model import Parameter, Values
from overhaul.core.numerics.arrays import Floats, exp, log, log_sum


class FleetLikelihood(Likelihood):
    """Subclasses give `by_asset`, and `on` for a sample of the fleet."""

    anchored: str | None = "scale"
    sketch_failures = 5_000
    """About how many failures the first look at a large fleet takes."""

    def __init__(self, histories: Sequence[History], parameters: Sequence[Parameter], design: Design) -> None:
        # In an order that the data alone decide, the answer is the same to the bit however they were listed.
        self.histories = sorted(histories, key=content_order if design.parameters else attrgetter("packed"))
        self.declared, self.design = parameters, design
        self.columns = Columns(self.histories)
        self.is_all_censored, self.observed = not self.columns.failures.any(), self.columns.end
        self.observations = max(int(self.columns.failures.sum()), 1)  # with none, anchors aim at one failure
        self._matrix = design.matrix(self.histories)
        self.parameters = (*map(self.searched, parameters), *design.parameters)

    @abstractmethod
    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        """The log-likelihood of each of `histories`, with its intensity multiplied by exp(`log_risks`)."""

    @abstractmethod
    def on(self, histories: Sequence[History]) -> Self:
        """The same likelihood of other histories."""

    def __call__(self, values: Values) -> float:
        by_asset = self.by_asset(values, self.log_risks(values))
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(by_asset.sum())
        return total if -1e290 < total < math.inf else -math.inf

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces.of_columns(self.columns)

    def log_risks(self, values: Values) -> Floats:
        return np.asarray(self._matrix @ np.array([values[parameter.name] for parameter in self.design.parameters]))

    def guesses(self, held: Values) -> list[Values]:
        return [{"shape": shape, VARIANCE.name: 0.3} for shape in (0.8, 1.5, 3.0, 6.0)]

    def searched(self, parameter: Parameter) -> Parameter:
        """`parameter`, with the range that suits these data."""
        if parameter.name != "scale" or self.design.parameters:
            return parameter
        interval = float(self.observed.sum()) / self.observations
        return replace(parameter, search=(interval * 1e-20, interval * 1e20))

    def anchor(self, values: Values) -> float:
        """The scale at which a mean interval of one scale gives the observed number of failures."""
        speeds = self.log_risks(values) / values.get("shape", 1)
        return float(exp(log_sum(log(self.observed) + speeds))) / self.observations

    def sample(self) -> list[History]:
        """Evenly spaced among the histories, which are sorted by their failures."""
        stride = min(self.observations // self.sketch_failures, len(self.histories) // 20)
        return self.histories[::-1][:: max(stride, 1)]

    def sketch(self) -> Likelihood:
        return self if len(sample := self.sample()) == len(self.histories) else self.on(sample)

    def reported(self, values: Values) -> float:
        """The log-likelihood as a fit reports it, which may be dearer and more exact than the search's."""
        return self(values)

    def scores(self, values: Values, nearby: Sequence[Values]) -> Floats:
        """How each asset's log-likelihood changes from `values` to each of `nearby`."""
        here, *there = (self.by_asset(each, self.log_risks(each)) for each in (values, *nearby))
        with np.errstate(invalid="ignore"):
            return np.asarray(np.array(there) - here)


def content_order(history: History) -> tuple[object, ...]:
    return history.packed, sorted((name, str(value)) for name, value in history.covariates.items())
