"""Known differences between assets: each one's intensity is multiplied by exp(Σ effect·value).

A term is a covariate's name, or log(name). A covariate that holds only numbers has one effect. Any other
holds labels, and each label has an effect, named term=label, beside the one with the most failures.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.history import History
from overhaul.core.model import LinearAxis, Model, Parameter, Setting, Values
from overhaul.core.numerics.arrays import Floats

SETTINGS = (
    Setting("covariates", 'The covariates that act on the intensity, such as "material" or "log(length)".', list[str]),
    Setting("effects", "By term, or term=label. A fit holds those that are given.", dict[str, float]),
    Setting(
        "covariate_defaults",
        "By term, what stands in for a missing value or an unknown label. A fit fills it in.",
        dict[str, float | str],
    ),
)
OTHER = "other"
_FEWEST_FAILURES = 5  # that a label needs for an effect of its own
_MOST_EFFECTS = 40
_STRONGEST = 12.0  # standard deviations' worth of log intensity


def term_of(history: History, term: str) -> float | str | None:
    """The value of a term for one asset; `None` if it is missing or, under a logarithm, not positive."""
    logged = re.fullmatch(r"log\((.+)\)", term)
    value = history.covariates.get(logged[1] if logged else term)
    if logged:
        return math.log(value) if isinstance(value, int | float) and value > 0 else None
    return None if value == "" else value


def _label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def _labels(effects: Values, term: str) -> list[str]:
    return [name.removeprefix(f"{term}=") for name in effects if name.startswith(f"{term}=")]


def check(model: Model, *, complete: bool) -> None:
    """Refuse effects that belong to no term and, if `complete`, terms without an effect."""
    terms, effects = model.settings.get("covariates", []), model.settings.get("effects", {})
    if len(set(terms)) < len(terms) or not all(terms):
        raise InputError("covariates", "must name each covariate once")
    for name in effects:
        if not any(name == term or name.startswith(f"{term}=") for term in terms):
            raise InputError(f"effects.{name}", "belongs to none of `covariates`")
    for term in terms if complete else ():
        if term not in effects and not _labels(effects, term):
            raise InputError(f"effects.{term}", "is missing; give it, or fit the model first")


def free_effect(model: Model, name: str) -> Parameter | None:
    """The effect of this name, if it belongs to one of the model's terms and is not held."""
    has_term = any(name == term or name.startswith(f"{term}=") for term in model.settings.get("covariates", ()))
    return _effect(name, 1.0) if has_term and name not in model.settings.get("effects", {}) else None


def _effect(name: str, unit: float) -> Parameter:
    reach = _STRONGEST * (unit if "=" not in name else 1)
    meaning = "The change in the logarithm of the intensity."
    return Parameter(name, meaning, (-math.inf, math.inf), (-reach, reach), 0, LinearAxis(unit))


def log_risk(model: Model, history: History) -> tuple[float, list[Caution]]:
    """Σ effect·value for one asset, with a caution for each default that had to stand in."""
    effects, defaults = model.settings.get("effects", {}), model.settings.get("covariate_defaults", {})
    total, cautions = 0.0, []
    for term in model.settings.get("covariates", ()):
        value, default = term_of(history, term), defaults.get(term)
        if term in effects:
            usable = isinstance(value, int | float)
            default = default if isinstance(default, int | float) else 0
            total += effects[term] * (value if usable else default)
        else:
            usable = value is not None and f"{term}={_label(value)}" in effects
            total += effects.get(f"{term}={_label(value) if usable and value is not None else default}", 0.0)
        if not usable:
            what = "is missing" if value is None else f"is {value!r}, which has no effect of its own in the model"
            stand_in = (
                "no effect" if default is None else repr(default) if isinstance(default, str) else f"{default:.4g}"
            )
            cautions.append(Caution("covariate_default", f"The asset's {term} {what}, so it counts as {stand_in}."))
    if not abs(total) < 500:
        raise InputError(
            "history.covariates", "make the intensity too large or small to calculate with; check their units"
        )
    return total, cautions


def values_used(model: Model, history: History) -> dict[str, float | str]:
    """By term, the asset's value where the model has an effect for it, and otherwise the default."""
    effects, used = model.settings.get("effects", {}), dict(model.settings.get("covariate_defaults", {}))
    for term in model.settings.get("covariates", ()):
        value = term_of(history, term)
        if term in effects and isinstance(value, int | float):
            used[term] = float(value)
        elif value is not None and f"{term}={_label(value)}" in effects:
            used[term] = _label(value)
    return used


def log_risks(model: Model, histories: Sequence[History]) -> Floats:
    if not model.settings.get("covariates"):
        return np.zeros(len(histories))
    return np.array([log_risk(model, history)[0] for history in histories])


