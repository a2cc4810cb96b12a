"""The two families, their fit and their laws."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.failure.empirical.copulas import COPULAS, Copula
from overhaul.core.failure.empirical.curve import Curve, KaplanMeier, as_columns, intervals_in
from overhaul.core.failure.empirical.life import EmpiricalLife
from overhaul.core.failure.empirical.neighbours import THETA, Neighbours
from overhaul.core.failure.ties import merge_ties
from overhaul.core.family import Estimate, Estimator, Family, Findings, Maximiser, Ties
from overhaul.core.history import STEADY_STARTS, History
from overhaul.core.law import Law, NoFormulaError, Quantity
from overhaul.core.model import Model, Parameter, Setting
from overhaul.core.numerics.arrays import Flags, Floats
from overhaul.core.numerics.panels import gauss_rule
from overhaul.core.simulated import SimulatedAssets

_CURVE = Setting(
    "kaplan_meier",
    "The survival function of an interval. A fit fills it in.",
    KaplanMeier,
    example={"times": [0, 300, 600, 900, 1500], "survival": [1, 0.85, 0.5, 0.15, 0]},
)
_COPULA = Setting("copula", "Default: `frank`.", Literal["frank", "gaussian"])
_SMALL_SAMPLE = 30


class EmpiricalRenewal(Family):
    name = "empirical_renewal"
    summary = "Every maintenance renews, and the intervals follow their own Kaplan-Meier curve."
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    settings: ClassVar[tuple[Setting, ...]] = (_CURVE,)
    starts = STEADY_STARTS

    def check(self, model: Model, *, complete: bool) -> None:
        super().check(model, complete=complete)
        if _CURVE.name in model.settings:
            _curve(model)
        elif complete:
            raise InputError(f"model.{_CURVE.name}", "is missing; give it, or fit the model first")
        if abs((copula := _copula(model)).theta) > copula.strongest:
            raise InputError("model.parameters.theta", f"must be within ±{copula.strongest:g} for this copula")

    def learn(
        self, model: Model, histories: Sequence[History], maximiser: Maximiser, estimator: Estimator, ties: Ties
    ) -> Findings:
        self.check_plain_fit(estimator, ties)
        histories, cautions = merge_ties(histories, at_start=True)
        by_asset = [[each for each in intervals_in(history) if each[0] > 0] for history in histories]
        settings = {}
        if _CURVE.name not in model.settings:
            lengths, failed = as_columns([interval for intervals in by_asset for interval in intervals])
            if not failed.any():
                raise InputError("histories", "no interval of known length ends in a failure; add assets or years")
            settings[_CURVE.name] = Curve.through(lengths, failed).setting()
            cautions += _review_curve(lengths, failed)

        pairs = sorted(pair for intervals in by_asset for pair in pairwise(intervals))
        likelihood = Neighbours(pairs, type(_copula(model)), self.parameters)
        estimate = Estimate(model.parameters, -math.inf, {}, {}, frozenset(), converged=True)
        if self.parameters and THETA.name not in model.parameters:
            if likelihood.observations < 3:
                message = "theta needs at least 3 pairs of neighbouring intervals that both end in a failure"
                raise InputError("histories", f"{message}; use empirical_renewal")
            estimate = replace(maximiser.estimate(likelihood, {}), log_likelihood=-math.inf)
        message = f"{self.name} has no likelihood, so no AIC or BIC to compare with those of other families."
        return Findings(estimate, likelihood, [*cautions, Caution("no_likelihood", message)], settings=settings)

    def remaining_life(self, model: Model, history: History) -> EmpiricalLife:
        return EmpiricalLife.of(_curve(model), _copula(model), history)

    def cautions(self, model: Model, history: History) -> list[Caution]:
        message = (
            "The asset has run longer than any interval on the curve, so the model cannot tell its remaining life. "
            "It counts as due now. A family with a baseline, such as renewal, reaches further."
        )
        return [] if self.remaining_life(model, history).is_known else [Caution("beyond_records", message)]

    def simulated_assets(
        self, model: Model, history: History, count: int, random: np.random.Generator
    ) -> SimulatedAssets:
        return self.remaining_life(model, history).assets(count, random)

    def law(self, model: Model, quantity: Quantity) -> Law:
        if quantity.name not in ("interval", "age_before_repair"):
            raise NoFormulaError
        curve = _curve(model)
        law = Law(*curve.moments(), tuple(curve.survival(np.array(quantity.at, dtype=float)).tolist()))
        if quantity.name != "interval" or not quantity.is_steady:
            return law
        return replace(law, lag1_correlation=_covariance(curve, _copula(model)) / law.variance)

    def failure_rate(self, model: Model) -> float:
        return 1 / _curve(model).moments()[0]


class CopulaRenewal(EmpiricalRenewal):
    name = "copula_renewal"
    summary = "Kaplan-Meier intervals, each of which depends on the one before through a copula."
    parameters = (THETA,)
    settings = (_CURVE, _COPULA)


def _curve(model: Model) -> Curve:
    return Curve.of(model.settings[_CURVE.name])


def _copula(model: Model) -> Copula:
    return COPULAS[model.settings.get(_COPULA.name, "frank")](model.parameters.get(THETA.name, 0.0))


def _covariance(curve: Curve, copula: Copula) -> float:
    """Hoeffding's ∬ (C(S(s), S(t)) − S(s)·S(t)) ds dt."""
    if not copula.theta:
        return 0.0
    cuts = np.append(curve.times[:: curve.times.size // 40 + 1], curve.time_at(np.linspace(0, 1, 21)))
    times, widths = gauss_rule(0.0, curve.longest, cuts)
    x = curve.survival(times)
    return float(widths @ (copula.joint(x[:, None], x) - np.outer(x, x)) @ widths)


def _review_curve(lengths: Floats, failed: Flags) -> list[Caution]:
    cautions = []
    if failed.sum() < _SMALL_SAMPLE:
        message = (
            f"The curve rests on {counted(int(failed.sum()), 'failure')}. Joining so few points by straight lines "
            "makes the intervals too short, and nothing is known beyond the longest."
        )
        cautions.append(Caution("few_failures", message))
    left, longest = float(Curve.through(lengths, failed).survivals[-2]), lengths == lengths.max()
    if left > 0.2 and not failed[longest].all():
        message = (
            f"{left:.0%} of the intervals outlast the last failure on the curve, which is made to end at the longest "
            "one. So its mean is too short. A family with a baseline, such as renewal, allows for that."
        )
        cautions.append(Caution("curve_cut_short", message))
    return cautions
