"""A subclass gives the course of the intensity along histories and, as a second opinion on it, simulated assets."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.failure import frailty
from overhaul.core.failure.ages import Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.known.course import Course
from overhaul.core.failure.known.life import KnownLife
from overhaul.core.failure.known.likelihood import KnownLikelihood
from overhaul.core.failure.weibull_family import WeibullFamily
from overhaul.core.history import History
from overhaul.core.law import OF_COUNTING, Law, NoFormulaError, Quantity, no_steady_state
from overhaul.core.model import Model, Parameter, Values
from overhaul.core.numerics.arrays import TINY, Floats, Indices
from overhaul.core.simulated import SimulatedAssets, replay


class KnownAssets(SimulatedAssets):
    def __init__(self, values: Values, ages: Floats, frailties: Floats) -> None:
        self.values, self.age, self._frailties = values, ages, np.maximum(frailties, TINY)

    @abstractmethod
    def spans(self, which: Indices, gains: Floats) -> Floats:
        """The time, in units of the scale, in which each asset's hazard at frailty 1 gains `gains`."""

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        gains = random.standard_exponential(which.size) / self._frailties[which]
        return np.asarray(np.minimum(self.spans(which, gains), 1e200) * self.values["scale"])

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        self.age[which] += elapsed


class KnownFamily(WeibullFamily):
    starts = ("new",)

    @abstractmethod
    def course(self, pieces: Pieces, values: Values) -> Course: ...

    @abstractmethod
    def assets(self, values: Values, ages: Floats, frailties: Floats) -> KnownAssets:
        """Assets that have not yet been maintained."""

    def likelihood(
        self, model: Model, histories: Sequence[History], parameters: Sequence[Parameter], design: Design
    ) -> FleetLikelihood:
        return KnownLikelihood(histories, parameters, design, self.course)

    def remaining_life(self, model: Model, history: History) -> KnownLife:
        pieces = Pieces.of([self.untied(history)])
        return KnownLife.of(pieces, self.course(pieces, model.parameters), model.parameters)

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        life = self.remaining_life(model, history)
        frailties = frailty.draw(life.order, life.frailty, count, random)
        assets = self.assets(model.parameters, np.full(count, history.initial_age), frailties)
        replay(assets, self.untied(history), random)
        return assets

    def law(self, model: Model, quantity: Quantity) -> Law:
        if quantity.is_age:
            raise InputError("quantity", f"{self.name} has no virtual age; ask for interval or failure_time")
        if quantity.name in OF_COUNTING and (times := self.failure_times(model)):
            return times.law(quantity)
        if quantity.is_steady and self.failure_rate(model) in (0, np.inf):
            raise no_steady_state(quantity)
        raise NoFormulaError
