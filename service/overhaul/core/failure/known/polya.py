"""Worse-than-minimal repair: the delayed generalized Pólya process of Cha, Finkelstein and Levitin."""

import math
from collections.abc import Sequence

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import laws, weibull
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.frailty import VARIANCE, variance_in
from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.known.course import Course, ages_in, count_before
from overhaul.core.failure.known.family import KnownAssets, KnownFamily
from overhaul.core.failure.laws.birth_chain import BirthChain
from overhaul.core.family import Estimate, Maximiser
from overhaul.core.history import LONGEST_TIME, History, Kind
from overhaul.core.model import LogAxis, Model, Parameter, Values
from overhaul.core.numerics.arrays import Floats, Indices

CONTAGION = Parameter(
    "contagion",
    "The share of the baseline intensity that each failure after the delay adds for good.",
    valid=(0, 1000),
    search=(0, 1000),
    example=0.3,
    axis=LogAxis(offset=0.01),
    trials=(0, 0.1, 0.5, 2.5),
    special_cases=(("minimal_repair", 0.0),),
)
DELAYS = (
    Parameter(
        "delay_failures",
        "How many failures do no harm. It is never estimated.",
        valid=(0, 1000),
        search=(0, 1000),
        example=2,
        optional=True,
        form="whole",
    ),
    Parameter(
        "delay_time",
        "Instead, the age up to which failures do no harm. It is never estimated.",
        valid=(0, LONGEST_TIME),
        search=(0, LONGEST_TIME),
        example=500,
        optional=True,
    ),
)
_CONFOUNDED = Caution(
    "contagion_or_frailty",
    "These records can hardly tell contagion (failures cause failures) from frailty (some assets are worse all "
    "along). The advice differs: replacement cures contagion, but not frailty.",
)


class Polya(KnownFamily):
    name = "polya"
    summary = "Worse-than-minimal repair: after a delay, each failure raises the intensity until a replacement."
    parameters = (SCALE, SHAPE, CONTAGION, *DELAYS)
    no_effect = {"contagion": 0.0}  # noqa: RUF012
    without_preventive_work = "a preventive event changes nothing in polya"

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        if all(delay.name in model.parameters for delay in DELAYS):
            raise InputError("model.parameters.delay_time", "give either it or `delay_failures`, not both")

    def estimable(self, model: Model, histories: Sequence[History]) -> list[Parameter]:
        return [parameter for parameter in super().estimable(model, histories) if parameter not in DELAYS]

    def course(self, pieces: Pieces, values: Values) -> Course:
        age = ages_in(pieces)
        failures = count_before(pieces, pieces.failed & (age + pieces.length > values.get("delay_time", 0)))
        return Course(age, np.log(_factor(failures, values)), np.zeros_like(age))

    def assets(self, values: Values, ages: Floats, frailties: Floats) -> KnownAssets:
        return _PolyaAssets(values, ages, frailties)

    def review(
        self, model: Model, likelihood: FleetLikelihood, held: Values, estimate: Estimate, maximiser: Maximiser
    ) -> tuple[list[Caution], frozenset[str]]:
        cautions, unidentified = super().review(model, likelihood, held, estimate, maximiser)
        if "contagion" not in estimate.intervals:
            return cautions, unidentified
        confounded = VARIANCE.name in estimate.intervals
        if not model.frailty and estimate.intervals["contagion"][0] > 0:
            frail = self.likelihood(model, likelihood.histories, [*likelihood.declared, VARIANCE], likelihood.design)
            confounded = (
                estimate.log_likelihood - maximiser.height(frail, {**held, "contagion": 0.0}) < maximiser.margin
            )
        return cautions + [_CONFOUNDED] * confounded, unidentified

    def failure_rate(self, model: Model) -> float:
        values = model.parameters
        minimal = Ageing(values["scale"], values["shape"], 0, 0, variance=variance_in(values))
        return math.inf if values["contagion"] else laws.failure_rate(minimal)

    def failure_times(self, model: Model) -> BirthChain:
        values = model.parameters
        delays = int(values.get("delay_failures", 0)), values.get("delay_time", 0.0)
        contagion = values["contagion"] if values["contagion"] > 1e-12 else 0.0
        return BirthChain(values["scale"], values["shape"], variance_in(values), contagion, *delays)

    def explodes(self, model: Model, span: float) -> bool:
        return self.failure_times(model).count_moments(span)[0] == math.inf


def _factor(failures: Floats, values: Values) -> Floats:
    return np.asarray(1 + values["contagion"] * np.maximum(failures - values.get("delay_failures", 0), 0))


class _PolyaAssets(KnownAssets):
    def __init__(self, values: Values, ages: Floats, frailties: Floats) -> None:
        super().__init__(values, ages, frailties)
        self._failures = np.zeros(ages.size)

    def spans(self, which: Indices, gains: Floats) -> Floats:
        gains = gains / _factor(self._failures[which], self.values)
        return weibull.span_for(self.age[which] / self.values["scale"], gains, self.values["shape"])

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        if kind == "failure":
            self._failures[which] += self.age[which] > self.values.get("delay_time", 0)
        elif kind == "replacement":
            self.age[which], self._failures[which] = 0, 0
