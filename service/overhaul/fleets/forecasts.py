"""A forecast, from a request document to its answer."""

from collections.abc import Container, Sequence

import numpy as np

from overhaul.core.errors import Caution, InputError, counted, examples
from overhaul.core.history import Kind
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import RUN_TO_FAILURE, plans_work
from overhaul.core.prediction import forecast as core
from overhaul.core.prediction.forecast import Forecast, Terms, quantiles_of
from overhaul.fleets import single_lives, sources
from overhaul.fleets.decisions import DEFAULT_QUANTILES, answer_for, does_planned_work
from overhaul.fleets.plan.following import all_planned, decides
from overhaul.fleets.sources import Subject
from overhaul.store import assets
from overhaul.store.database import Database, Document

SERVICE_LEVEL = 0.95
PLAN = "plan"
"""The kind of policy that stands for each asset's own in the fleet's plan."""

_NO_PREVENTIVE_WORK = Caution(
    "no_preventive_work_assumed",
    "The forecast assumes no preventive work from now on, but this fleet has some. To follow the plan, send "
    '`"policy": {"kind": "plan"}`; or give the policy that will be followed.',
)


def forecast(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request, whole_fleet=True)
    last_events = () if subject.repairable else single_lives.last_events(subject.histories)
    is_open = "policy" not in request and bool(subject.setting("policy")) and decides(subject)
    if follows_plan := is_open or request.get("policy", {}).get("kind") == PLAN:
        if not subject.fleet:
            raise InputError("policy.kind", "only a stored fleet has a plan to follow; give `fleet`, or another policy")
        subject, policy, planned = all_planned(database, subject)
    else:
        policy, planned = Policy.from_document(given) if (given := subject.setting("policy")) else None, {}
    # With costs that price nothing there is no plan to follow, and the fleet's own policy is refused with the cause.
    policy = policy or (Policy.from_document(subject.setting("policy")) if is_open else RUN_TO_FAILURE)
    has_work = does_planned_work(subject)
    _keep_those_in_service(subject, last_events, planned if follows_plan else None)
    horizons, levels, seed = request["horizons"], request.get("quantiles", DEFAULT_QUANTILES), request.get("seed", 0)
    terms = Terms(
        policy,
        subject.setting("costs"),
        _own_costs(database, subject),
        subject.setting("reward") or None,
        own_policies={asset: own for asset, own in planned.items() if own and own != policy},
        last_events=last_events,
        **{name: request[name] for name in ("discount_rate", "spares_for") if name in request},
    )
    if terms.discount_rate and not terms.costs:
        raise InputError("costs", "is missing, so there is nothing to discount; give it, or leave out `discount_rate`")
    with subject.blaming_stored_data():
        terms, cautions = core.settled(subject.model, subject.histories, terms)
        try:
            found = core.forecast(subject.drawn or [subject.model], subject.histories, horizons, terms, levels, seed)
        except InputError as error:
            raise _named(error) from None

    tables = _Tables(found, levels, request.get("service_level", SERVICE_LEVEL), priced=bool(terms.costs))
    calendar = subject.calendar
    answer = {
        "total": tables.fleet(slice(None)),
        "periods": [
            {"start": start, "end": end, **({"end_date": calendar.date(end)} if calendar else {})}
            | tables.fleet(slice(index, index + 1))
            | {"cumulative": tables.fleet(slice(index + 1))}
            for index, (start, end) in enumerate(zip([0, *horizons], horizons, strict=False))
        ],
        "assets": [
            {"asset": each.asset, **tables.asset(index)}
            | ({"policy": (planned[each.asset] or policy).document()} if follows_plan else {})
            for index, each in enumerate(subject.histories)
        ],
        "policy": terms.policy.document(),
        "service_level": tables.service_level,
        "replications": found.replications,
        "seed": seed,
    }
    is_ignored = has_work and not follows_plan and not plans_work(terms.policy)
    cautions = [*[_NO_PREVENTIVE_WORK] * is_ignored, *found.warnings, *cautions, *_steep(terms, horizons[-1])]
    return answer_for(subject, answer, cautions, predictive=True)


def _named(error: InputError) -> InputError:
    """The simulator knows one horizon and one history at a time."""
    if error.field.split(".")[0] == "history":
        return InputError("histories", f"for one of the assets, {error}")
    return InputError("horizons", error.message) if error.field == "horizon" else error


def _keep_those_in_service(
    subject: Subject, last_events: Sequence[Kind], planned: Container[str | None] | None
) -> None:
    """Dates are given only if all assets then share one calendar."""
    ended = {name for name, calendar in subject.calendars.items() if calendar.closed}
    ended |= {
        history.asset or ""
        for history in (subject.histories if subject.fleet else ())
        if single_lives.is_gone(history, last_events) or (planned is not None and history.asset not in planned)
    }
    subject.histories = [history for history in subject.histories if history.asset not in ended]
    if not subject.histories:
        raise InputError("asset" if "asset" in subject.request else "fleet", "has nothing in service to forecast for")
    if ended:
        message = f"Left out {counted(len(ended), 'asset')} no longer in service or recorded ({examples(list(ended))})."
        subject.cautions.append(Caution("asset_ended", message))
    calendars = {name: each for name, each in subject.calendars.items() if name not in ended}
    shared = len(calendars) == len(subject.histories) and len({(c.end, c.unit) for c in calendars.values()}) == 1
    subject.calendars = calendars if shared else {}


def _own_costs(database: Database, subject: Subject) -> list[Costs] | None:
    if not subject.fleet or {"asset", "costs"} & subject.request.keys():
        return None
    with database.reading() as transaction:
        own = {name: row.details.get("costs", {}) for name, row in assets.find(transaction, subject.fleet.row).items()}
    return [own.get(history.asset or "", {}) for history in subject.histories]


def _steep(terms: Terms, horizon: float) -> list[Caution]:
    message = (
        "`discount_rate` is for each unit of time, and at this one a cost at the last horizon counts for less than "
        "1%. For 5% a year with times in days, give 0.05/365."
    )
    return [Caution("steep_discount", message)] * (terms.discount_rate * horizon > 5)


class _Tables:
    def __init__(self, found: Forecast, levels: list[float], service_level: float, *, priced: bool) -> None:
        self._found, self._levels, self.service_level = found, levels, service_level
        self._hidden = set() if priced else {"cost"}
        if not found.totals["inspections"].any():
            self._hidden.add("inspections")

    def fleet(self, periods: slice) -> Document:
        sums = {name: table[periods].sum(axis=0) for name, table in self._found.totals.items()}
        spares = float(quantiles_of(sums.pop("spares"), [self.service_level])[0])
        return {
            name: self._spread(float(samples.mean()), quantiles_of(samples, self._levels))
            for name, samples in sums.items()
            if name not in self._hidden
        } | {"spares": spares if np.isinf(spares) else round(spares)}

    def asset(self, index: int) -> Document:
        return {
            name: self._spread(float(means[index].sum()), self._found.quantiles[name][index])
            | {"by_period": means[index].tolist()}
            for name, means in self._found.means.items()
            if name not in self._hidden
        }

    def _spread(self, mean: float, quantiles: Floats) -> Document:
        pairs = zip(self._levels, quantiles.tolist(), strict=True)
        return {"mean": mean, "quantiles": [{"p": p, "value": value} for p, value in pairs]}
