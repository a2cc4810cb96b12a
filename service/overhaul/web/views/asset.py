"""One asset's history and outlook."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from matplotlib import ticker

from overhaul.core.errors import InputError
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.prediction.remaining import remaining_life
from overhaul.core.wear.periods import RENEWALS, begins_unworn
from overhaul.fleets import decisions, sources
from overhaul.store import events
from overhaul.store.database import Database, Document
from overhaul.web.views import wear
from overhaul.web.views.charts import BLUE, GREY, INK, TimeAxis, as_svg, mark_events, new_chart
from overhaul.web.wording import is_measured

_LISTED = 200
_AGES = 30  # events at which the virtual age is worked out
_POINTS = 60


def view(database: Database, request: Document) -> Document:
    subject = sources.for_prediction(database, request)
    history, calendar, unit = subject.history, subject.calendar, subject.time_unit or ""
    assert subject.fleet
    with database.reading() as transaction:
        dated = bool(events.is_dated(transaction, subject.fleet.row))
    listed = [
        event._asdict() | {"date": calendar.date(event.time - history.end) if calendar and dated else None}
        for event in reversed(history.events[-_LISTED:])
    ]
    measured = is_measured(subject.model.document())
    shown = {"events": listed, "event_count": len(history.events), "unit": unit, "dated": dated, "measured": measured}
    try:
        life = decisions.remaining_life(database, request)
    except InputError as error:
        return shown | {"not_predicted": str(error)}
    _, middle, late = (each["time"] for each in life["quantiles"])
    reach = min(1.1 * late, 5 * (middle or late)) if late else history.end / 10 or 1.0
    ahead = np.linspace(0, reach, _POINTS).tolist()
    risks = decisions.remaining_life(database, request | {"horizons": ahead, "quantiles": []})["failure_probability"]
    axis = TimeAxis(subject.calendars, unit, dated=dated)
    if measured:
        past: str | None = _readings(subject.model, history, axis, reach)
    else:
        past = (
            _virtual_age(subject.model, history, axis, unit) if life["state"].get("virtual_age") is not None else None
        )
    return shown | {"life": life, "past": past, "survival": _survival(risks, unit)}


def _survival(risks: list[Document], unit: str) -> str | None:
    if risks[0]["probability"] is None:
        return None
    axes = new_chart(f"Time after the records end ({unit})", "Chance of no failure", wide=True)
    axes.plot([each["horizon"] for each in risks], [1 - each["probability"] for each in risks], color=BLUE)
    axes.set(xlim=(0, risks[-1]["horizon"]), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    return as_svg(axes, "The chance that the asset has not failed, by time from the end of its records")


def _virtual_age(model: Model, history: History, axis: TimeAxis, unit: str) -> str:
    """The mean virtual age just before and after each of the last events, given what was known by then."""
    work = history.maintenance
    first = max(len(work) - _AGES, 0)
    moments: list[tuple[int, float, str | None]] = [] if first else [(0, 0.0, None)]
    for index, event in enumerate(work[first:], first):
        moments += [(index, event.time, event.kind), (index + 1, event.time, None)]
    points = []
    marks: list[tuple[str, float, float]] = []
    for count, time, kind in [*moments, (len(work), history.end, None)]:
        with suppress(InputError):
            age = remaining_life(model, replace(history, events=tuple(work[:count]), end=time)).state["virtual_age"]
            points.append((axis.places(history, [time])[0], age))
            marks += [(kind, points[-1][0], age)] if kind else []
    axes = axis.chart(f"Virtual age ({unit})", wide=True)
    axes.plot(*zip(*points, strict=True), color=INK, linewidth=1.2)
    mark_events(axes, marks)
    axes.set_ylim(bottom=0)
    return as_svg(axes, "The asset's virtual age, which maintenance takes back")


def _readings(model: Model, history: History, axis: TimeAxis, reach: float) -> str:
    """The forecast runs from the last event to `reach` past the end of the records."""
    axes, shown, marks = axis.chart("Reading", wide=True), history.events[-_LISTED:], []
    from_new = begins_unworn(history) and len(shown) == len(history.events)
    new = model.settings.get("initial_level", 0)
    times, levels = ([0.0], [new]) if from_new and all(event.time for event in shown) else ([], [])
    for event in shown:
        renewed = new if event.kind in RENEWALS else None
        for level in (event.level, event.level_after, renewed):
            if level is not None:
                times.append(event.time)
                levels.append(level)
        if event.level is not None:
            marks.append((event.kind, axis.places(history, [event.time])[0], event.level))
    axes.plot(axis.places(history, times), levels, color=GREY, linewidth=0.9)
    mark_events(axes, marks)
    known = replace(history, end=shown[-1].time if shown else 0.0)
    forecast = np.linspace(known.end, history.end + reach, _POINTS)
    wear.draw_forecast(axes, model, known, (forecast - known.end).tolist(), axis.places(history, forecast.tolist()))
    axes.axvline(axis.places(history, [history.end])[0], color=GREY, linestyle=":", linewidth=1, label="Records end")
    return as_svg(axes, "The asset's readings, the band that is forecast for them, and the failure level")
