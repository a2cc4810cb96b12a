"""A fleet in which each asset draws one parameter of its model, once, from a given law."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NotRequired

import numpy as np
from scipy import stats
from scipy.special import expit
from typing_extensions import TypedDict

from overhaul.core.errors import InputError, within
from overhaul.core.family import Estimator, Family, Findings, Maximiser, Ties
from overhaul.core.history import History, Kind
from overhaul.core.law import Law, Quantity
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model, Parameter, Setting
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.numerics.statistics import variance_from
from overhaul.core.simulated import SimulatedAssets


class Mixture(TypedDict):
    """One parameter's law across the fleet. That parameter is left out of `parameters`."""

    parameter: str
    law: Literal["discrete", "beta", "pareto", "gamma"]
    values: NotRequired[list[float]]
    weights: NotRequired[list[float]]
    a: NotRequired[float]
    b: NotRequired[float]
    minimum: NotRequired[float]
    exponent: NotRequired[float]
    mean: NotRequired[float]
    variance: NotRequired[float]


MIXTURE = Setting(
    "mixture",
    "For /v1/distributions and /v1/simulations. A `discrete` law takes `values` and `weights`, `beta` takes `a` "
    "and `b`, `pareto` takes `minimum` and `exponent`, and `gamma` takes `mean` and `variance`.",
    Mixture,
)
_FIELDS = {
    "discrete": ("values", "weights"),
    "beta": ("a", "b"),
    "pareto": ("minimum", "exponent"),
    "gamma": ("mean", "variance"),
}
_CONTINUOUS: dict[str, Callable[[float, float], Any]] = {
    "beta": lambda a, b: stats.beta(a, b),
    "pareto": lambda minimum, exponent: stats.pareto(exponent, scale=minimum),
    "gamma": lambda mean, variance: stats.gamma(mean**2 / variance, scale=variance / mean),
}
_MOST_VALUES = 100
_ONLY = "serves only /v1/distributions, and /v1/simulations from a start; give the parameter one value, or use frailty"


@dataclass(frozen=True)
class _Spread:
    """The law of `parameter`: either `continuous`, or `values` with `weights`."""

    parameter: Parameter
    continuous: Any = None
    values: Sequence[float] = ()
    weights: Sequence[float] = ()

    @classmethod
    def of(cls, family: Family, mixture: Mapping[str, Any]) -> "_Spread":
        declared = {each.name: each for each in family.parameters if not each.optional}
        if mixture.get("parameter") not in declared:
            raise InputError("parameter", f"must be one of {', '.join(declared)}")
        if (law := mixture.get("law")) not in _FIELDS:
            raise InputError("law", f"must be one of {', '.join(_FIELDS)}")
        for name in sorted(mixture.keys() ^ {"parameter", "law", *_FIELDS[law]}):
            raise InputError(name, f"the law {law} takes exactly {' and '.join(_FIELDS[law])}")
        parameter, (first, second) = declared[mixture["parameter"]], (mixture[name] for name in _FIELDS[law])
        low, high = parameter.valid
        if law == "discrete":
            if not 1 <= len(first) <= _MOST_VALUES or not all(low <= value <= high for value in first):
                raise InputError("values", f"must be 1 to {_MOST_VALUES} values from {low:g} to {high:g}")
            if len(second) != len(first) or min(second) < 0 or abs(sum(second) - 1) > 1e-6:
                raise InputError("weights", "must be one probability for each value, and add up to 1")
            return cls(parameter, values=first, weights=second)
        for name in _FIELDS[law]:
            if not 1e-60 <= mixture[name] <= 1e60:
                raise InputError(name, f"must be a positive number, not {mixture[name]:g}")
        continuous = _CONTINUOUS[law](first, second)
        with np.errstate(all="ignore"):
            outside = continuous.cdf(low) + continuous.sf(high)
        if (high == 1 and law != "beta") or not outside <= 0.05:
            raise InputError("law", f"puts {parameter.name} outside its range, {low:g} to {high:g}; take another")
        return cls(parameter, continuous)

    def at(self, log_odds: Floats) -> tuple[Floats, Floats]:
        """The quantiles with those log odds, as they are and within the range that laws are computed for."""
        with np.errstate(all="ignore"):
            values = np.where(log_odds < 0, self.continuous.ppf(expit(log_odds)), self.continuous.isf(expit(-log_odds)))
        low, high = self.parameter.valid
        low = max(low, 1e-6) if high == 1 else low
        return values, np.clip(np.where(np.isnan(values), np.where(log_odds < 0, low, high), values), low, high)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Floats, Indices]:
        """Some values, and which of them each asset has. A large fleet shares one from each hundredth of the law."""
        if self.continuous is None:
            return np.array(self.values), random.choice(
                len(self.values), count, p=np.divide(self.weights, sum(self.weights))
            )
        strata = min(count, _MOST_VALUES)
        levels = (np.arange(strata) + random.uniform(1e-9, 1 - 1e-9, strata)) / strata
        return self.at(np.log(levels / (1 - levels)))[1], random.permutation(count) % strata


