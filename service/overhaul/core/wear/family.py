"""What the wear families have in common. Each of them only gives the law of a gain."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from overhaul.core.columns import Columns
from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.family import Estimator, Family, Findings, Maximiser, Ties
from overhaul.core.history import STARTS, History
from overhaul.core.law import Law, Quantity
from overhaul.core.life import RemainingLife
from overhaul.core.lives import Lives
from overhaul.core.model import Model, Parameter, Values
from overhaul.core.numerics.arrays import Floats
from overhaul.core.priors import ranges_in
from overhaul.core.simulated import Schedule, SimulatedAssets
from overhaul.core.wear import efficiency
from overhaul.core.wear.gauge import GAUGE_SETTINGS, Gauge
from overhaul.core.wear.inspected import Inspected
from overhaul.core.wear.level import level_law
from overhaul.core.wear.life import Condition, present_life
from overhaul.core.wear.likelihood import WearLikelihood
from overhaul.core.wear.lives import Levels, WearLives
from overhaul.core.wear.periods import dip_cautions, last_life
from overhaul.core.wear.process import Clock, Process, far_tails
from overhaul.core.wear.readings import Readings, readings_in
from overhaul.core.wear.repairs import REPAIR, REPAIR_PARAMETERS, REPAIRS, RHO, Repair, RepairKind
from overhaul.core.wear.sampling import READINGS_WITHOUT_POLICY, Inspections, WearingAssets
from overhaul.core.wear.timeline import Timeline
from overhaul.core.wear.wearing import Wearing

EXPONENT = Parameter(
    "exponent",
    "Above 1 wear speeds up with age, below 1 it slows down. In a given model it defaults to 1.",
    valid=(0.05, 20),
    search=(0.1, 10),
    example=1,
    optional=True,
)

_NO_SCATTER = (
    "the readings lie exactly on a curve, so they cannot tell how far the wear may scatter around it. Give the gauge's "
    "`resolution` (not for wiener_process), hold a parameter, or add readings"
)


def positive(name: str, meaning: str, example: float) -> Parameter:
    """A parameter whose size depends on the units of time and wear."""
    return Parameter(name, meaning, valid=(1e-100, 1e100), search=(1e-100, 1e100), example=example)


class WearFamily(Family):
    """An asset that fails, unseen, when its wear reaches a level."""

    settings = (*GAUGE_SETTINGS, REPAIR)
    starts = STARTS
    increasing: ClassVar[bool] = True
    anchored: ClassVar[str]
    """The parameter that `matching` gives well enough to search around."""

    @abstractmethod
    def process(self, values: Values) -> Process:
        """The law of a gain."""

    @abstractmethod
    def matching(self, speed: float, scatter: float, known: Values) -> Values:
        """Parameters that give this mean and variance of the wear for each unit of age^exponent."""

    def summed(self, gains: Floats, clocks: Floats) -> Callable[[Values], float] | None:
        """Σ log f(gain) from a summary of the gains, if there is one. `clocks` are at coefficient 1."""
        return None

    def searched(self, parameter: Parameter, speed_error: float) -> Parameter:
        """`parameter`, with the axis that suits data from which the mean wear has this standard error."""
        return parameter

    def wearing(self, model: Model, *, repaired: bool = True) -> Wearing:
        """What `model` describes. Unless the asset is `repaired`, the repair's parameters may be missing."""
        kind, values = _kind(model), model.parameters
        missing = [parameter.name for parameter in kind.parameters if parameter.name not in values]
        if missing and repaired:
            message = (
                f"is missing, and the repair {model.settings['repair']} needs it; give it, or fit records with repairs"
            )
            raise InputError(f"model.parameters.{missing[0]}", message)
        repair = Repair() if missing else kind.build(values)
        return Wearing(self.process(values), Clock.of(values), Gauge.of(model), kind, repair)

    def condition(self, model: Model, history: History) -> Condition:
        """What `history` says of the asset's present life."""
        first = last_life(history)
        wearing = self.wearing(model, repaired=any(event.kind == "preventive" for event in history.events[first:]))
        if wearing.clock.exponent != 1 and not first and not _age_is_known(history, wearing.kind):
            raise InputError("history.start", _unknown_age(history))
        return Condition(wearing, present_life(wearing, history).periods)

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        for parameter in REPAIR_PARAMETERS:
            if parameter.name in model.parameters and parameter not in _kind(model).parameters:
                kinds = ", ".join(str(name) for name, kind in REPAIRS.items() if parameter in kind.parameters)
                raise InputError(f"model.parameters.{parameter.name}", f"goes only with a `repair` among {kinds}")
        if Gauge.of(model).limit == 0:
            raise InputError("model.failure_level", "is the reading of a new asset; change it, or `initial_level`")

    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        return self.condition(model, history).life()

    def lives(self, models: Sequence[Model], histories: Sequence[History]) -> Lives:
        wearings, columns = [self.wearing(model, repaired=False) for model in models], Columns(histories)
        walk = Inspected(columns, wearings[0].gauge, increasing=self.increasing)
        wear, age, idle = (column[columns.is_end] for column in (walk.wear_before, walk.age_before, walk.span))
        needs_age = any(wearing.clock.exponent != 1 for wearing in wearings)
        is_plain = walk.is_plain & ~np.isnan(wear) & ((columns.start == STARTS.index("new")) | (not needs_age))
        plain, others = np.flatnonzero(is_plain), np.flatnonzero(~is_plain).tolist()
        read = Levels(plain, np.ones(plain.size), wear[plain], age[plain], idle[plain])
        levels = ([read, *(self.condition(model, histories[each]).levels(each) for each in others)] for model in models)
        return WearLives(list(zip(wearings, map(Levels.joined, levels), strict=True)))

    def cautions(self, model: Model, history: History) -> list[Caution]:
        records = present_life(self.wearing(model, repaired=False), history)
        if not records.base_assumed or records.periods[-1].readings:
            return dip_cautions(records.dips)
        message = (
            "What this kind of repair does depends on the one before it, which is not on record, so it is taken to act "
            "only on the wear since the first reading. That overstates the wear. Send a reading after the repair."
        )
        return [Caution("earlier_repair_unknown", message), *dip_cautions(records.dips)]

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        return WearingAssets(self.condition(model, history), count, random)

    def unplanned(self, assets: SimulatedAssets, horizon: float, random: np.random.Generator) -> Schedule:
        period = horizon / READINGS_WITHOUT_POLICY or math.inf
        return Inspections(assets, random, period, period)

    def law(self, model: Model, quantity: Quantity) -> Law:
        return level_law(self.wearing(model, repaired=bool(quantity.repair_period)), quantity)

    @far_tails()
    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        self.check_plain_fit(estimator)
        kind = _kind(model)
        readings = readings_in(histories, Gauge.of(model), kind, increasing=self.increasing)
        settings = {"resolution": readings.gauge.step} if readings.gauge.step else {}
        model, cautions = _with_known_ages(replace(model, settings={**model.settings, **settings}), histories)
        held, regression = model.parameters, None
        if kind.is_proportional:
            regression = None if "rho" in held else efficiency.by_regression(readings, kind, maximiser)
            cautions += efficiency.paired_caution(readings, estimated=bool(regression))

        likelihood, more = self._likelihood(model, readings, {**held, "rho": regression.rho} if regression else held)
        is_steep = bool(likelihood.rhos[0]) and efficiency.edge_shape(likelihood, likelihood.best_guess(held)) < 1.5
        apart = efficiency.by_area(likelihood, held, maximiser) if is_steep else regression
        if apart and (ends := ranges_in(model).get(RHO.name)):
            apart = apart.with_prior(ends, maximiser)
        estimate = apart.fitted(likelihood, held, maximiser) if apart else maximiser.estimate(likelihood, held)
        if efficiency.edge_shape(likelihood, estimate.values) < 2:
            more.append(efficiency.edge_caution(likelihood.rhos[0], has_peak=not apart))
        return Findings(estimate, likelihood, [*readings.cautions, *cautions, *more], settings=settings)

    def _likelihood(self, model: Model, readings: Readings, held: Values) -> tuple[WearLikelihood, list[Caution]]:
        kind = _kind(model)
        parameters = [each for each in self.parameters if each not in REPAIR_PARAMETERS]
        parameters += kind.parameters if readings.repairs else ()
        free = [each.name for each in parameters if each.name not in held]
        cautions = _review(readings, kind, held, free)

        low, high = efficiency.rewound_range(readings) if kind.rewinds and self.increasing else (0.0, 1.0)
        coarse = (low, high) != (0, 1) and not low < held.get("rho", (low + high) / 2) < high
        likelihood = WearLikelihood(
            Timeline(readings.periods, readings.steps, coarse=coarse),
            lambda values: self.wearing(replace(model, parameters=values), repaired=False),
            self.matching,
            tuple(parameters),
            readings.count,
            self.anchored,
        )
        likelihood.is_smooth = not readings.repairs and not readings.gauge.step
        if likelihood.is_smooth and np.ndim(held.get("exponent", [])) == 0:
            unit = likelihood.wearing({**self.matching(1.0, 1.0, {}), **held, "coefficient": 1.0})
            likelihood.summed = self.summed(*likelihood.timeline.gains(unit))
        if RHO.name in free and self.increasing:
            likelihood.rhos = (0.0, 1.0) if coarse else (low, high)
            likelihood.rhos = efficiency.least_rho(likelihood, likelihood.best_guess(held)), likelihood.rhos[1]
        if free:
            moments = likelihood.moments(likelihood.best_guess(held))
            if moments.is_exact and self.matching(1.0, 1.0, {}).keys() <= set(free):
                raise InputError("histories", _NO_SCATTER)
            likelihood.parameters = tuple(self.searched(each, moments.speed_error) for each in parameters)
        return likelihood, cautions + [efficiency.COARSE] * coarse


