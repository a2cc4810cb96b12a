"""Charts, drawn by Matplotlib as SVG that needs no script and no inline style."""

import io
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import matplotlib as mpl
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from overhaul.core.history import History
from overhaul.fleets.histories import Calendar
from overhaul.intake.instants import DAY
from overhaul.web.wording import KINDS

BLUE, RED, GREEN, GREY, PALE, INK = "#1f5f99", "#b8402e", "#2e7d5b", "#7b8794", "#c3cad2", "#1f2933"
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.15, "linewidth": 0}
LIMIT: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.2}
_MARKS = {"inspection": (".", GREY), "preventive": ("o", BLUE), "replacement": ("s", GREEN), "failure": ("x", RED)}

mpl.rcParams.update(
    {
        "svg.fonttype": "none",
        "text.parse_math": False,  # or a name with two dollar signs is a formula
        "font.size": 11,
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": PALE,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e9edf1",
        "xtick.color": "#52606d",
        "ytick.color": "#52606d",
        "legend.frameon": False,
        "legend.columnspacing": 1.0,
        "legend.handlelength": 1.4,
        "legend.handletextpad": 0.4,
        "lines.linewidth": 1.8,
    }
)


def new_chart(across: str, up: str, *, wide: bool = False) -> Axes:
    axes = Figure(figsize=(5.9, 3.6) if wide else (5.0, 4.2), layout="constrained").add_subplot(
        xlabel=across, ylabel=up
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter("{x:,.6g}")
    return axes


class TimeAxis:
    """The horizontal axis for the times of histories: dates if they have any."""

    def __init__(self, calendars: dict[str, Calendar], unit: str, *, dated: bool) -> None:
        self._calendars, self._unit, self._dated = calendars, unit, dated

    def chart(self, up: str, *, wide: bool = False) -> Axes:
        axes = new_chart("Date" if self._dated else f"Time on record ({self._unit})", up, wide=wide)
        if self._dated:
            locator = dates.AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return axes

    def places(self, history: History, times: Sequence[float]) -> list[float]:
        if not self._dated:
            return list(times)
        calendar = self._calendars[history.asset or ""]
        return [(calendar.end + (time - history.end) * calendar.unit) / DAY for time in times]


def mark_events(axes: Axes, events: Sequence[tuple[str, float, float]]) -> None:
    """Each event is its kind and its place. Kinds differ in shape as well as colour, for print."""
    for kind, (marker, colour) in _MARKS.items():
        if places := [place for each, *place in events if each == kind]:
            axes.plot(*zip(*places, strict=True), marker, color=colour, markersize=4.5, label=KINDS[kind])


def as_svg(axes: Axes, description: str) -> str:
    """Styles become attributes, as the Content-Security-Policy allows none inline. Text is escaped as XML."""
    figure = axes.get_figure(root=True)
    assert figure
    if axes.get_legend_handles_labels()[1]:
        figure.legend(loc="outside upper center", ncols=3, fontsize=10)
    file = io.BytesIO()
    figure.savefig(file, format="svg", transparent=True)
    root = ElementTree.fromstring(file.getvalue())
    for element in root.iter():
        element.tag = element.tag.partition("}")[2]
        element[:] = [child for child in element if not child.tag.endswith(("}style", "}metadata"))]
        styles = (rule.partition(":") for rule in element.attrib.pop("style", "").split(";") if rule.strip())
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        element.attrib |= {name.strip(): value.strip() for name, _, value in styles if name.strip() != "font-family"}
        if element.tag == "g":
            element.attrib.pop("id", None)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return ElementTree.tostring(root, encoding="unicode")
