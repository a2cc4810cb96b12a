"""What a family of models must provide for fitting, prediction and simulation to follow."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from overhaul.core.counts import FailureTimes
from overhaul.core.errors import Caution, InputError, within
from overhaul.core.history import History, Start
from overhaul.core.law import Law, Quantity
from overhaul.core.life import RemainingLife
from overhaul.core.lives import ListedLives, Lives
from overhaul.core.model import Model, Parameter, Setting, Values
from overhaul.core.priors import PRIORS, check_range, ranges_in
from overhaul.core.simulated import Schedule, SimulatedAssets

Estimator = Literal["ml", "profile"]
Ties = Literal["merge", "keep"]


class Likelihood(ABC):
    """A log-likelihood on fixed data, with the hints that the optimiser needs to find its highest peak."""

    parameters: tuple[Parameter, ...]
    """Those that the data bear on, with the ranges to search. The first with trials is scanned first."""

    observations: int
    """The sample size in BIC."""

    anchored: str | None = None
    """A parameter that is searched as a multiple of `anchor`, which takes out its tie to the others."""

    is_smooth: bool = False
    """Whether it is exact to rounding, so that Newton's method is the quickest way up in a few dimensions."""

    roughness: float = 0.0
    """The size of any jumps in the computed log-likelihood."""

    is_all_censored: bool = False
    """Whether it is that of failure records which hold no failure."""

    @abstractmethod
    def __call__(self, values: Values) -> float:
        """The log-likelihood; −inf, never NaN, where floats cannot hold it."""

    @abstractmethod
    def guesses(self, held: Values) -> list[Values]:
        """Places to start from, given the parameters that are held. One that is left out starts at its example."""

    def has_prior(self, name: str) -> bool:
        """Whether the value includes the log prior density of this parameter."""
        return False

    def anchor(self, values: Values) -> float:
        """A good value of the anchored parameter, given the others."""
        return 1.0

    def anchor_is_best(self, held: Values) -> bool:
        """Whether `anchor` is exactly the maximum, so that no search over that parameter is needed."""
        return False

    @property
    def is_ample(self) -> bool:
        """Whether the data are too many for a second, narrow peak close to the first."""
        return self.observations >= 500

    @property
    def concave_in(self) -> str | None:
        """A parameter that has only one peak while the anchored one is at its best, and so needs no search either."""
        return None

    def concave_peak(self, values: Values) -> float:
        """The best value of `concave_in` within its search, given all but the anchored parameter."""
        raise NotImplementedError

    def sketch(self) -> "Likelihood":
        """A cheaper likelihood with peaks in about the same places, for the first look at large data."""
        return self

    def has_cusp(self, values: Values) -> bool:
        """Whether gradient methods may stall near `values`."""
        return False

    def is_spurious(self, values: Values) -> bool:
        """Whether a peak at `values` is an artefact, to be taken only if there is no other."""
        return False


@dataclass(frozen=True)
class Estimate:
    """The outcome of maximising one likelihood. An error is `None` where the curvature gives none."""

    values: Values
    log_likelihood: float
    """−inf for an estimator that has no likelihood."""
    standard_errors: Mapping[str, float | None]
    intervals: Mapping[str, tuple[float, float]]
    profiled: frozenset[str]
    converged: bool


class Maximiser(Protocol):
    """The optimiser, as the fitting code lends it to a family."""

    @property
    def margin(self) -> float:
        """How far the log-likelihood falls at the ends of an interval: χ²₁/2."""

    def estimate(self, likelihood: Likelihood, held: Values) -> Estimate:
        """The highest peak, with errors and intervals."""

    def height(self, likelihood: Likelihood, held: Values) -> float:
        """The log-likelihood at the highest peak."""


@dataclass(frozen=True)
class Findings:
    """What a family learnt from histories."""

    estimate: Estimate
    likelihood: Likelihood
    cautions: list[Caution]
    unidentified: frozenset[str] = frozenset()
    """Parameters that the data cannot identify, whatever their intervals look like."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Settings that the fitted model gains."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further fields of the fit's answer, as JSON."""


