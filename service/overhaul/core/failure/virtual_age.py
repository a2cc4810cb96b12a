"""What the virtual-age families have in common. Each of them only says what its maintenance does."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.failure import review
from overhaul.core.failure.ages import Ageing
from overhaul.core.failure.frailty import NEGLIGIBLE_VARIANCE, VARIANCE
from overhaul.core.failure.likelihood import FleetLikelihood, OwnScaleLikelihood
from overhaul.core.failure.posterior import posterior
from overhaul.core.failure.sampling import assets_after
from overhaul.core.failure.ties import fails_at_start, merge_ties
from overhaul.core.family import Estimate, Estimator, Family, Findings, Maximiser, SimulatedAssets, Ties
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model, Parameter, Values

SCALE = Parameter(
    "scale",
    "The age by which a new asset has failed with probability 63%, in the unit of the times.",
    valid=(1e-60, 1e60),
    search=(1e-60, 1e60),
    example=900,
)
SHAPE = Parameter(
    "shape",
    "Above 1 the asset wears, at 1 it fails at a constant rate, below 1 it improves with age.",
    valid=(0.05, 100),
    search=(0.2, 20),
    example=2.7,
)
LEAST_GIVEN_RHO = 1e-6
"""The weakest repair whose steady state can be computed."""


class VirtualAgeFamily(Family):
    """A Weibull asset whose intensity depends on its past only through a virtual age."""

    frailty = VARIANCE
    keeps_ties: ClassVar[bool] = False
    """Whether the likelihood stays bounded with several failures at one instant."""

    @abstractmethod
    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        """rho, rho_pm and the memory of the age rule in `ages`."""

    def ageing(self, model: Model, values: Values | None = None) -> Ageing:
        """The process that `model` describes, or the same with other parameter `values`."""
        values = model.parameters if values is None else values
        variance = values.get(VARIANCE.name, 0.0) if model.frailty else 0.0
        variance = variance if variance > NEGLIGIBLE_VARIANCE else 0.0
        return Ageing(values["scale"], values.get("shape", 1.0), *self.maintenance(model, values), variance)

    def check_start(self, model: Model, history: History) -> None:
        if history.start not in self.starts:
            raise InputError(
                "start",
                f"{self.name} has no steady state, so it cannot start {history.start!r}. Use the start 'new', "
                "with `initial_age` if the asset was not new, or the family ara_inf",
            )
        if history.start != "new" and model.parameters.get("rho", 1) < LEAST_GIVEN_RHO:
            raise InputError(
                "start",
                f"with rho below {LEAST_GIVEN_RHO:g} the age never settles, so it cannot start {history.start!r}. "
                "Use the start 'new' with `initial_age`, or a larger rho",
            )

    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        return posterior(self.ageing(model), self._tied(history)[0])

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        return assets_after(self.ageing(model), self._tied(history)[0], count, random)

    def cautions(self, model: Model, history: History) -> list[Caution]:
        assumed = self.preventive_cautions(model) if history.count("preventive") else []
        return self._tied(history)[1] + assumed

    def preventive_cautions(self, model: Model) -> list[Caution]:
        """Say when the effect of preventive work is a default and not an estimate."""
        return [
            Caution(
                "preventive_effect_assumed",
                f"The model has no {parameter.name}, so preventive work is assumed to do as much as a repair "
                f"({parameter.defaults_to} = {model.parameters[parameter.defaults_to]:.3g}). Give {parameter.name}, "
                "or fit records that hold preventive events.",
            )
            for parameter in self.parameters
            if parameter.defaults_to and parameter.name not in model.parameters
        ]

    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        histories, cautions = self._counted(histories, ties)
        held = model.parameters
        preventive = any(history.count("preventive") for history in histories)
        parameters = [each for each in self.parameters_of(model) if preventive or not each.defaults_to]
        if any(parameter.name not in held for parameter in parameters):
            _check_informative(histories)
        likelihood = FleetLikelihood(histories, parameters, partial(self.ageing, model))
        if estimator == "profile":
            estimate = self._two_steps(model, histories, likelihood, maximiser)
        else:
            estimate = maximiser.estimate(likelihood, held)

        unidentified: set[str] = set()
        if "shape" in estimate.intervals:
            plain = [parameter for parameter in parameters if parameter in (SCALE, VARIANCE)]
            constant = FleetLikelihood(list(map(_as_new, histories)), plain, partial(self._constant_rate, model))
            gap = estimate.log_likelihood - maximiser.height(constant, held)
            if gap < maximiser.margin:
                # A constant rate is shape 1 with any rho, and also a stationary rho near 0 with any shape.
                stationary = any(history.start != "new" for history in histories)
                unidentified = {"rho", "rho_pm", *(["shape"] if stationary and "rho" in estimate.intervals else [])}
            cautions += review.review_wear(estimate, constant_rate_fits=gap < maximiser.margin)
            cautions += review.review_stationary(histories)
        cautions += review.review_frailty(estimate)
        cautions += review.review_records(histories, len(estimate.intervals), two_step=estimator == "profile")
        return Findings(estimate, likelihood, cautions, frozenset(unidentified))

    def _two_steps(
        self, model: Model, histories: Sequence[History], likelihood: FleetLikelihood, maximiser: Maximiser
    ) -> Estimate:
        """Liu's estimator: shape and repair effects with each asset at its own best scale, then the rest."""
        if not model.frailty:
            raise InputError("estimator", '"profile" estimates a frailty; add "frailty": "gamma" or use "ml"')
        failed = [history for history in histories if history.count("failure") and history.end > 0]
        shared = [parameter for parameter in likelihood.parameters if parameter.name not in (SCALE.name, VARIANCE.name)]
        if not failed or not shared:
            return maximiser.estimate(likelihood, model.parameters)
        first = maximiser.estimate(OwnScaleLikelihood(failed, shared, partial(self.ageing, model)), model.parameters)
        second = maximiser.estimate(likelihood, first.values)
        return replace(
            second,
            standard_errors={**second.standard_errors, **first.standard_errors},
            intervals={**second.intervals, **first.intervals},
            profiled=first.profiled | second.profiled,
            converged=first.converged and second.converged,
        )

    def _constant_rate(self, model: Model, values: Values) -> Ageing:
        return self.ageing(model, {"rho": 1.0, **values, "shape": 1.0})

    def _counted(self, histories: Sequence[History], ties: Ties) -> tuple[list[History], list[Caution]]:
        """The histories as the likelihood counts them."""
        ages = SHAPE in self.parameters
        if not ages:
            histories = list(map(_as_new, histories))
        if ties == "merge":
            return merge_ties(histories, at_start=ages)
        if not self.keeps_ties:
            raise InputError("ties", f'tied failures make the likelihood of {self.name} unbounded; use "merge"')
        for index, history in enumerate(histories):
            if ages and fails_at_start(history):
                with within(f"histories.{index}"):
                    raise InputError("events", 'a failure at age 0 cannot be kept; give `initial_age`, or use "merge"')
        return list(histories), []

    def _tied(self, history: History) -> tuple[History, list[Caution]]:
        (counted,), cautions = self._counted([history], "merge")
        return counted, cautions


def _as_new(history: History) -> History:
    """At a constant rate the age does not matter, so any start is as good as new."""
    return history if history.start == "new" else replace(history, start="new")


def _check_informative(histories: Sequence[History]) -> None:
    if not any(history.count("failure") for history in histories):
        raise InputError(
            "histories",
            "there is no failure after time 0 to fit a failure model to. Add assets or years that have failures, "
            "or give every parameter",
        )
    if not any(history.end for history in histories):
        raise InputError("histories", "no time was observed; give each history its `end`")