@dataclass
class Design:
    """The effects that a fit estimates, and how to turn an asset's covariates into their multipliers."""

    parameters: list[Parameter] = field(default_factory=list)
    held: dict[str, float] = field(default_factory=dict)
    defaults: dict[str, float | str] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)

    @classmethod
    def of(cls, model: Model, histories: Sequence[History], reserved: Sequence[str]) -> "Design":
        design = cls(held=dict(model.settings.get("effects", {})))
        given = model.settings.get("covariate_defaults", {})
        for index, term in enumerate(model.settings.get("covariates", ())):
            values = [term_of(history, term) for history in histories]
            present = [value for value in values if value is not None]
            if not present:
                known = examples([name for history in histories for name in history.covariates], most=10)
                raise InputError(
                    f"model.covariates.{index}", f"no asset has a value for {term!r}; they have {known or 'none'}"
                )
            if term in reserved:
                raise InputError(f"model.covariates.{index}", f"{term!r} is also a parameter; rename the covariate")
            numbers = [value for value in present if not isinstance(value, str)]
            if term in design.held or (len(numbers) == len(present) and not _labels(design.held, term)):
                design._add_number(index, term, numbers, given.get(term))
            else:
                design._add_labels(term, values, histories, given.get(term))
            if missing := len(values) - len(numbers if isinstance(design.defaults[term], float) else present):
                default = design.defaults[term]
                stand_in = repr(default) if isinstance(default, str) else f"{default:.4g}"
                message = f"{term} is missing for {counted(missing, 'asset')}, where it counts as {stand_in}."
                design.cautions.append(Caution("covariate_default", message))
        if len(design.parameters) > _MOST_EFFECTS:
            raise InputError(
                "model.covariates", f"need {len(design.parameters)} effects; at most {_MOST_EFFECTS} can be fitted"
            )
        return design

    def _add_number(self, index: int, term: str, numbers: list[float], default: Any) -> None:
        ordered = np.sort(numbers or [0.0])
        if ordered[0] == ordered[-1] and term not in self.held:
            raise InputError(
                f"model.covariates.{index}", f"{term!r} is the same for every asset, so it has no effect to fit"
            )
        self.defaults[term] = float(default if isinstance(default, int | float) else ordered.mean())
        self.parameters.append(_effect(term, 1 / (float(ordered.std()) or 1)))

    def _add_labels(
        self, term: str, values: Sequence[float | str | None], histories: Sequence[History], default: Any
    ) -> None:
        failures: Counter[str | None] = Counter()
        for value, history in zip(values, histories, strict=True):
            failures[None if value is None else _label(value)] += history.count("failure")
        named = sorted((label for label in failures if label is not None), key=lambda label: (-failures[label], label))
        given = _labels(self.held, term)
        own = [label for label in named if failures[label] >= _FEWEST_FAILURES or label in given] or named[:1]
        if default is not None and given:
            own = given  # a fitted model keeps its pooling
        pooled = [label for label in named if label not in own]
        rest = pooled or None in failures
        own += [label for label in [*given, *([OTHER] if rest and default is None else [])] if label not in own]
        own = list(dict.fromkeys(own))
        self.defaults[term] = _label(default) if default is not None else OTHER if OTHER in own else own[0]
        if not given:
            self.held[f"{term}={own[0]}"] = 0.0
        self.parameters += [_effect(f"{term}={label}", 2.0) for label in own]
        if pooled:
            message = (
                f"{counted(len(pooled), 'label')} of {term} with too few failures for an effect of their own "
                f"({examples(pooled)}) count as {self.defaults[term]!r}."
            )
            self.cautions.append(Caution("labels_pooled", message))

    def matrix(self, histories: Sequence[History]) -> Floats:
        """A row for each history and a column for each of `parameters`."""
        column = {parameter.name: index for index, parameter in enumerate(self.parameters)}
        matrix = np.zeros((len(histories), len(column)))
        for term, default in self.defaults.items():
            for row, history in enumerate(histories):
                value = term_of(history, term)
                if isinstance(default, float):
                    matrix[row, column[term]] = value if isinstance(value, int | float) else default
                    continue
                name = f"{term}={default if value is None else _label(value)}"
                if (index := column.get(name, column.get(f"{term}={default}"))) is not None:
                    matrix[row, index] = 1
        return matrix

    def settings(self, values: Values) -> Mapping[str, Any]:
        """What a fitted model carries."""
        effects = {parameter.name: values[parameter.name] for parameter in self.parameters}
        return {"effects": effects, "covariate_defaults": self.defaults} if effects else {}
