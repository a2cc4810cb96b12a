"""The calculations that store nothing, each from a request document to its answer."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import partial

from overhaul.core.advice.practice import has_planned_work
from overhaul.core.errors import Caution, InputError
from overhaul.core.fitting.stand_ins import compare_stand_ins
from overhaul.core.history import History
from overhaul.core.law import Law, Quantity
from overhaul.core.policies.policy import NextWork, Policy, Pricing, Situation
from overhaul.core.policies.registry import complete, is_complete, kind_of, plans_work, price, situation_of
from overhaul.core.prediction import remaining
from overhaul.core.prediction.laws import law_of
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.prediction.simulation import simulate
from overhaul.core.registry import family_of
from overhaul.fleets import single_lives, sources
from overhaul.fleets.documents import finite, history_document, warning_documents
from overhaul.fleets.plan.following import Planned, planned
from overhaul.fleets.sources import Subject
from overhaul.store.database import Database, Document

DEFAULT_QUANTILES = (0.05, 0.5, 0.95)
_ABOUT_THE_POLICY = ("step_limited", "not_priced", "costs_rounded", "practice_not_in_records")
_HIDDEN_WEAR = Caution(
    "preventive_work_hides_wear",
    "Do not stop preventive work on this answer. It takes the fitted model as true, but the records come from assets "
    "that had such work, which hides wear. The fleet's plan allows for that; so does this route with no `policy`.",
)


def remaining_life(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history = _living(subject)
    with subject.blaming_stored_data():
        life = remaining.remaining_life(subject.model, history, drawn=subject.drawn)
    chances = request.get("quantiles", DEFAULT_QUANTILES)
    times = list(zip(chances, life.quantiles(chances), strict=True))
    mean, state = life.mean, life.state
    answer = {
        "mean": mean,
        **_date(subject, "mean_date", mean),
        "quantiles": [{"p": p, "time": time, **_date(subject, "date", time)} for p, time in times],
        "failure_probability": [
            {"horizon": horizon, "probability": life.failure_probability(horizon), **_date(subject, "date", horizon)}
            for horizon in request.get("horizons", ())
        ],
        "state": state,
        **life.details,
    }
    cautions = remaining.assumptions(subject.model, history)
    if not life.is_known:
        answer = _unknown(answer)
    elif math.inf in (mean, *state.values()):
        message = "The asset may be so robust that its remaining life has no finite mean. Go by the quantiles."
        cautions.append(Caution("infinite_mean", message))
    return answer_for(subject, answer, cautions + _beyond_reach(time for _, time in times), predictive=True)


def _living(subject: Subject) -> History:
    if not subject.repairable and "asset" in subject.request and single_lives.has_failed(subject.history):
        raise InputError("asset", "has failed, and the fleet's parts are not `repairable`, so it has no life left")
    return subject.history


def _unknown(answer: Document) -> Document:
    """The answer for an asset of which the model can tell nothing."""
    return {
        "mean": None,
        "quantiles": [{"p": each["p"], "time": None} for each in answer["quantiles"]],
        "failure_probability": [each | {"probability": None} for each in answer["failure_probability"]],
        "state": answer["state"],
    }


def next_inspection(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history = subject.history
    if "risk" in request and "policy" in request:
        raise InputError("policy", "give either `risk` or `policy`, not both")
    if "risk" in request:
        with subject.blaming_stored_data():
            work = remaining.due_by_risk(subject.model, _living(subject), request["risk"], subject.drawn)
        answer, cautions = _next_work(subject, work), [*_beyond_reach([work.due_in]), *work.warnings]
    else:
        subject = plan.follower(subject) if (plan := planned(database, subject)) else subject
        answer, cautions = _due_by_policy(subject, plan)
    cautions += remaining.assumptions(subject.model, history)
    return answer_for(subject, answer, cautions, predictive="risk" in request)


def _due_by_policy(subject: Subject, plan: Planned | None) -> tuple[Document, list[Caution]]:
    if plan and not plan.policy and "asset" in subject.request:
        return _work_under(subject, None, plan)[0], _plan_cautions(plan)
    if not (plan.policy if plan else subject.setting("policy")):
        raise InputError("risk", "is missing; give the probability of a failure that you accept, or a `policy`")
    asked = (plan and plan.policy) or _policy(subject)
    with subject.blaming_stored_data():
        policy, cautions = complete(_situation(subject, asked), asked)
        work, more = _work_under(subject, policy, plan)
    return work | {"policy": policy.document()}, [*cautions, *_plan_cautions(plan), *more]


def price_policy(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history, plan = subject.history if subject.histories else None, planned(database, subject)
    subject = plan.follower(subject) if plan else subject
    costs, reward = subject.setting("costs"), subject.setting("reward") or None
    is_open = plan and not subject.setting("policy")
    asked = ((plan and plan.policy) or Policy("auto")) if is_open else _policy(subject)
    is_chosen = subject.fit and subject.fit.result.get("candidates")  # by `auto`, so the plan knows better
    figures = _planned_figures(subject, plan) if plan and plan.policy and (is_open or is_chosen) else {}
    with subject.blaming_stored_data():
        options = {name: request[name] for name in ("horizon", "seed") if name in request}
        priced = partial(price, subject.model, costs=costs, history=history, reward=reward, **options)
        pricing = priced(policy=asked)
        if plan and plan.policy and plan.policy != pricing.policy:
            pricing = _instead(pricing, priced(policy=plan.policy))
        work, cautions = _work_under(subject, pricing.policy, plan) if history else ({}, [])
        is_unrated = subject.drawn and not figures.keys() & {"intervals", "horizon"}
        risk = is_unrated and policy_risk(subject.drawn, asked, pricing, costs, history=history, reward=reward)
    answer = {
        "cost_rate": pricing.cost_rate,
        "run_to_failure_cost_rate": pricing.run_to_failure_cost_rate,
        "saving": pricing.saving,
        **pricing.details,
        **work,
        **(asdict(risk) if risk else {}),
        "curve": pricing.curve,
        **figures,
        "policy": pricing.policy.document(),
    }
    own = [each for each in pricing.warnings if "horizon" not in figures or each.code != "no_long_run"]
    if not plan and not is_complete(asked) and not plans_work(pricing.policy) and does_planned_work(subject):
        own.insert(0, _HIDDEN_WEAR)
    cautions = [*_plan_cautions(plan), *own, *(each for each in cautions if each.code != "never_due")]
    return answer_for(subject, answer, cautions, predictive=True)


def does_planned_work(subject: Subject) -> bool:
    """Whether the plant has planned work: by its setting, the histories at hand, or those that were fitted."""
    if today := subject.setting("current_policy"):
        return plans_work(Policy.from_document(today))
    return has_planned_work(subject.histories) or bool(subject.fit and subject.fit.result["data"]["preventive_events"])


def _instead(optimum: Pricing, chosen: Pricing) -> Pricing:
    """The price of the plan's policy, with what only the search for the `optimum` finds."""
    found = {name: optimum.details[name] for name in optimum.details.keys() & {"own", "candidates"}}
    return replace(chosen, details={**chosen.details, **found})