class Family(ABC):
    """One kind of model. A subclass and a line in the registry make it available everywhere."""

    name: ClassVar[str]
    summary: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    settings: ClassVar[tuple[Setting, ...]] = ()
    frailty: ClassVar[Parameter | None] = None
    starts: ClassVar[tuple[Start, ...]]
    without_preventive_work: ClassVar[str | None] = None
    """Why preventive work cannot be planned under this family, if it cannot."""

    @abstractmethod
    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        """Estimate the parameters that `model` leaves out."""

    @abstractmethod
    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        """The remaining life at the end of `history`."""

    @abstractmethod
    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        """`count` independent draws of the hidden state at the end of `history`."""

    def lives(self, models: Sequence[Model], histories: Sequence[History]) -> Lives:
        """The remaining lives of a fleet, mixed over equally likely `models`, which may have covariates."""
        return ListedLives(
            [[self.remaining_life(self.for_asset(model, each)[0], each) for model in models] for each in histories]
        )

    def has_quick_lives(self, model: Model) -> bool:
        """Whether `lives` needs no Python step for each asset, whatever their histories."""
        return False

    def unplanned(self, assets: SimulatedAssets, horizon: float, random: np.random.Generator) -> Schedule:
        """What happens to simulated assets when no policy is given."""
        return Schedule(assets, random)

    def law(self, model: Model, quantity: Quantity) -> Law:
        """The law of a quantity, for a family that has its own way to it."""
        raise InputError("quantity", f"{self.name} has no {quantity.name!r}")

    def failure_rate(self, model: Model) -> float | None:
        """The fleet's mean long-run rate with repairs alone: `inf` or 0 if it never settles, `None` if unknown."""
        return None

    def failure_times(self, model: Model) -> FailureTimes | None:
        """The law of a new asset's failure times, where it needs no simulation."""
        return None

    def explodes(self, model: Model, span: float) -> bool:
        """Whether a new asset's expected number of failures within `span` is infinite."""
        return False

    def for_asset(self, model: Model, history: History) -> tuple[Model, list[Caution]]:
        """`model` with the covariates of one asset folded in. The methods above take only such a model."""
        return model, []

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
            if parameter.defaults_to
            and parameter.defaults_to in model.parameters
            and parameter.name not in model.parameters
        ]

    def cautions(self, model: Model, history: History) -> list[Caution]:
        """What a prediction from `history` assumes that its reader should know."""
        return []

    def check_start(self, model: Model, history: History) -> None:
        """Refuse a history whose start has no meaning under `model`."""
        if history.start not in self.starts:
            raise InputError("start", f"{self.name} takes the starts {', '.join(self.starts)}")
        if history.earlier_preventive_period:
            raise InputError("earlier_preventive_period", f"{self.name} cannot allow for earlier preventive work")

    def check_starts(self, model: Model, histories: Sequence[History]) -> None:
        """The same for a fleet."""
        for index, history in enumerate(histories):
            try:
                self.check_start(model, history)
            except InputError as error:
                raise error.within(f"histories.{index}") from None

    def check_plain_fit(self, estimator: Estimator, ties: Ties = "merge") -> None:
        """Refuse the options of a fit that need a frailty or a Poisson count."""
        if estimator != "ml":
            raise InputError("estimator", f'{self.name} is fitted by "ml" only')
        if ties != "merge":
            raise InputError("ties", f'{self.name} cannot keep tied failures; use "merge"')

    def parameters_of(self, model: Model) -> tuple[Parameter, ...]:
        """The family's own parameters, and the frailty's if the model has one."""
        return (*self.parameters, self.frailty) if model.frailty and self.frailty else self.parameters

    def with_values(self, model: Model, values: Values) -> Model:
        """A complete `model` with other values for some of what a fit estimates, under the fit's names for them."""
        parameters = {name: values.get(name, value) for name, value in model.parameters.items()}
        effects = {name: values.get(name, value) for name, value in model.settings.get("effects", {}).items()}
        settings = {**model.settings, "effects": effects} if effects else model.settings
        return replace(model, parameters=parameters, settings=settings)

    def free_parameter(self, model: Model, name: str) -> Parameter | None:
        """What a fit of `model` estimates under this name, if anything."""
        return next((each for each in self.parameters_of(model) if each.name == name not in model.parameters), None)

    def check(self, model: Model, *, complete: bool) -> None:
        """Refuse settings and parameters that are foreign, out of range or, if `complete`, missing."""
        with within("model"):
            self._check_settings(model)
            declared = {parameter.name: parameter for parameter in self.parameters_of(model)}
            for name, value in model.parameters.items():
                if name in declared:
                    declared[name].check(value)
                elif self.frailty and name == self.frailty.name:
                    raise InputError(f"parameters.{name}", 'needs "frailty": "gamma" in the model')
                else:
                    raise InputError(f"parameters.{name}", f"{self.name} has only {', '.join(declared)}")
            for name, parameter in declared.items():
                if complete and name not in model.parameters and not (parameter.defaults_to or parameter.optional):
                    raise InputError(f"parameters.{name}", "is missing; give it, or fit the model first")
            self._check_priors(model)

    def _check_priors(self, model: Model) -> None:
        for name, ends in ranges_in(model).items():
            if (parameter := self.free_parameter(model, name)) is None:
                names = ", ".join(each.name for each in self.parameters_of(model) if each.name not in model.parameters)
                cause = "is held in `parameters`" if name in model.parameters else "is not estimated in this model"
                raise InputError(
                    f"{PRIORS.name}.{name}", f"{cause}, so it takes no prior" + f"; use {names}" * bool(names)
                )
            check_range(name, ends, parameter)

    def _check_settings(self, model: Model) -> None:
        if model.frailty not in (None, "gamma") or (model.frailty and not self.frailty):
            raise InputError("frailty", f"{self.name} has no frailty {model.frailty!r}")
        for name in model.settings.keys() - {setting.name for setting in (*self.settings, PRIORS)}:
            raise InputError(name, f"is not a setting of {self.name}")
        for setting in self.settings:
            setting.check(model.settings.get(setting.name))
