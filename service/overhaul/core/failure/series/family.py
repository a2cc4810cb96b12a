"""The series family: its components, their fit, and its laws."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import laws, review
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.ara import AraInf
from overhaul.core.failure.covariates import Design
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.hpp import Hpp
from overhaul.core.failure.intensity import check_informative
from overhaul.core.failure.nhpp import Nhpp
from overhaul.core.failure.renewal import Renewal
from overhaul.core.failure.series.filter import Parts, filtered
from overhaul.core.failure.series.intervals import interval_law
from overhaul.core.failure.series.life import SeriesAssets, SeriesLife
from overhaul.core.failure.ties import merge_ties
from overhaul.core.family import Estimator, Family, Findings, Maximiser, Ties
from overhaul.core.history import History
from overhaul.core.law import Law, NoFormulaError, Quantity, no_steady_state
from overhaul.core.model import Model, Parameter, Setting, Values
from overhaul.core.numerics.arrays import Floats

COMPONENT_FAMILIES = {family.name: family for family in (Renewal(), AraInf(), Nhpp(), Hpp())}
MOST_COMPONENTS = 20
_MOST_ESTIMATED = 8
_COMPONENTS = Setting(
    "components",
    f"Up to {MOST_COMPONENTS} Weibull models of the families {', '.join(COMPONENT_FAMILIES)}.",
    list[Model],
    example=[
        {"family": "renewal", "parameters": {"scale": 400, "shape": 3}},
        {"family": "renewal", "parameters": {"scale": 1100, "shape": 2}},
    ],
    required=True,
)


class Series(Family):
    name = "series"
    summary = "Independent components in series, each repaired alone. The records do not say which one failed."
    parameters = ()
    settings = (_COMPONENTS,)
    starts = ("new",)
    without_preventive_work = "a preventive event names no component of a series"

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        if not 1 <= len(components := components_of(model)) <= MOST_COMPONENTS:
            raise InputError("model.components", f"must list from 1 to {MOST_COMPONENTS} models")
        for index, component in enumerate(components):
            with _in_component(index):
                if component.family not in COMPONENT_FAMILIES:
                    raise InputError("family", f"a component must be one of {', '.join(COMPONENT_FAMILIES)}")
                for name in component.document().keys() - {"family", "parameters"}:
                    raise InputError(name, "a component takes only `family` and `parameters`")
                COMPONENT_FAMILIES[component.family].check(component, complete=complete)

    def free_parameter(self, model: Model, name: str) -> Parameter | None:
        for index, component in enumerate(components_of(model)):
            if name.startswith(_path(index, "")) and component.family in COMPONENT_FAMILIES:
                return COMPONENT_FAMILIES[component.family].free_parameter(
                    component, name.removeprefix(_path(index, ""))
                )
        return None

    def with_values(self, model: Model, values: Values) -> Model:
        components = [
            replace(each, parameters={name: values.get(_path(index, name), x) for name, x in each.parameters.items()})
            for index, each in enumerate(components_of(model))
        ]
        return replace(model, settings={**model.settings, "components": [each.document() for each in components]})

    def check_start(self, model: Model, history: History) -> None:
        super().check_start(model, history)
        if history.count("preventive"):
            message = (
                f"{self.without_preventive_work}; record it as a replacement if it renewed them all, or leave it out"
            )
            raise InputError("events", message)

    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        self.check_plain_fit(estimator, ties)
        histories, cautions = merge_ties(histories, at_start=True)
        components = components_of(model)
        held = {_path(i, name): value for i, each in enumerate(components) for name, value in each.parameters.items()}
        likelihood = _SeriesLikelihood(histories, components)
        if free := [parameter for parameter in likelihood.parameters if parameter.name not in held]:
            check_informative(histories)
        if len(free) > _MOST_ESTIMATED:
            message = f"leave out {len(free)} parameters, and pooled failures cannot tell more than {_MOST_ESTIMATED}"
            raise InputError("model.components", f"{message}; give those that you know")
        estimate = maximiser.estimate(likelihood, held)
        cautions += review.review_records(len(histories), likelihood.observations, len(free))
        cautions += _approximate(likelihood.dropped(estimate.values))
        fitted = [component.document() for component in likelihood.components_at(estimate.values)]
        return Findings(estimate, likelihood, cautions, settings={"components": fitted})

    def remaining_life(self, model: Model, history: History) -> SeriesLife:
        return SeriesLife.of(parts_of(components_of(model)), Pieces.of(merge_ties([history], at_start=True)[0]))

    def cautions(self, model: Model, history: History) -> list[Caution]:
        return merge_ties([history], at_start=True)[1] + _approximate(self.remaining_life(model, history).dropped)

    def simulated_assets(self, model: Model, history: History, count: int, random: np.random.Generator) -> SeriesAssets:
        life = self.remaining_life(model, history)
        return SeriesAssets(life.parts, life.ages[random.choice(life.weights.size, count, p=life.weights)])

    def law(self, model: Model, quantity: Quantity) -> Law:
        if quantity.is_age:
            raise InputError("quantity", "a series has no one age; ask for it under the model of one component")
        ageings = [_ageing(component) for component in components_of(model)]
        if quantity.is_steady and not all(map(laws.settles, ageings)):
            raise no_steady_state(quantity)
        if (
            quantity.is_steady
            and quantity.name == "interval"
            and all(each.rho == 1 or each.shape == 1 for each in ageings)
        ):
            return interval_law(parts_of(components_of(model)), quantity)
        raise NoFormulaError

    def failure_rate(self, model: Model) -> float:
        return sum(laws.failure_rate(_ageing(component)) for component in components_of(model))


def components_of(model: Model) -> list[Model]:
    return [each if isinstance(each, Model) else Model.from_document(each) for each in model.settings["components"]]


def parts_of(components: list[Model]) -> Parts:
    """At a constant rate the age does not matter. Keeping all of it then spares the filter a state for each repair."""
    rows = [(each.scale, each.shape, 1 if each.shape == 1 else 1 - each.rho) for each in map(_ageing, components)]
    return Parts(*np.array(rows, dtype=float).T)


def _ageing(component: Model) -> Ageing:
    return COMPONENT_FAMILIES[component.family].ageing(component)


def _path(index: int, name: str) -> str:
    """The name by which a fit knows one component's parameter."""
    return f"components.{index}.{name}"


