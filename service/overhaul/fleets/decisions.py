"""The calculations that store nothing, each from a request document to its answer."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import asdict

from overhaul.core.errors import Caution, InputError
from overhaul.core.fitting.stand_ins import compare_stand_ins
from overhaul.core.history import History
from overhaul.core.law import Law, Quantity
from overhaul.core.policies.policy import NextWork, Policy, Situation
from overhaul.core.policies.registry import complete, price, situation_of
from overhaul.core.prediction import remaining
from overhaul.core.prediction.laws import law_of
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.prediction.simulation import simulate
from overhaul.core.registry import family_of
from overhaul.fleets import sources
from overhaul.fleets.documents import finite, history_document, policy_from, warning_documents
from overhaul.fleets.sources import Subject
from overhaul.store.database import Database, Document

DEFAULT_QUANTILES = (0.05, 0.5, 0.95)


def remaining_life(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history = subject.history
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
    if "risk" not in request and not subject.setting("policy"):
        raise InputError("risk", "is missing; give the probability of a failure that you accept, or a `policy`")
    cautions: list[Caution] = []
    with subject.blaming_stored_data():
        if "risk" in request:
            work, chosen = remaining.due_by_risk(subject.model, history, request["risk"], subject.drawn), {}
            cautions += _beyond_reach([work.due_in])
        else:
            situation = _situation(subject)
            policy, warnings = complete(situation, _policy(subject))
            work, chosen = remaining.due_by_policy(situation, policy, history), {"policy": policy.document()}
            cautions += warnings
    cautions += [*work.warnings, *remaining.assumptions(subject.model, history)]
    return answer_for(subject, _next_work(subject, work) | chosen, cautions, predictive="risk" in request)


def price_policy(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history = subject.history if subject.histories else None
    costs, reward = subject.setting("costs"), subject.setting("reward") or None
    with subject.blaming_stored_data():
        options = {name: request[name] for name in ("horizon", "seed") if name in request}
        pricing = price(subject.model, _policy(subject), costs, history=history, reward=reward, **options)
        work = remaining.due_by_policy(_situation(subject), pricing.policy, history) if history else None
        risk = subject.drawn and policy_risk(
            subject.drawn, _policy(subject), pricing, costs, history=history, reward=reward
        )
    answer = {
        "policy": pricing.policy.document(),
        "cost_rate": pricing.cost_rate,
        "run_to_failure_cost_rate": pricing.run_to_failure_cost_rate,
        "saving": pricing.saving,
        **pricing.details,
        **(_next_work(subject, work) if work else {}),
        **(asdict(risk) if risk else {}),
        "curve": pricing.curve,
    }
    return answer_for(subject, answer, pricing.warnings, predictive=True)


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
        policy, cautions = complete(_situation(subject), _policy(subject)) if "policy" in request else (None, ())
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


def _situation(subject: Subject) -> Situation:
    history = subject.history if subject.histories else None
    costs, reward = subject.setting("costs"), subject.setting("reward") or None
    return situation_of(subject.model, costs, history, reward, _policy(subject))[0]


def _policy(subject: Subject) -> Policy:
    if not (document := subject.setting("policy")):
        raise InputError("policy", 'is missing; give one, such as {"kind": "pm_interval"}')
    return policy_from(document)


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