class Mixed(Family):
    """Stands for `family` where a model of it has a `mixture`."""

    def __init__(self, family: Family) -> None:
        self._family = family
        vars(self).update(
            name=family.name,
            parameters=family.parameters,
            settings=family.settings,
            starts=family.starts,
            without_preventive_work=family.without_preventive_work,
        )

    def _spread(self, model: Model) -> _Spread:
        with within("model.mixture"):
            return _Spread.of(self._family, model.settings[MIXTURE.name])

    def _member(self, model: Model, value: float) -> Model:
        settings = {name: each for name, each in model.settings.items() if name != MIXTURE.name}
        parameters = {**model.parameters, model.settings[MIXTURE.name]["parameter"]: float(value)}
        return replace(model, parameters=parameters, settings=settings)

    def check(self, model: Model, *, complete: bool) -> None:
        parameter = self._spread(model).parameter
        if parameter.name in model.parameters:
            raise InputError(f"model.parameters.{parameter.name}", "has a law in `mixture`, so leave it out here")
        if model.frailty or model.settings.get("covariates"):
            raise InputError("model.mixture", "cannot be combined with frailty or covariates; use one of them")
        self._family.check(self._member(model, parameter.example), complete=complete)

    def check_start(self, model: Model, history: History) -> None:
        spread = self._spread(model)
        self._family.check_start(self._member(model, min(spread.values, default=spread.parameter.example)), history)

    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        raise InputError("model.mixture", _ONLY)

    def remaining_life(self, model: Model, history: History) -> RemainingLife:
        raise InputError("model.mixture", _ONLY)

    def failure_rate(self, model: Model) -> float:
        raise InputError("model.mixture", _ONLY)

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        if history.end or history.events:
            raise InputError("model.mixture", _ONLY)
        values, group = self._spread(model).draw(count, random)
        sizes = np.bincount(group, minlength=values.size)
        members = [
            self._family.simulated_assets(self._member(model, value), history, max(int(size), 1), random)
            for value, size in zip(values, sizes, strict=True)
        ]
        return _Groups(members, group)

    def law(self, model: Model, quantity: Quantity) -> Law:
        """The fleet's mean of the raw moments and the survival, by the trapezoid rule over the law's quantiles."""
        spread, known = self._spread(model), {}

        def raw(value: float) -> Floats:
            if value not in known:
                law = self._family.law(self._member(model, value), quantity)
                square = law.mean * law.mean
                product = (law.lag1_correlation or 0) * law.variance + square if law.variance < math.inf else math.inf
                known[value] = np.array([law.mean, law.variance + square, product, *law.survival])
            return known[value]

        if spread.continuous is None:
            totals = sum(weight * raw(x) for x, weight in zip(spread.values, spread.weights, strict=True) if weight)
            return _from_raw(np.asarray(totals) / sum(spread.weights), quantity)
        totals = np.zeros(1)
        for step in (0.4, 0.2, 0.1, 0.05):
            position = step * np.arange(-round(4.4 / step), round(4.4 / step) + 1)
            log_odds = 2 * np.sinh(position)
            (exact, values), density = spread.at(log_odds), expit(log_odds) * expit(-log_odds)
            terms = density[:, None] * np.array([raw(float(value)) for value in values])
            previous, totals = totals, np.cosh(position) @ terms / (np.cosh(position) @ density)
            if np.allclose(totals, previous, rtol=1e-4, atol=1e-7):
                break
        # A moment is infinite if its terms have not begun to fall where the computed range ends.
        terms, log_odds = terms[exact == values, :3], log_odds[exact == values]
        for end, inner in ((0, 1), (-1, -2)):
            if len(terms) > 1 and abs(log_odds[end]) > 2:
                totals[:3][terms[end] > 0.999 * terms[inner]] = math.inf
        return _from_raw(totals, quantity)


def _from_raw(totals: Floats, quantity: Quantity) -> Law:
    mean, second, product, *survival = totals.tolist()
    variance = variance_from(mean, second)
    correlation = (product - mean * mean) / variance if 0 < variance < math.inf else math.inf
    steady = quantity.name == "interval" and quantity.is_steady
    return Law(mean, variance, tuple(min(each, 1.0) for each in survival), correlation if steady else None)


class _Groups(SimulatedAssets):
    """Assets that are shared out among `members`."""

    def __init__(self, members: list[SimulatedAssets], group: Indices) -> None:
        self._members, self._group = members, group
        self._place, self.age = np.empty_like(group), np.empty(group.size)
        for index, member in enumerate(members):
            own = np.flatnonzero(group == index)
            self._place[own] = np.arange(own.size)
            self.age[own] = member.age[: own.size]

    def _split(self, which: Indices) -> list[tuple[SimulatedAssets, Indices, Indices]]:
        """Each member concerned, with the places of its assets in `which` and within itself."""
        order = np.argsort(self._group[which], kind="stable")
        groups, firsts = np.unique(self._group[which[order]], return_index=True)
        parts = np.split(order, firsts)[1:]
        return [(self._members[g], part, self._place[which[part]]) for g, part in zip(groups, parts, strict=True)]

    def draw_lives(self, which: Indices, random: np.random.Generator) -> Floats:
        lives = np.empty(which.size)
        for member, part, own in self._split(which):
            lives[part] = member.draw_lives(own, random)
        return lives

    def run(self, which: Indices, elapsed: Floats, random: np.random.Generator) -> None:
        for member, part, own in self._split(which):
            member.run(own, elapsed[part], random)
            self.age[which[part]] = member.age[own]

    def maintain(self, which: Indices, kind: Kind, random: np.random.Generator) -> None:
        for member, part, own in self._split(which):
            member.maintain(own, kind, random)
            self.age[which[part]] = member.age[own]
