"""The models under which a fleet's policy is decided: the fit's own draws or, after `auto`, a more general model's."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from overhaul.core.advice.interval_costs import is_interval_policy
from overhaul.core.columns import count
from overhaul.core.errors import Caution
from overhaul.core.fitting.draws import DRAWS
from overhaul.core.fitting.posterior import general_posterior
from overhaul.core.fitting.selection import NEAR
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.policies import long_run
from overhaul.core.policies.policy import Policy, Situation
from overhaul.core.policies.registry import POLICIES
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets.single_lives import last_events
from overhaul.fleets.sources import Subject
from overhaul.store.database import Document

_LEAST_EFFECT = 0.1  # the mean share of age that maintenance takes back; below it, ages take dozens of events to settle


class Basis(NamedTuple):
    model: Model
    draws: Sequence[Model]
    settles: bool
    """Whether it has a steady state, so that policies can be compared in the long run."""
    earlier_preventive_period: float | None
    wear_probability: float = 1.0
    stand_in: Document | None = None
    """The general posterior, where the fitted family cannot follow a policy with preventive work."""


def posterior_document(fitted: Model, histories: Sequence[History], request: Document, *, repairable: bool) -> Document:
    """What a fit by `auto` keeps for its plans. `request` is the fit's."""
    ranges = request.get("model", {}).get("priors") or {}
    model, draws, period = general_posterior(fitted, histories, ranges, () if repairable else last_events(histories))
    return {"model": model.document(), "draws": draws, "earlier_preventive_period": period}


def basis_of(subject: Subject, asked: Policy, recall: Callable[[str, Callable[[], Document]], Document]) -> Basis:
    """A family that the user named is taken at their word. A fit from release 0.1.0 gets its posterior here."""
    fitted, fit = subject.model, subject.fit
    period = fit.result.get("earlier_preventive_period") if fit else None
    own = Basis(fitted, subject.drawn, _settles(fitted), period)
    is_chosen = fit and fit.result.get("candidates") and "overrides" not in subject.request
    if not (
        fit and is_chosen and sees_failures(family_of(fitted)) and (asked.kind == "auto" or is_interval_policy(asked))
    ):
        return own
    tried = [(Model.from_document(each["model"]), each["aic"]) for each in fit.result["candidates"] if "aic" in each]
    is_clear = not own.settles and all(aic > fit.result["aic"] + NEAR for model, aic in tried if _settles(model))
    if is_clear and any(parameter.defaults_to for parameter in family_of(fitted).parameters):
        return own
    found = fit.result.get("posterior") or recall(
        "posterior", lambda: posterior_document(fitted, subject.histories, fit.request, repairable=subject.repairable)
    )
    model = Model.from_document(found["model"])
    draws = drawn_models(model, found["draws"])
    settles = own.settles or (not is_clear and _mean_effect(draws, subject.histories) >= _LEAST_EFFECT)
    stand_in = found if family_of(fitted).without_preventive_work else None
    return Basis(model, draws, settles, found["earlier_preventive_period"], _wear_probability(tried), stand_in)


def able_to_follow(subject: Subject, stand_in: Document | None, policies: Iterable[Policy | None]) -> Subject:
    """`subject`, with the model of `stand_in` if its own cannot follow one of `policies`."""
    family = family_of(subject.model, complete=False)
    if not stand_in or not any(policy and POLICIES[policy.kind].unsuitable(family) for policy in policies):
        return subject
    message = (
        f"Preventive work has no effect in the fitted {family.name} model, so this answer comes from the ara_inf model "
        "under which the plan was decided."
    )
    cautions = [Caution("general_model_used", message), *subject.cautions]
    draws = {name: values[:DRAWS] for name, values in stand_in["draws"].items()}
    return replace(subject, model=Model.from_document(stand_in["model"]), draws=draws, cautions=cautions)


def _wear_probability(tried: Sequence[tuple[Model, float]]) -> float:
    """The Akaike weight of the best model with a shape against the best with a constant rate.

    The general posterior cannot supply it. For old assets, steep wear with weak repairs fits as well as a constant
    rate, and that ridge holds most of the posterior. Starting preventive work on it alone often loses money.
    """
    constant, ageing = (
        min([aic for model, aic in tried if ("shape" in model.parameters) == has_shape], default=math.inf)
        for has_shape in (False, True)
    )
    return float(expit((constant - ageing) / 2))


def _settles(model: Model) -> bool:
    family = family_of(model)
    return not sees_failures(family) or long_run.failure_rate(Situation(family, model)) not in (0, math.inf)


def _mean_effect(draws: Sequence[Model], histories: Sequence[History]) -> float:
    """The median over the draws of the share of age that the average recorded maintenance takes back."""
    repairs, jobs, replacements = (count(histories, kind) for kind in ("failure", "preventive", "replacement"))
    taken = [repairs * each.parameters["rho"] + jobs * each.parameters.get("rho_pm", 0) for each in draws]
    return (float(np.median(taken)) + replacements) / max(repairs + jobs + replacements, 1)
