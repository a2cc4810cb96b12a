"""A fleet's charts. None grows with the fleet."""

from decimal import ROUND_FLOOR, Context
from itertools import takewhile

import numpy as np
from matplotlib import ticker

from overhaul.core.errors import InputError
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import interval_of
from overhaul.core.wear.periods import RENEWALS, begins_unworn
from overhaul.fleets import fleet as fleets
from overhaul.fleets.diagnostics import mean_cumulative
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.histories import Observed, observe
from overhaul.fleets.plan import reading
from overhaul.intake.instants import format_instant
from overhaul.store import events
from overhaul.store.database import Database, Document
from overhaul.web.views import wear
from overhaul.web.views.charts import BAND, BLUE, GREY, INK, LIMIT, PALE, TimeAxis, as_svg, mark_events, new_chart
from overhaul.web.wording import is_measured, singular

_ASSETS = 15
_MOST_EVENTS = 150  # of one asset
_LONGEST_NAME = 14
_HELD_BACK = 0.25  # the share of the records that a backtest is offered
_SETTINGS = {
    "interval": "Interval between maintenance ({})",
    "limit": "Limit of virtual age ({})",
    "period": "Period ({})",
    "failures": "Failures until replacement",
    "risk": "Risk of a failure between inspections",
    "rho": "Share that a repair restores",
}


def view(database: Database, request: Document) -> Document:
    plan = reading.find(database, request["fleet"], request["plan"])
    summary, urgent = plan.summary, Observed()
    names = [line["asset"] for line in reading.lines(database, plan, 0, _ASSETS)]
    with database.reading() as transaction:
        fleet = fleets.find(transaction, request["fleet"])
        span = [at for at in events.span(transaction, fleet.row) if at is not None]
        for name in names:
            observed = observe(transaction, fleet, name)
            urgent.histories += observed.histories
            urgent.calendars |= observed.calendars
    unit, measured = summary["time_unit"], is_measured(summary["model"])
    shown = {
        "unit": unit,
        "measured": measured,
        "assets": len(names),
        "costs": _cost_curve(summary["pricing"] or {}, summary.get("today") or {}, unit),
        "timeline": urgent.histories
        and _timeline(urgent.histories, TimeAxis(urgent.calendars, unit, dated=bool(span))),
    }
    try:
        if measured:
            return shown | {"fitted": _paths(Model.from_document(summary["model"]), urgent.histories, unit)}
        found = mean_cumulative(database, {"fleet": fleet.name, "fit": summary["fit"]})
    except InputError as error:
        return shown | {"not_fitted": error.message}
    return shown | {"fitted": _cumulative(found, unit), "trial": _trial(fleet, span, found)}


def _trial(fleet: Fleet, span: list[int], found: Document) -> Document:
    """A backtest on the last of the records, or of the time for which half of the assets were observed."""
    if span:
        held = _HELD_BACK * (span[1] - span[0])
        cutoff = format_instant(int(span[1] - held), fleet.zone)
        return {"date": cutoff[:10], "horizon": _rounded_down(held / fleet.microseconds)}
    end = max((step["time"] for step in found["mean_cumulative"] if 2 * step["at_risk"] >= found["assets"]), default=1)
    return {"time": _rounded_down((1 - _HELD_BACK) * end), "horizon": _rounded_down(_HELD_BACK * end)}


def _rounded_down(time: float) -> str:
    """To two digits. A horizon that passes the end of the records would leave some scores out."""
    return f"{float(Context(prec=2, rounding=ROUND_FLOOR).create_decimal(time)):g}"


