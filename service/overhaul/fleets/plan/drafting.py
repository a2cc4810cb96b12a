"""A plan's summary and lines, from a fleet's model, settings and histories."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from overhaul.core.advice.advise import advise
from overhaul.core.advice.induced_failures import induced_failures
from overhaul.core.advice.practice import Practice, current_practice, has_planned_work, unexplained_work
from overhaul.core.advice.problem import Advice, Problem
from overhaul.core.columns import count
from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.fitting.earlier_life import with_period
from overhaul.core.history import History
from overhaul.core.policies.policy import Costs, NextWork, Policy
from overhaul.core.policies.registry import interval_of
from overhaul.core.prediction.lives import affordable
from overhaul.core.registry import family_of, sees_failures
from overhaul.fleets import posteriors
from overhaul.fleets.documents import finite, warning_documents
from overhaul.fleets.fleet import check_current_policy
from overhaul.fleets.plan import comparison, rows
from overhaul.fleets.posteriors import Basis
from overhaul.fleets.sources import Subject
from overhaul.intake.instants import DAY
from overhaul.store.database import Document
from overhaul.store.plans import Line

Recall = Callable[[Any, Callable[[], Document]], Document]

_HORIZON_DAYS = 30
_FIRST_WARNINGS = ("events_after_observed_until", "stale_records", "failures_after_preventive_work")
_UNRECORDED = Caution(
    "practice_not_in_records",
    "The fleet's `current_policy` plans work, but none is on record. If that work is done and not recorded, the fit "
    "takes the failures that it prevents as never coming, and understates wear. Import the preventive work too.",
)


def asked_policy(subject: Subject) -> Policy:
    """The interval of `dynamic_pm` holds for one cycle of one asset, so it fixes no due date."""
    asked = Policy.from_document(subject.setting("policy") or {"kind": "auto"})
    return Policy("pm_interval") if asked.kind == "dynamic_pm" else asked


def draft(
    subject: Subject, in_service: list[History], details: dict[str, Document], horizon: float | None, recall: Recall
) -> tuple[Document, list[Line]]:
    """`subject` has all of the fleet's histories. `details` are the assets' own settings."""
    running = replace(subject, histories=in_service)
    horizon = horizon or _usual_horizon(running)
    outlooks = rows.outlooks(running, horizon)
    # A reward can price wear for which the model has no failure level, and so no remaining life.
    has_reward = bool(subject.setting("reward")) and not sees_failures(family_of(subject.model))
    known = [each for each, outlook in zip(in_service, outlooks, strict=True) if has_reward or not outlook.refusal]
    basis = posteriors.basis_of(subject, asked_policy(subject), recall)
    problem = _problem(subject, basis, in_service, known, details, recall)
    advice = advise(problem)
    following = posteriors.able_to_follow(subject, basis.stand_in, advice.policies)

    works, refusals = [], {}
    for history, policy, costs in zip(known, advice.policies, problem.own_costs, strict=True):
        try:
            works.append(rows.next_work(following, history, policy, costs))
        except InputError as refusal:
            works.append(NextWork(math.inf))
            refusals[history.asset] = rows.Outlook(refusal=refusal.message)
    delays, place = advice.delay_costs(works, horizon), {history.asset: index for index, history in enumerate(known)}

    lines = []
    for history, outlook in zip(in_service, outlooks, strict=True):
        index = place.get(history.asset)
        work = NextWork(math.inf) if index is None else works[index]
        row = rows.row_of(subject, history, refusals.get(history.asset, outlook), work, horizon)
        row |= {"policy": None} if index is None else _priced(problem, advice, index, delays[index])
        lines.append(Line(history.asset or "", _cycle(subject, history, row), row))
    lines.sort(key=lambda line: rows.urgency(line.row))
    cautions = [*advice.cautions, *_unknown_ages(known, works)]
    summary = _summary(subject, problem, advice, horizon, [line.row for line in lines], cautions)
    return summary | {"stand_in": basis.stand_in}, lines


def _usual_horizon(subject: Subject) -> float:
    """30 days or, for ages and meter readings, about a tenth of a typical remaining life."""
    if subject.calendars:
        return float(f"{_HORIZON_DAYS * DAY / np.median([each.unit for each in subject.calendars.values()]):.3g}")
    sample = Subject(subject.request | {"uncertainty": "plug_in"}, subject.model, None, None, subject.histories[:200])
    medians = [each.times[1] for each in rows.outlooks(sample, 1.0) if each.times and 0 < each.times[1] < np.inf]
    return float(f"{np.median(medians) / 10:.1g}") if medians else 1.0


def _problem(
    subject: Subject,
    basis: Basis,
    in_service: list[History],
    known: list[History],
    details: dict[str, Document],
    recall: Recall,
) -> Problem:
    """Costs in the request overrule the assets' own."""
    asked, costs = asked_policy(subject), subject.setting("costs")
    own: list[Costs] = [
        costs if "costs" in subject.request else costs | details.get(history.asset or "", {}).get("costs", {})
        for history in known
    ]
    return Problem(
        basis.model,
        basis.draws,
        [with_period(history, basis.earlier_preventive_period) for history in known],
        costs,
        own,
        subject.setting("reward") or None,
        asked,
        _practice(subject, in_service),
        basis.settles,
        subject.repairable,
        basis.wear_probability,
        recall,
    )


