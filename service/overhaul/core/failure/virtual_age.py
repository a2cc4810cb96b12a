"""What the virtual-age families have in common. Each of them only says what its maintenance does."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, cast

import numpy as np

from overhaul.core.columns import count as count_events
from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import review
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.baselines import BASELINE
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.fleet_lives import fleet_states
from overhaul.core.failure.frailty import VARIANCE, variance_in
from overhaul.core.failure.intensity import SCALE, IntensityFamily
from overhaul.core.failure.known_age import BaselineLikelihood, KnownAgeLife, baseline_assets
from overhaul.core.failure.laws import WEAKEST_REPAIR, ageing_law
from overhaul.core.failure.likelihood import AgeingLikelihood, OwnScaleLikelihood
from overhaul.core.failure.plain import PlainLikelihood
from overhaul.core.failure.posterior import posterior
from overhaul.core.failure.sampling import assets_after
from overhaul.core.failure.weibull_lives import WeibullLives, log_scales
from overhaul.core.family import Estimate, Estimator, Maximiser, Ties
from overhaul.core.history import History
from overhaul.core.law import Law, Quantity
from overhaul.core.life import RemainingLife
from overhaul.core.lives import Lives
from overhaul.core.model import Model, Parameter, Setting, Values
from overhaul.core.simulated import SimulatedAssets


class VirtualAgeFamily(IntensityFamily):
    """An asset whose intensity depends on its past only through a virtual age."""

    settings: ClassVar[tuple[Setting, ...]] = (BASELINE, *IntensityFamily.settings)

    @abstractmethod
    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        """rho, rho_pm and the memory of the age rule in `ages`."""

    def ageing(self, model: Model, values: Values | None = None) -> Ageing:
        """The process that `model` describes, or the same with other parameter `values`."""
        values = model.parameters if values is None else values
        effects = self.maintenance(model, values)
        return Ageing(values["scale"], values.get("shape", 1.0), *effects, variance_in(values), _baseline(model))

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        if _baseline(model) != "weibull" and model.settings.get("covariates"):
            raise InputError("model.covariates", "need the weibull baseline; fit each kind of asset by itself instead")

    def check_start(self, model: Model, history: History) -> None:
        if history.start == "new":
            return
        if history.start not in self.starts:
            reason = "has no steady state" if history.start != "in_service" else "cannot follow an unrecorded life"
            known = "'in_service' with `calendar_age`, or " if "in_service" in self.starts else ""
            raise InputError(
                "start",
                f"{self.name} {reason}, so it cannot start {history.start!r}. Use the start {known}'new', "
                "with `initial_age` if the asset was not new; or use the family ara_inf",
            )
        if _baseline(model) != "weibull":
            raise InputError("start", f"the {_baseline(model)} baseline needs the start 'new'; use the weibull one")
        if history.start.startswith("stationary") and model.parameters.get("rho", 1) < WEAKEST_REPAIR:
            raise InputError(
                "start",
                f"with rho below {WEAKEST_REPAIR:g} the age never settles, so it cannot start {history.start!r}. "
                "Use the start 'new' with `initial_age`, or a larger rho",
            )

    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        life = posterior if _baseline(model) == "weibull" else KnownAgeLife.of
        return life(self.ageing(model), self.untied(history))

    def lives(self, models: Sequence[Model], histories: Sequence[History]) -> Lives:
        if not self.has_quick_lives(models[0]):
            return super().lives(models, histories)
        ageings, pieces = [self.ageing(model) for model in models], Pieces.of(self.counted(histories, "merge")[0])
        return WeibullLives(fleet_states(ageings, pieces, log_scales(models, histories)))

    def has_quick_lives(self, model: Model) -> bool:
        return _baseline(model) == "weibull"

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        draw = assets_after if _baseline(model) == "weibull" else baseline_assets
        return draw(self.ageing(model), self.untied(history), count, random)

    def law(self, model: Model, quantity: Quantity) -> Law:
        return ageing_law(self.ageing(model), quantity)

    def likelihood(
        self, model: Model, histories: Sequence[History], parameters: Sequence[Parameter], design: Design
    ) -> FleetLikelihood:
        kind = AgeingLikelihood if _baseline(model) == "weibull" else BaselineLikelihood
        alike = VARIANCE not in parameters and not design.parameters and count_events(histories, "failure")
        if kind is AgeingLikelihood and alike and {history.start for history in histories} == {"new"}:
            kind = PlainLikelihood
        return kind(histories, parameters, design, partial(self.ageing, model))

    def estimate(
        self, model: Model, likelihood: FleetLikelihood, held: Values, maximiser: Maximiser, estimator: Estimator
    ) -> Estimate:
        """Liu's `profile` finds shape and repair effects with each asset at its own best scale, then the rest."""
        if estimator == "ml":
            return maximiser.estimate(likelihood, held)
        if not model.frailty:
            raise InputError("estimator", '"profile" estimates a frailty; add "frailty": "gamma" or use "ml"')
        if _baseline(model) != "weibull":
            raise InputError("estimator", '"profile" needs the weibull baseline; use "ml"')
        failed = [history for history in likelihood.histories if history.count("failure") and history.end > 0]
        shared = [likelihood.searched(each) for each in likelihood.declared if each not in (SCALE, VARIANCE)]
        if not failed or not shared:
            return maximiser.estimate(likelihood, held)
        first = maximiser.estimate(OwnScaleLikelihood(failed, shared, Design(), partial(self.ageing, model)), held)
        second = maximiser.estimate(likelihood, first.values)
        return replace(
            second,
            standard_errors={**second.standard_errors, **first.standard_errors},
            intervals={**second.intervals, **first.intervals},
            profiled=first.profiled | second.profiled,
            converged=first.converged and second.converged,
        )

    def review(
        self, model: Model, likelihood: FleetLikelihood, held: Values, estimate: Estimate, maximiser: Maximiser
    ) -> tuple[list[Caution], frozenset[str]]:
        if "shape" not in estimate.intervals:
            return [], frozenset()
        constant = maximiser.height(_at_constant_rate(likelihood), {**held, "shape": 1.0, "rho": 1.0, "rho_pm": 1.0})
        fits = estimate.log_likelihood - constant < maximiser.margin
        # A constant rate is shape 1 with any rho, and also a stationary rho near 0 with any shape.
        any_shape = "rho" in estimate.intervals and cast(AgeingLikelihood, likelihood).stationary
        unidentified = frozenset({"rho", "rho_pm", *(["shape"] if any_shape else [])} if fits else ())
        # A log-normal hazard rises and then falls at any shape, so only the comparison speaks for it.
        wear = review.review_wear(estimate, constant_rate_fits=fits) if fits or _baseline(model) != "lognormal" else []
        earlier = review.review_stationary(likelihood.histories) if likelihood.columns.start.any() else []
        return wear + earlier, unidentified

    def counted(self, histories: Sequence[History], ties: Ties) -> tuple[list[History], list[Caution]]:
        return super().counted([each if each.start == "new" else self.simplified(each) for each in histories], ties)

    def simplified(self, history: History) -> History:
        """`history` with its start replaced by a known age, where that is the same thing for this family."""
        return as_new(history) if history.start == "in_service" and not history.calendar_age else history


def _baseline(model: Model) -> str:
    return str(model.settings.get("baseline", "weibull"))


def _at_constant_rate(likelihood: FleetLikelihood) -> FleetLikelihood:
    """A likelihood of the same histories that is a constant rate's where the shape is 1."""
    if isinstance(likelihood, PlainLikelihood):
        return likelihood

    def ageing(values: Values) -> Ageing:
        return Ageing(values["scale"], 1.0, 1.0, 1.0, variance=variance_in(values))

    parameters = [parameter for parameter in likelihood.declared if parameter in (SCALE, VARIANCE)]
    return AgeingLikelihood(list(map(as_new, likelihood.histories)), parameters, likelihood.design, ageing)


def as_new(history: History, age: float = 0.0) -> History:
    """`history` from a known `age`, in place of an unknown one."""
    if history.start == "new":
        return history
    return replace(history, start="new", initial_age=age, calendar_age=0.0, earlier_preventive_period=None)