def _kind(model: Model) -> RepairKind:
    return REPAIRS[model.settings.get("repair")]


def _age_is_known(history: History, kind: RepairKind) -> bool:
    return history.start == "new" or (history.start == "in_service" and not kind.rewinds)


def _unknown_age(history: History) -> str:
    return (
        f"with the start {history.start!r} the age is unknown, and an `exponent` other than 1 needs it. Use the start "
        "'new', with `initial_age` if the asset was not new, or a model with exponent 1"
    )


def _with_known_ages(model: Model, histories: Sequence[History]) -> tuple[Model, list[Caution]]:
    """Hold the exponent at 1 if any age is unknown."""
    kind = _kind(model)
    unknown = [index for index, history in enumerate(histories) if not _age_is_known(history, kind)]
    if unknown and Clock.of(model.parameters).exponent != 1:
        raise InputError(f"histories.{unknown[0]}.start", _unknown_age(histories[unknown[0]]))
    if not unknown or "exponent" in model.parameters:
        return model, []
    message = (
        f"The records of {counted(len(unknown), 'asset')} begin at an unknown age, so the exponent is held at 1. To "
        "learn whether wear speeds up, say when each asset was installed."
    )
    return replace(model, parameters={**model.parameters, "exponent": 1.0}), [Caution("exponent_held", message)]


