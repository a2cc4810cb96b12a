"""What all families with a failure intensity share: ties, frailty, covariates, and the review of a fit."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from overhaul.core.columns import count
from overhaul.core.errors import Caution, InputError, within
from overhaul.core.failure import covariates, review
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.frailty import VARIANCE
from overhaul.core.failure.ties import fails_at_start, merge_ties
from overhaul.core.family import Estimate, Estimator, Family, Findings, Maximiser, Ties
from overhaul.core.history import History
from overhaul.core.model import Model, Parameter, Setting, Values
from overhaul.core.numerics.arrays import exp
from overhaul.core.priors import ranges_in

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


class IntensityFamily(Family):
    """A subclass gives the likelihood, the remaining life and the simulated assets.

    It meets covariates only as `log_risks` in its likelihood: `for_asset` folds them into the scale elsewhere.
    """

    frailty = VARIANCE
    settings: ClassVar[tuple[Setting, ...]] = covariates.SETTINGS
    keeps_ties: ClassVar[bool] = False
    """Whether the likelihood stays bounded with several failures at one instant."""

    @abstractmethod
    def likelihood(
        self, model: Model, histories: Sequence[History], parameters: Sequence[Parameter], design: Design
    ) -> FleetLikelihood:
        """The likelihood of `histories` as a function of `parameters` and of the effects in `design`."""

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        with within("model"):
            covariates.check(model, complete=complete)

    def free_parameter(self, model: Model, name: str) -> Parameter | None:
        return super().free_parameter(model, name) or covariates.free_effect(model, name)

    def for_asset(self, model: Model, history: History) -> tuple[Model, list[Caution]]:
        if not model.settings.get("covariates"):
            return model, []
        log_risk, cautions = covariates.log_risk(model, history)
        plain = {name: value for name, value in model.settings.items() if name not in COVARIATE_SETTINGS}
        return self.with_risk(replace(model, settings=plain), log_risk), cautions

    def with_risk(self, model: Model, log_risk: float) -> Model:
        """A Weibull intensity that is multiplied by c is one with the scale divided by c^(1/shape)."""
        scale = model.parameters["scale"] * float(exp(-log_risk / model.parameters.get("shape", 1)))
        return replace(model, parameters={**model.parameters, "scale": min(max(scale, SCALE.valid[0]), SCALE.valid[1])})

    def cautions(self, model: Model, history: History) -> list[Caution]:
        assumed = self.preventive_cautions(model) if history.count("preventive") else []
        return self.counted([history], "merge")[1] + assumed

    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        histories, cautions = self.counted(histories, ties)
        parameters = self.estimable(model, histories)
        design = Design.of(model, histories, reserved=[parameter.name for parameter in self.parameters_of(model)])
        held = {**model.parameters, **design.held}
        if any(parameter.name not in held for parameter in (*parameters, *design.parameters)):
            has_shape = SHAPE not in parameters or SHAPE.name in held or SHAPE.name in ranges_in(model)
            check_informative(histories, needs_failure=not has_shape or estimator != "ml")
        likelihood = self.likelihood(model, histories, parameters, design)
        estimate = self.estimate(model, likelihood, held, maximiser, estimator)
        if not SCALE.valid[0] <= estimate.values.get("scale", 1) <= SCALE.valid[1] and design.parameters:
            raise InputError("model.covariates", "lie so far from 0 that the scale overflows; subtract a typical value")

        estimate = replace(estimate, log_likelihood=likelihood.reported(estimate.values))
        if likelihood.is_all_censored and estimate.intervals:
            cautions += [*design.cautions, review.no_failures(estimate)]
            return Findings(estimate, likelihood, cautions, settings=design.settings(estimate.values))
        own_cautions, unidentified = self.review(model, likelihood, held, estimate, maximiser)
        cautions += [*design.cautions, *own_cautions, *review.review_frailty(estimate)]
        sizes = len(histories), likelihood.observations, len(estimate.intervals)
        cautions += review.review_records(*sizes, two_step=estimator == "profile")
        return Findings(estimate, likelihood, cautions, unidentified, design.settings(estimate.values))

    def estimable(self, model: Model, histories: Sequence[History]) -> list[Parameter]:
        """The parameters that `histories` bear on: the effect of preventive work only if they hold some, or
        if it has a prior."""
        preventive = count(histories, "preventive") > 0
        priors = ranges_in(model)
        return [each for each in self.parameters_of(model) if preventive or not each.defaults_to or each.name in priors]

    def estimate(
        self, model: Model, likelihood: FleetLikelihood, held: Values, maximiser: Maximiser, estimator: Estimator
    ) -> Estimate:
        self.check_plain_fit(estimator)
        return maximiser.estimate(likelihood, held)

    def review(
        self, model: Model, likelihood: FleetLikelihood, held: Values, estimate: Estimate, maximiser: Maximiser
    ) -> tuple[list[Caution], frozenset[str]]:
        """The family's own cautions about a fit, and the parameters that it knows to be unidentified."""
        return [], frozenset()

    def counted(self, histories: Sequence[History], ties: Ties) -> tuple[list[History], list[Caution]]:
        """The histories as the likelihood counts them."""
        ages = any(parameter.name == SHAPE.name for parameter in self.parameters)
        if ties == "merge":
            return merge_ties(histories, at_start=ages)
        if not self.keeps_ties:
            raise InputError("ties", f'tied failures make the likelihood of {self.name} unbounded; use "merge"')
        for index, history in enumerate(histories):
            if ages and fails_at_start(history):
                message = 'a failure at age 0 cannot be kept; give `initial_age`, or use "merge"'
                raise InputError(f"histories.{index}.events", message)
        return list(histories), []

    def untied(self, history: History) -> History:
        """One history as a prediction counts it."""
        return self.counted([history], "merge")[0][0]


COVARIATE_SETTINGS = {setting.name for setting in covariates.SETTINGS}


def check_informative(histories: Sequence[History], *, needs_failure: bool = True) -> None:
    """Refuse histories from which no failure rate can be estimated."""
    if needs_failure and not any(history.count("failure") for history in histories):
        raise InputError(
            "histories",
            "there is no failure after time 0 to fit this model to. For a Weibayes bound on the scale, use the family "
            "auto, or any family but series with its shape held or given a range in `priors`. Otherwise add assets or "
            "years that have failures",
        )
    if not any(history.end for history in histories):
        raise InputError("histories", "no time was observed; give each history its `end`")