def _planned_figures(subject: Subject, plan: Planned) -> Document:
    """The plan's own prices, which allow for estimation error, unless another kind of price is asked for."""
    if {"horizon", "history", "seed"} & subject.request.keys() or subject.request.get("uncertainty") == "plug_in":
        return {}
    typical, line = dict(plan.summary["pricing"] or {}), plan.line
    if line is None:
        return {} if "asset" in subject.request else typical
    is_typical = not subject.asset_details.get("costs") and not subject.model.settings.get("covariates")
    figures = typical if is_typical else {name: typical[name] for name in typical.keys() & {"horizon"}}
    if (rate := line.get("cost_rate")) is None:
        return figures
    unplanned = line["run_to_failure_cost_rate"]
    saving = 1 - rate / unplanned if unplanned else None
    return figures | {"cost_rate": rate, "run_to_failure_cost_rate": unplanned, "saving": saving}


def _plan_cautions(plan: Planned | None) -> list[Caution]:
    warnings = plan.summary["warnings"] if plan else []
    return [Caution(**each) for each in warnings if each["code"] in _ABOUT_THE_POLICY]


def _work_under(subject: Subject, policy: Policy | None, plan: Planned | None) -> tuple[Document, list[Caution]]:
    """For a fleet with no `policy` of its own, `action` and `due_in` are those of the plan's line.

    Otherwise `action` is only what is due right now, and overdue work has `due_in` 0, as in release 0.1.0.
    """
    is_planned = "policy" not in subject.request and "asset" in subject.request
    as_in_plan = is_planned and not subject.setting("policy")
    has_failed = is_planned and not subject.repairable and single_lives.has_failed(subject.history)
    if has_failed or (as_in_plan and plan and not plan.line):
        work = NextWork(math.inf, warnings=(Caution("asset_ended", "The asset is no longer in service."),))
    elif policy:
        work = remaining.due_by_policy(_situation(subject, policy), policy, subject.history)
    else:
        work = NextWork(math.inf)
    coming = {"action": work.next_action, "due_in": work.next_due, **_date(subject, "due_date", work.next_due)}
    if plan and plan.line and not policy:
        coming = {name: plan.line[name] for name in coming}
    return (coming if as_in_plan else _next_work(subject, work)) | {"next_work": coming}, list(work.warnings)