def _practice(subject: Subject, in_service: list[History]) -> Practice | None:
    """Readings do not show the rule by which measured assets are maintained, so for them it must be given."""
    family, given = family_of(subject.model), subject.setting("current_policy")
    if given:
        check_current_policy(Policy.from_document(given), family)
    if not sees_failures(family):
        return Practice(Policy.from_document(given), "settings") if given else None
    histories = in_service if subject.repairable and in_service else subject.histories
    return current_practice(histories, Policy.from_document(given) if given else None, repairable=subject.repairable)


def _priced(problem: Problem, advice: Advice, index: int, delay: float) -> Document:
    """An asset's policy and its money. Rates that are net of a reward are left out."""

    def amount(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    policy, practice = advice.policies[index], problem.practice
    advised, today, unplanned = (None if problem.reward else amount(rate) for rate in advice.rates[index])
    return {
        "policy": policy and policy.document(),
        "cost_rate": advised,
        "run_to_failure_cost_rate": unplanned,
        "today": practice and {"policy": practice.of(problem.histories[index]).document(), "cost_rate": today},
        "cost_of_delay": amount(delay),
    }


def _cycle(subject: Subject, history: History, row: Document) -> str:
    """What tells this due date from the asset's next one: the work, and the last event that it follows."""
    calendar, action = subject.calendars.get(history.asset or ""), row["action"]
    by_calendar = (row["policy"] or {}).get("kind") == "calendar_pm"
    counted_events = [
        event
        for event in history.events
        if (event.kind == "preventive" if by_calendar else action == "inspect" or event.kind != "inspection")
    ]
    if not counted_events:
        return str(action)
    time = counted_events[-1].time
    return f"{action} after {calendar.date(time - history.end) if calendar and subject.dated else time}"


def _unknown_ages(histories: Sequence[History], works: Sequence[NextWork]) -> list[Caution]:
    names = defaultdict(list)
    for history, work in zip(histories, works, strict=True):
        for caution in work.warnings:
            if caution.code == "age_unknown":
                names[caution].append(history.asset or "")
    return [
        Caution(caution.code, f"For {counted(len(assets), 'asset')} ({examples(assets)}): {caution.message}")
        for caution, assets in names.items()
    ]


def _summary(
    subject: Subject, problem: Problem, advice: Advice, horizon: float, listed: list[Document], cautions: list[Caution]
) -> Document:
    due = [row["due_in"] for row in listed if row["due_in"] is not None]
    ends = [subject.calendars[row["asset"]] for row in listed if row["asset"] in subject.calendars]
    practice, unit = problem.practice, subject.time_unit or ""
    summary = {
        "fleet": subject.request["fleet"],
        "fit": subject.fit and subject.fit.key,
        "model": subject.fit.result["model"] if subject.fit else subject.model.document(),
        "uncertainty": "predictive" if affordable(subject.drawn, len(listed)) else "plug_in",
        "time_unit": unit,
        "currency": subject.fleet and subject.fleet.setting("currency"),
        "as_of": max(ends, key=lambda calendar: calendar.end).date(0) if ends else None,
        "horizon": horizon,
        "in_service": len(listed),
        "due_now": sum(time <= 0 for time in due),
        "due_within_horizon": sum(time <= horizon for time in due),
        "expected_failing": sum(row["risk"] or 0 for row in listed),
        "saving_against_today": comparison.saving_against_today(advice, horizon),
        "expected_saving": comparison.saving_against_run_to_failure(advice, horizon),
        "pricing": advice.pricing or None,
        "best_if_model_holds": advice.unlimited and advice.unlimited.document(),
        "today": None,
        "decision": None,
    }
    if practice:
        summary["today"] = {
            "policy": practice.policy.document(),
            "source": practice.source,
            "cost_rate": advice.today_rate,
        }
    if practice and sees_failures(family_of(subject.model)):
        is_unrecorded = interval_of(practice.policy) < math.inf and not has_planned_work(subject.histories)
        cautions = [
            *[_UNRECORDED] * is_unrecorded,
            *induced_failures(subject.histories, practice),
            *unexplained_work(subject.histories, practice),
            *cautions,
        ]
    if practice and advice.pricing:
        failures = count(subject.histories, "failure")
        summary["decision"] = comparison.decision(problem, advice, practice, unit, failures)
        cautions = [*comparison.step_limited(advice, practice, unit), *cautions]
    ordered = sorted([*cautions, *subject.cautions], key=lambda caution: caution.code not in _FIRST_WARNINGS)
    return dict(finite(summary | {"warnings": warning_documents(ordered)}))
