"""What a family of models must provide for fitting, prediction and simulation to follow."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.history import History, Kind, Start
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model, Parameter, Setting, Values
from overhaul.core.numerics.arrays import Floats, Indices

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

    @abstractmethod
    def __call__(self, values: Values) -> float:
        """The log-likelihood; −inf, never NaN, where floats cannot hold it."""

    @abstractmethod
    def guesses(self, held: Values) -> list[Values]:
        """Places to start from, given the parameters that are held."""

    def anchor(self, values: Values) -> float:
        """A good value of the anchored parameter, given the others."""
        return 1.0

    def anchor_is_best(self, held: Values) -> bool:
        """Whether `anchor` is exactly the maximum, so that no search over that parameter is needed."""
        return False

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


class SimulatedAssets(ABC):
    """The hidden state of many simulated assets. `which` picks those that a call concerns."""

    age: Floats

    @abstractmethod
    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        """The time from now to each asset's next failure, if it is left alone."""

    @abstractmethod
    def advance(self, which: Indices, elapsed: Floats, kind: Kind) -> None:
        """Let `elapsed` pass, then apply an event."""


class Family(ABC):
    """One kind of model. A subclass and a line in the registry make it available everywhere."""

    name: ClassVar[str]
    summary: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    settings: ClassVar[tuple[Setting, ...]] = ()
    frailty: ClassVar[Parameter | None] = None
    starts: ClassVar[tuple[Start, ...]]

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

    def cautions(self, model: Model, history: History) -> list[Caution]:
        """What a prediction from `history` assumes that its reader should know."""
        return []

    def check_start(self, model: Model, history: History) -> None:
        """Refuse a history whose start has no meaning under `model`."""
        if history.start not in self.starts:
            raise InputError("start", f"{self.name} takes the starts {', '.join(self.starts)}")

    def parameters_of(self, model: Model) -> tuple[Parameter, ...]:
        """The family's own parameters, and the frailty's if the model has one."""
        return (*self.parameters, self.frailty) if model.frailty and self.frailty else self.parameters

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
                if complete and name not in model.parameters and not parameter.defaults_to:
                    raise InputError(f"parameters.{name}", "is missing; give it, or fit the model first")

    def _check_settings(self, model: Model) -> None:
        if model.frailty not in (None, "gamma") or (model.frailty and not self.frailty):
            raise InputError("frailty", f"{self.name} has no frailty {model.frailty!r}")
        declared = {setting.name: setting for setting in self.settings}
        for name, value in vars(model).items():
            if name in declared:
                declared[name].check(value)
            elif value is not None and name not in ("family", "parameters", "frailty"):
                raise InputError(name, f"is not a setting of {self.name}")
