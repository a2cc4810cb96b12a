"""A subclass gives the course of the intensity along histories and, as a second opinion on it, simulated assets."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.failure import frailty
from overhaul.core.failure.ages import END, Pieces
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.known.course import Course, frailties_after
from overhaul.core.failure.known.life import KnownLife
from overhaul.core.failure.known.likelihood import KnownLikelihood
from overhaul.core.failure.weibull_family import WeibullFamily
from overhaul.core.failure.weibull_lives import States, WeibullLives, log_scales
from overhaul.core.history import History
from overhaul.core.law import OF_COUNTING, Law, NoFormulaError, Quantity, no_steady_state
from overhaul.core.lives import Lives
from overhaul.core.model import Model, Parameter, Values
from overhaul.core.numerics.arrays import TINY, Floats, Indices, log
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
    keeps_weibull_form: ClassVar[bool] = True
    """Whether the intensity after maintenance is a multiple of the baseline's, with nothing taken off it."""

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

    def lives(self, models: Sequence[Model], histories: Sequence[History]) -> Lives:
        if not self.has_quick_lives(models[0]):
            return super().lives(models, histories)
        pieces, parts = Pieces.of(self.counted(histories, "merge")[0]), []
        for model, own_scales in zip(models, log_scales(models, histories), strict=True):
            course, last, shape = self.course(pieces, model.parameters), pieces.closer == END, model.parameters["shape"]
            frailties = frailties_after(pieces, course, model.parameters, own_scales)
            log_ages, log_rates = log((course.age + pieces.length)[last]), course.log_factor[last] - shape * own_scales
            parts.append(States.of(np.arange(len(histories)), 1.0, log_ages, *frailties, float(shape), log_rates))
        return WeibullLives(parts)

    def has_quick_lives(self, model: Model) -> bool:
        return self.keeps_weibull_form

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
