"""Making a fleet's plan from its current fit and its data as they stand, unless the last one still holds."""

import hashlib
import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overhaul import __version__
from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.policies.policy import Costs, NextWork, Policy
from overhaul.core.prediction.lives import affordable
from overhaul.fleets import fleet as fleets
from overhaul.fleets import sources
from overhaul.fleets.documents import finite, policy_from, warning_documents
from overhaul.fleets.errors import ConflictError
from overhaul.fleets.fits import fingerprint
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.plan import advice, rows
from overhaul.fleets.sources import Subject
from overhaul.intake.instants import DAY, format_instant, now
from overhaul.store import assets, plans
from overhaul.store.database import Database, Document
from overhaul.store.plans import Line, PlanRow

_HORIZON_DAYS = 30
_FRESH = DAY // 24  # with `observed_until: "now"`, how long a plan holds while nothing else changes


def current(database: Database, name: str, horizon: float | None = None) -> PlanRow:
    began = now()
    with database.reading() as transaction:
        fleet = fleets.find(transaction, name)
        if fleet.row.current_fit is None:
            mend = f"POST /v1/fits with {json.dumps({'fleet': name})} chooses a model and fits it"
            raise ConflictError("fleet", f"has no fit yet, so it has no plan. {mend}")
        details = {row.name: row.details for row in assets.find(transaction, fleet.row).values() if row.details}
        kept = plans.of_fleet(transaction, fleet.row)
    subject = sources.for_prediction(database, {"fleet": name}, whole_fleet=True)
    subject.histories = [each for each in subject.histories if _in_service(subject, fleet, each, details, began)]

    assert subject.fit
    basis = _digest(__version__, subject.fit.key, subject.setting("policy"), subject.setting("reward"))
    running = {asset for asset, calendar in subject.calendars.items() if calendar.end >= began}
    data = fingerprint(subject.histories, running), began // _FRESH if running else None
    inputs = _digest(basis, horizon, fleet.row.settings, details, data, [each.code for each in subject.cautions])
    if same := next((plan for plan in kept if plan.inputs == inputs), None):
        return same

    known = {key: each for plan in kept for key, each in plan.advice.items()}
    draft = _Draft(subject, basis, known, {})
    summary, lines = draft.made(horizon or _usual_horizon(subject), details)
    plan = PlanRow(uuid.uuid4().hex, began, inputs, summary | {"created_at": format_instant(began)}, draft.used)
    with database.writing() as transaction:
        plans.add(transaction, fleets.find(transaction, name, lock=True).row, plan, lines)
    return plan


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _in_service(subject: Subject, fleet: Fleet, history: History, details: dict[str, Document], at: int) -> bool:
    calendar = subject.calendars.get(history.asset or "")
    retired = fleet.instant("retired_at", details.get(history.asset or "", {}).get("retired_at"))
    return not (calendar and calendar.closed) and (retired is None or retired > (calendar.end if calendar else at))


def _usual_horizon(subject: Subject) -> float:
    """30 days or, for ages and meter readings, about a tenth of a typical remaining life."""
    if subject.calendars:
        return float(f"{_HORIZON_DAYS * DAY / np.median([each.unit for each in subject.calendars.values()]):.3g}")
    sample = Subject(subject.request | {"uncertainty": "plug_in"}, subject.model, None, None, subject.histories[:200])
    medians = [each.times[1] for each in rows.outlooks(sample, 1.0) if each.times and 0 < each.times[1] < np.inf]
    return float(f"{np.median(medians) / 10:.1g}") if medians else 1.0