@contextmanager
def _in_component(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"model.{_path(index, error.field.removeprefix('model.'))}", error.message) from None


def _approximate(dropped: float) -> list[Caution]:
    message = (
        "There are too many ways to share these failures among the components, so only the likeliest were "
        f"followed. Up to {dropped:.2%} of the probability was left out at one failure."
    )
    return [Caution("approximate", message)] if dropped > 1e-4 else []


class _SeriesLikelihood(FleetLikelihood):
    anchored = None
    sketch_failures = 400

    def __init__(self, histories: Sequence[History], components: list[Model]) -> None:
        self._components = components
        declared = [
            replace(parameter, name=_path(index, parameter.name), trials=())
            for index, component in enumerate(components)
            for parameter in COMPONENT_FAMILIES[component.family].parameters
            if not parameter.defaults_to
        ]
        super().__init__(histories, declared, Design())
        self._pieces = Pieces.of(self.histories)

    def on(self, histories: Sequence[History]) -> "_SeriesLikelihood":
        sample = _SeriesLikelihood(histories, self._components)
        sample.parameters = self.parameters
        return sample

    @property
    def _interval(self) -> float:
        return float(self.observed.sum()) / self.observations or 1.0

    def searched(self, parameter: Parameter) -> Parameter:
        if not parameter.name.endswith("scale"):
            return parameter
        return replace(parameter, search=(self._interval * 1e-3, self._interval * 1e6))

    def components_at(self, values: Values) -> list[Model]:
        def own(index: int) -> Values:
            return {
                name.removeprefix(_path(index, "")): x
                for name, x in values.items()
                if name.startswith(_path(index, ""))
            }

        return [replace(component, parameters=own(index)) for index, component in enumerate(self._components)]

    def by_asset(self, values: Values, log_risks: Floats) -> Floats:
        return filtered(parts_of(self.components_at(values)), self._pieces).log_likelihoods

    def dropped(self, values: Values) -> float:
        return filtered(parts_of(self.components_at(values)), self._pieces).dropped

    def guesses(self, held: Values) -> list[Values]:
        """Components that fail at different rates, in either order: equal ones would stay equal."""
        guesses: list[Values] = []
        for base in (1.3, 1 / 1.3, 3.0, 1 / 3):
            rates = base ** -np.arange(len(self._components))
            scales = {
                _path(index, "scale"): self._interval * float(rates.sum() / rate) for index, rate in enumerate(rates)
            }
            guesses += [scales | {_path(index, "shape"): shape for index in range(rates.size)} for shape in (1.5, 3.0)]
        return guesses