def distribution(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    options = {name: request[name] for name in ("index", "time", "repair_period") if name in request}
    law = law_of(subject.model, Quantity(request["quantity"], tuple(request.get("at", ())), **options))
    answer = {name: value for name, value in vars(law).items() if value is not None and name != "warnings"}
    return answer_for(subject, answer, law.warnings)


def stand_ins(database: Database, request: Document) -> Document:
    def summary(interval: Law) -> Document:
        return {"mean_interval": interval.mean, "lag1_correlation": interval.lag1_correlation}

    subject, seed = sources.for_prediction(database, request), request.get("seed", 0)
    found = compare_stand_ins(subject.model, seed)
    rows = [
        {
            "model": each.model.document(),
            **summary(each.interval),
            "gini": each.gini,
            "gini_standard_error": each.gini_standard_error,
        }
        for each in sorted(found.stand_ins, key=lambda each: each.gini)
    ]
    return answer_for(subject, {**summary(found.interval), "stand_ins": rows, "seed": seed}, found.warnings)


def simulation(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    if subject.histories and "start" in request:
        raise InputError("start", "give either `start` or a history to go on from, not both")
    start = {name: request[name] for name in ("start", "calendar_age", "earlier_preventive_period") if name in request}
    after = subject.history if subject.histories else History(**start)
    if not subject.histories:
        family_of(subject.model, complete=False).check_start(subject.model, after)
    seed, assets = request.get("seed", secrets.randbelow(2**32)), request.get("assets", 1)
    with subject.blaming_stored_data():
        policy: Policy | None = None
        cautions: tuple[Caution, ...] = ()
        if "policy" in request:
            policy, cautions = complete(_situation(subject, _policy(subject)), _policy(subject))
            cautions += tuple(kind_of(policy).assumptions(policy, after))
        histories = simulate(
            subject.model,
            assets=assets,
            horizon=request["horizon"],
            after=after,
            policy=policy,
            costs=subject.setting("costs"),
            reward=subject.setting("reward") or None,
            seed=seed,
        )
    answer = answer_for(subject, {"seed": seed} | ({"policy": policy.document()} if policy else {}), cautions)
    return {"histories": [history_document(history) for history in histories], **answer}


def _situation(subject: Subject, policy: Policy) -> Situation:
    history = subject.history if subject.histories else None
    costs, reward = subject.setting("costs"), subject.setting("reward") or None
    return situation_of(subject.model, costs, history, reward, policy)[0]


def _policy(subject: Subject) -> Policy:
    if not (document := subject.setting("policy")):
        raise InputError("policy", 'is missing; give one, such as {"kind": "pm_interval"}')
    return Policy.from_document(document)


def _next_work(subject: Subject, work: NextWork) -> Document:
    return {"due_in": work.due_in, **_date(subject, "due_date", work.due_in), "action": work.action}


def _date(subject: Subject, name: str, time: float) -> Document:
    return {name: subject.calendar.date(time)} if subject.calendar else {}


def _beyond_reach(times: Iterable[float]) -> list[Caution]:
    message = "A failure is so unlikely that the time to reach that probability is too large to represent."
    return [Caution("beyond_reach", message)] if math.inf in times else []


def answer_for(
    subject: Subject, fields: Document, cautions: Iterable[Caution], *, predictive: bool = False
) -> Document:
    """`fields`, and what every answer says about its basis. A `predictive` one has used any draws of the subject's."""
    predictive = predictive and bool(subject.drawn)
    basis: Document = {"uncertainty": "predictive" if predictive else "plug_in", **_date(subject, "as_of", 0)}
    if subject.fit and not predictive:
        message = "The fitted parameters are taken as true: their estimation error is not in this answer."
        cautions = [*cautions, Caution("plug_in", message)]
    if subject.fit:
        basis["fit"] = subject.fit.key
    if subject.time_unit:
        basis["time_unit"] = subject.time_unit
    basis["follows_clock"] = bool(subject.fleet and subject.fleet.has_read_clock)
    return {**finite(fields), **basis, "warnings": warning_documents([*cautions, *subject.cautions])}