def _review(readings: Readings, kind: RepairKind, held: Values, free: list[str]) -> list[Caution]:
    """Refuse readings that cannot tell the `free` parameters, and say what they leave open."""
    if readings.count < max(len(free), 1):
        raise InputError(
            "histories",
            f"{counted(readings.count, 'usable reading')} cannot tell {', '.join(free) or 'anything'}. Give the events "
            "their `level`, add inspections, or hold some parameters. A reading at the very start only sets the level",
        )
    if (
        "rho" in free
        and len(free) > 1
        and kind.remembers
        and not readings.steps.gain.size
        and not any(each.readings or each.failed for each in readings.periods)
    ):
        raise InputError(
            "model.parameters.rho",
            "is missing, and readings taken only just after repairs cannot tell slow wear from good repairs. Give "
            "rho, or add readings taken before repairs or between them",
        )
    cautions = []
    if unseen := [each.name for each in kind.parameters if each.name not in held and not readings.repairs]:
        message = (
            f"No reading shows what a repair does, so the fit has no {' or '.join(unseen)}. To predict through a "
            "repair or price a policy, give it in `overrides`, or fit records with a `level_after` at their repairs."
        )
        cautions.append(Caution("repair_not_seen", message))
    if free and readings.count < 5 * len(free):
        message = f"Only {counted(readings.count, 'reading')} bear on {', '.join(free)}, so the intervals are rough."
        cautions.append(Caution("few_readings", message))
    return cautions