def _cost_curve(pricing: Document, today: Document, unit: str) -> str | None:
    if not (curve := pricing.get("curve")):
        return None
    rate = "cost_rate" if "cost_rate" in curve[0] else "profit_rate"
    name = next(name for name in curve[0] if name != rate)
    points = sorted((each[name], each[rate]) for each in curve if None not in (each.get(name), each.get(rate)))
    if len(points) < 2:
        return None
    up = f"{'Cost' if rate == 'cost_rate' else 'Profit'} per asset and {singular(unit)}"
    axes = new_chart(_SETTINGS.get(name, name).format(unit), up)
    settings, rates = np.transpose(points)
    axes.plot(settings, rates, color=BLUE, label="Policy")
    if settings[0] > 0 and settings[-1] > 30 * settings[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.6g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    unplanned = pricing["run_to_failure_cost_rate"] if rate == "cost_rate" else None
    if unplanned:
        axes.axhline(unplanned, label="Run to failure", **LIMIT)
        axes.set_ylim(0, max(1.15 * unplanned, min(1.05 * rates.max(), 2 * max(unplanned, rates.min()))))
    now = interval_of(Policy.from_document(today["policy"])) if today.get("cost_rate") else np.inf
    if rate == "cost_rate" and name in ("interval", "period", "limit") and now < np.inf:
        axes.plot([now], [today["cost_rate"]], "s", color=GREY, markersize=8, label="Today")
    if (chosen := pricing["policy"].get(name)) is not None:
        price = pricing.get(rate) or np.interp(chosen, settings, rates)
        axes.plot([chosen], [price], "o", color=INK, label="The plan")
    return as_svg(axes, f"{up} at each setting of the policy, with the plan's setting and running to failure")


def _cumulative(found: Document, unit: str) -> str:
    def column(rows: list[Document], name: str) -> list[float]:
        return [np.nan if row[name] is None else row[name] for row in rows]

    axes = new_chart(f"Time on record ({unit})", "Failures per asset, cumulative")
    steps, fitted = found["mean_cumulative"], found.get("fitted_mean_cumulative", [])
    steps = [dict.fromkeys(("time", "failures", "low", "high"), 0), *steps]
    steps += [steps[-1] | {"time": each["time"]} for each in fitted[-1:] if each["time"] > steps[-1]["time"]]
    times, band = column(steps, "time"), f"{found['confidence']:.0%} band"
    axes.step(times, column(steps, "failures"), where="post", color=INK, linewidth=1.3, label="Observed")
    axes.fill_between(times, column(steps, "low"), column(steps, "high"), step="post", label=band, **BAND)
    axes.plot(column(fitted, "time"), column(fitted, "failures"), color=BLUE, linestyle="--", label="Fitted")
    axes.set(xlim=(0, None), ylim=(0, None))
    return as_svg(axes, "Mean cumulative failures: observed, with a band, and fitted")


def _paths(model: Model, histories: list[History], unit: str) -> str:
    """Each life from new, up to its first repair or its end."""
    axes, oldest = new_chart(f"Age, until the first repair ({unit})", "Reading"), 0.0
    for history in histories:
        births = [0.0] if begins_unworn(history) else []
        births += [event.time for event in history.events if event.kind in RENEWALS]
        for born in births[-5:]:
            later = [event for event in history.events if event.time > born]
            life = later[: len(list(takewhile(lambda event: event.kind == "inspection", later))) + 1]
            if points := [(event.time - born, event.level) for event in life if event.level is not None]:
                label, oldest = None if oldest else "Observed", max(oldest, points[-1][0])
                ages, levels = zip(*points[:_MOST_EVENTS], strict=True)
                axes.plot(ages, levels, ".-", color=GREY, linewidth=0.6, markersize=4, label=label)
    if not oldest:
        raise InputError("fleet", "none of the most urgent assets has a reading from a life that is known from new")
    ahead = np.linspace(0, oldest, 40).tolist()
    wear.draw_forecast(axes, model, History(), ahead, ahead)
    return as_svg(axes, "Readings by age, against the model's median and band")


def _timeline(histories: list[History], axis: TimeAxis) -> str:
    axes, marks, names = axis.chart(""), [], []
    for row, history in enumerate(histories):
        shown = history.events[-_MOST_EVENTS:]
        start = shown[0].time if len(shown) < len(history.events) else 0
        axes.plot(axis.places(history, [start, history.end]), [row, row], color=PALE, linewidth=1)
        places = axis.places(history, [event.time for event in shown])
        marks += [(event.kind, place, float(row)) for event, place in zip(shown, places, strict=True)]
        name = history.asset or ""
        names.append(name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}")
    mark_events(axes, marks)
    axes.set_yticks(range(len(names)), names, fontsize=9.5)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    return as_svg(axes, "The events of the most urgent assets, in time")
