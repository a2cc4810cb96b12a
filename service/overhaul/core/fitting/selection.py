"""The family `auto`: fit the families that suit the data, and take the simplest that fits about as well as any."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from overhaul.core.columns import count
from overhaul.core.errors import Caution, InputError, counted, examples, within
from overhaul.core.failure.ties import merge_ties
from overhaul.core.fitting.attempt import Attempt
from overhaul.core.fitting.fit import Fit
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.priors import DEFAULT_SHAPE, PRIORS, check_range, ranges_in
from overhaul.core.registry import FAMILIES, family_of

AUTO = "auto"
NEAR = 4.0
"""Models whose AIC differs by less than this are taken as ones that the data cannot tell apart."""

FAILURE_CANDIDATES = ("hpp", "renewal", "nhpp", "ara_inf", "ara1", "brown_proschan", "geometric", "polya")
WEAR_CANDIDATES = ("gamma_process", "inverse_gaussian_process", "wiener_process")
"""Of candidates that fit equally well, the earlier is taken."""

_SLOW_WITH_FRAILTY = ("brown_proschan",)  # these are tried with it only while they lead
_MOST_LEFT_OUT = 0.05


@dataclass(frozen=True)
class Candidate:
    """A model that was tried, with its fit or the reason why it has none."""

    model: Model
    attempt: Attempt | None
    refusal: str | None = None


@dataclass(frozen=True)
class Selection:
    """`candidates` are ranked by AIC, and all were fitted to `histories`."""

    chosen: Attempt
    candidates: list[Candidate]
    histories: list[History]
    reason: str
    cautions: list[Caution]

    @property
    def rivals(self) -> list[Fit]:
        """The other fits that are about as good as the best."""
        fits = [each.attempt.fit for each in self.candidates if each.attempt]
        return [fit for fit in fits if fit.aic < fits[0].aic + NEAR and fit is not self.chosen.fit]


def select(
    model: Model,
    histories: Sequence[History],
    attempt: Callable[[Model, Sequence[History]], Attempt],
    *,
    repairable: bool = True,
) -> Selection:
    """`model` is of the family `auto`; its frailty, settings and priors go to every candidate."""
    if not histories:
        raise InputError("histories", "there is nothing to fit; give at least one history")
    measured = _is_measured(model, histories)
    models = _candidates(model, histories, measured=measured, repairable=repairable)
    suited = [each for each in models if len(usable_by(each, histories)) > (1 - _MOST_LEFT_OUT) * len(histories)]
    common, cautions = list(histories), []
    for each in suited:
        common = usable_by(each, common)
    cautions += left_out(histories, common, "some of the candidates")
    if not measured:
        common, tied = merge_ties(common, at_start=True)
        cautions += tied

    tried: list[Candidate] = []
    errors = []
    for each in suited or models[:1]:
        if each.frailty and not model.frailty and each.family in _SLOW_WITH_FRAILTY and _leader(tried) != each.family:
            continue
        try:
            found = attempt(each, common)
            tried.append(Candidate(each, found) if found.fit.converged else Candidate(each, None, "did not converge"))
        except InputError as error:
            errors.append(error)
            tried.append(Candidate(each, None, str(error)))
        except (ArithmeticError, ValueError):
            tried.append(Candidate(each, None, "could not be calculated for these data"))
    ranked = sorted(tried, key=_rank)
    if not (fitted := [each.attempt for each in ranked if each.attempt]):
        raise errors[0] if errors else InputError("model.family", "no family could be fitted to these data; name one")
    near = [each for each in fitted if each.fit.aic < fitted[0].fit.aic + NEAR]
    chosen = min(near, key=lambda each: len(each.fit.intervals))
    return Selection(chosen, ranked, common, _reason(chosen.fit, [each.fit for each in fitted]), cautions)


def _rank(candidate: Candidate) -> float:
    return round(candidate.attempt.fit.aic, 3) if candidate.attempt else math.inf


def _leader(tried: list[Candidate]) -> str | None:
    return min(tried, key=_rank).model.family if tried else None


def usable_by(model: Model, histories: Sequence[History]) -> list[History]:
    """Those of `histories` whose start `model` can take."""
    family, usable = family_of(model, complete=False), []
    for history in histories:
        try:
            family.check_start(model, history)
        except InputError:
            continue
        usable.append(history)
    return usable


def without_odd_starts(model: Model, histories: Sequence[History]) -> tuple[list[History], list[Caution]]:
    """A few assets whose start the model cannot take are left out; more are kept, for the fit to refuse."""
    usable = usable_by(model, histories)
    if len(usable) <= (1 - _MOST_LEFT_OUT) * len(histories):
        return list(histories), []
    return usable, left_out(histories, usable, model.family)


def left_out(histories: Sequence[History], kept: Sequence[History], by: str) -> list[Caution]:
    staying = set(map(id, kept))
    odd = [history.asset or f"history {index}" for index, history in enumerate(histories) if id(history) not in staying]
    message = (
        f"Left out {counted(len(odd), 'asset')} with a start that {by} cannot take ({examples(odd)}). Give them an "
        "`installed_at` or a `start`."
    )
    return [Caution("assets_left_out", message)] if odd else []


def name_of(model: Model) -> str:
    """A candidate, as a sentence names it."""
    extras = ["frailty"] * bool(model.frailty) + [f"{model.settings.get('repair')} repair"] * (
        "repair" in model.settings
    )
    extras += ["a curved path"] * (model.parameters.get("exponent", 1) != 1)
    return model.family + (f" with {' and '.join(extras)}" if extras else "")


def _is_measured(model: Model, histories: Sequence[History]) -> bool:
    """Wear, if the request speaks of it or if readings outnumber failures."""
    if model.frailty or model.settings.keys() - {PRIORS.name}:
        return not model.frailty and "covariates" not in model.settings
    readings = sum(event.level is not None for history in histories for event in history.events)
    return readings > count(histories, "failure")


def _candidates(model: Model, histories: Sequence[History], *, measured: bool, repairable: bool) -> list[Model]:
    """A prior rules out the models that lack its parameter, as a shape from 2 to 4 rules out a constant rate."""
    if measured:
        return _taking_priors(list(_wear_models(model, histories)))
    if not count(merge_ties(histories, at_start=True)[0], "failure"):
        settings = {**model.settings, PRIORS.name: {"shape": DEFAULT_SHAPE, **ranges_in(model)}}
        return _taking_priors(_failure_models(replace(model, settings=settings), FAILURE_CANDIDATES))[:1]
    if not repairable:
        single_lives = _failure_models(model, ("hpp", "renewal"))
        return _taking_priors([each for each in single_lives if each.frailty == model.frailty])
    return _taking_priors(_failure_models(model, FAILURE_CANDIDATES))


def _taking_priors(models: list[Model]) -> list[Model]:
    for name in ranges_in(models[0]):
        if not (models := [each for each in models if FAMILIES[each.family].free_parameter(each, name)]):
            message = "is not a parameter of any model that auto tries for these records and with the other priors"
            raise InputError(f"model.{PRIORS.name}.{name}", f"{message}; GET /v1/models lists the parameters")
    return models


def _failure_models(model: Model, families: Sequence[str]) -> list[Model]:
    frailties: list[Literal["gamma"] | None] = [model.frailty] if model.frailty else [None, "gamma"]
    return [replace(model, family=family, frailty=frailty) for frailty in frailties for family in families]


def check_auto(model: Model) -> None:
    """Refuse priors that no candidate could take, whatever the records."""
    candidates = [replace(model, family=name, frailty="gamma") for name in (*FAILURE_CANDIDATES, *WEAR_CANDIDATES)]
    if ranges_in(model):
        first = _taking_priors(candidates)[0]
        with within("model"):
            for name, ends in ranges_in(model).items():
                check_range(name, ends, FAMILIES[first.family].free_parameter(first, name))


def _wear_models(model: Model, histories: Sequence[History]) -> Iterator[Model]:
    """The kinds of repair that a fit would count different readings for cannot be compared, so two alike are tried."""
    repairs: list[dict[str, Any]] = [{}]
    if "repair" not in model.settings and any(history.count("preventive") for history in histories):
        repairs = [{"repair": "ard_inf"}, {"repair": "ard1"}]
    for parameters in ({"exponent": 1.0}, {}):
        for repair in repairs:
            for family in WEAR_CANDIDATES:
                yield replace(model, family=family, parameters=parameters, settings={**model.settings, **repair})


def _reason(chosen: Fit, ranked: list[Fit]) -> str:
    name, best = name_of(chosen.model), ranked[0]
    if any(caution.code == "no_failures" for caution in chosen.warnings):
        return f"With no failure on record, models cannot be compared. {name} is taken, with a prior for its shape."
    if chosen is not best:
        return (
            f"{name} is the simplest model that the data cannot tell from the best, {name_of(best.model)}, whose AIC "
            f"is only {chosen.aic - best.aic:.1f} lower."
        )
    if len(ranked) == 1:
        return f"{name} is the only model that could be fitted."
    gap = ranked[1].aic - best.aic
    if gap < NEAR:
        return f"{name} fits best, and no simpler model is near, though {name_of(ranked[1].model)} fits about as well."
    return f"{name} fits clearly best: the AIC of the next, {name_of(ranked[1].model)}, is {gap:.1f} higher."