@dataclass
class _Draft:
    """`known` holds advice that earlier plans priced, and `used` gains what this one needs."""

    subject: Subject
    basis: str
    known: dict[str, Document]
    used: dict[str, Document]

    def _advice(self, costs: Costs, *, with_risk: bool = False) -> Document:
        key = _digest(self.basis, costs, with_risk)
        if key not in self.used:
            self.used[key] = self.known.get(key) or advice.advice_for(self.subject, costs, with_risk=with_risk)
        return self.used[key]

    def made(self, horizon: float, details: dict[str, Document]) -> tuple[Document, list[Line]]:
        subject, common = self.subject, self.subject.setting("costs")
        usual = self._advice(common, with_risk=True)
        costs = [common | details.get(history.asset or "", {}).get("costs", {}) for history in subject.histories]
        own = list({json.dumps(each, sort_keys=True): each for each in costs if each != common}.items())
        groups, cautions = advice.cost_groups([each for _, each in own])
        group_of = {key: group for (key, _), group in zip(own, groups, strict=True)}

        lines, saved, unplanned = [], 0.0, 0.0
        for history, outlook, its_costs in zip(subject.histories, rows.outlooks(subject, horizon), costs, strict=True):
            group = common if its_costs == common else group_of[json.dumps(its_costs, sort_keys=True)]
            found = usual if group is common else self._advice(group)
            work, policy, slowness = NextWork(np.inf), None, 1.0
            if outlook.refusal is None:
                slowness = advice.slowness(subject, history)
                policy = self._policy(found, slowness)
                try:
                    work = rows.next_work(subject, history, policy, its_costs)
                except InputError as refusal:
                    outlook = rows.Outlook(refusal=refusal.message)
            if outlook.refusal is None and found.get("saving") is not None:
                rate = found["run_to_failure_cost_rate"] * its_costs["failure"] / group["failure"] / slowness
                saved, unplanned = saved + rate * found["saving"], unplanned + rate
            row = rows.row_of(subject, history, outlook, work, horizon)
            row["policy"] = policy and policy.document()
            lines.append(Line(history.asset or "", self._cycle(history, row["action"]), row))
        lines.sort(key=lambda line: rows.urgency(line.row))
        saving = {"rate": saved, "over_horizon": saved * horizon, "share": saved / unplanned} if unplanned else None
        return self._summary(horizon, usual, saving, [line.row for line in lines], cautions), lines

    def _policy(self, found: Document, slowness: float) -> Policy | None:
        """A setting that the fleet gives is the same for all. One that was found suits each asset's covariates."""
        if not found["policy"]:
            return None
        policy = advice.stretched(policy_from(found["policy"]), slowness)
        given = policy_from(self.subject.setting("policy") or {"kind": "auto"})
        return Policy(policy.kind, {**policy.variables, **given.variables}) if given.kind == policy.kind else policy

    def _cycle(self, history: History, action: str) -> str:
        """What tells this due date from the asset's next one: the work, and the last event that it follows."""
        calendar = self.subject.calendars.get(history.asset or "")
        counted = [event for event in history.events if action == "inspect" or event.kind != "inspection"]
        if not counted:
            return action
        time = counted[-1].time
        return f"{action} after {calendar.date(time - history.end) if calendar and self.subject.dated else time}"

    def _summary(
        self,
        horizon: float,
        usual: Document,
        saving: Document | None,
        listed: Sequence[Document],
        cautions: list[Caution],
    ) -> Document:
        subject = self.subject
        assert subject.fit
        due = [row["due_in"] for row in listed if row["due_in"] is not None]
        warnings = [Caution(**each) for found in self.used.values() for each in found["warnings"]]
        ends = [subject.calendars[row["asset"]] for row in listed if row["asset"] in subject.calendars]
        summary = {
            "fleet": subject.request["fleet"],
            "fit": subject.fit.key,
            "model": subject.fit.result["model"],
            "uncertainty": "predictive" if affordable(subject.drawn, len(listed)) else "plug_in",
            "time_unit": subject.time_unit,
            "as_of": max(ends, key=lambda calendar: calendar.end).date(0) if ends else None,
            "horizon": horizon,
            "in_service": len(listed),
            "due_now": sum(time <= 0 for time in due),
            "due_within_horizon": sum(time <= horizon for time in due),
            "expected_failing": sum(row["risk"] or 0 for row in listed),
            "expected_saving": saving,
            "pricing": {name: value for name, value in usual.items() if name != "warnings"}
            if usual["policy"]
            else None,
            "warnings": warning_documents([*warnings, *cautions, *subject.cautions]),
        }
        return dict(finite(summary))
