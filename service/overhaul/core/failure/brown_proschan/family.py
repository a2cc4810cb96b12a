"""The Brown-Proschan family: its parameters and its laws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.counts import FailureTimes
from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import laws, review, weibull
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.ara import RHO, RHO_PM
from overhaul.core.failure.brown_proschan.assets import ChanceAssets, from_prior
from overhaul.core.failure.brown_proschan.filter import mean_interval
from overhaul.core.failure.brown_proschan.hindsight import MOST_EVENTS, hindsight
from overhaul.core.failure.brown_proschan.likelihood import HiddenLikelihood
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.frailty import variance_in
from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.laws.cycles import Cycles
from overhaul.core.failure.laws.frail import mean_speed
from overhaul.core.failure.laws.hazards import after_chance_renewals
from overhaul.core.failure.laws.weibull_times import WeibullTimes
from overhaul.core.failure.weibull_family import WeibullFamily
from overhaul.core.family import Estimate, Maximiser
from overhaul.core.history import STEADY_STARTS, History
from overhaul.core.law import OF_COUNTING, Law, Quantity, no_steady_state
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model, Parameter, Values
from overhaul.core.numerics.arrays import TINY, Floats, exp
from overhaul.core.simulated import SimulatedAssets

P = replace(
    RHO,
    name="p",
    meaning="The probability that a repair leaves the asset as new. Otherwise it is as bad as old.",
    trials=(1, 0.7, 0.4, 0.15, 0.03, 0),
)
P_PM = replace(
    RHO_PM,
    name="p_pm",
    meaning="The same for preventive work. It defaults to `p`.",
    trials=(1, 0.6, 0.2, 0),
    defaults_to="p",
)


class BrownProschan(WeibullFamily):
    name = "brown_proschan"
    summary = "Each repair is perfect with probability `p` and otherwise minimal; the records do not say which."
    parameters = (SCALE, SHAPE, P, P_PM)
    starts = STEADY_STARTS
    no_effect = {"p": 1.0, "p_pm": 1.0}  # noqa: RUF012

    def check_start(self, model: Model, history: History) -> None:
        super().check_start(model, history)
        if history.start != "new" and model.parameters.get("p", 1) < laws.WEAKEST_REPAIR:
            message = f"with p below {laws.WEAKEST_REPAIR:g} the age never settles; use the start 'new', or a larger p"
            raise InputError("start", message)
        if len(history.events) - history.count("inspection") > MOST_EVENTS:
            raise InputError("events", f"{self.name} takes up to {MOST_EVENTS:,} for one asset; use ara_inf")

    def likelihood(
        self, model: Model, histories: Sequence[History], parameters: Sequence[Parameter], design: Design
    ) -> FleetLikelihood:
        return HiddenLikelihood(histories, parameters, design)

    def review(
        self, model: Model, likelihood: FleetLikelihood, held: Values, estimate: Estimate, maximiser: Maximiser
    ) -> tuple[list[Caution], frozenset[str]]:
        cautions, unidentified = super().review(model, likelihood, held, estimate, maximiser)
        return cautions + review.review_stationary(likelihood.histories), unidentified

    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        return hindsight(model.parameters, self.untied(history))

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        values = model.parameters
        if history.end == 0 and not history.events:
            return ChanceAssets(values, *from_prior(values, history, count, random))
        law = hindsight(values, self.untied(history))
        drawn = random.choice(law.log_weights.size, count, p=(weights := np.exp(law.log_weights)) / weights.sum())
        ages = np.minimum(exp(law.log_ages[drawn] + math.log(values["scale"])), 1e200)
        return ChanceAssets(values, ages, exp(law.log_frailties[drawn]))

    def law(self, model: Model, quantity: Quantity) -> Law:
        values, index = model.parameters, quantity.index
        if quantity.name in OF_COUNTING:
            return self.failure_times(model).law(quantity)
        if quantity.is_steady and values["p"] < laws.WEAKEST_REPAIR:
            raise no_steady_state(quantity)
        before = None if index == 1 else after_chance_renewals(values["p"], values["shape"], index and index - 1)
        return Cycles(values["shape"], 1.0, values["p"], before).law(
            quantity, math.log(values["scale"]), variance_in(values)
        )

    def failure_rate(self, model: Model) -> float:
        scale, shape, p = (model.parameters[name] for name in ("scale", "shape", "p"))
        if not p:
            return laws.failure_rate(Ageing(scale, shape, 0, 0))
        return mean_speed(shape, variance_in(model.parameters)) / max(mean_interval(p, shape), TINY) / scale

    def failure_times(self, model: Model) -> FailureTimes:
        scale, shape, p = (model.parameters[name] for name in ("scale", "shape", "p"))

        def intervals(gains: Floats, choices: Floats) -> Iterator[Floats]:
            ages = np.zeros(gains.shape[1])
            for gain, choice in zip(gains, choices, strict=True):
                yield (lives := weibull.span_for(ages, gain, shape))
                ages = np.where(choice < p, 0, ages + lives)

        return WeibullTimes(scale, shape, variance_in(model.parameters), intervals)
