"""The band in which a measured asset's readings are expected."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.registry import family_of
from overhaul.core.wear.sampling import WearingAssets
from overhaul.web.views.charts import BAND, BLUE, LIMIT

_PATHS = 4000
_PAST_FAILURE = 0.3  # how far the axis goes past failure or the worst reading, as a share of the way from new


def draw_forecast(axes: Axes, model: Model, history: History, ahead: Sequence[float], places: Sequence[float]) -> None:
    """The median and the 5% to 95% band of simulated readings, at the times `ahead` of the history's end."""
    random, everyone = np.random.default_rng(0), np.arange(_PATHS)
    assets = cast(WearingAssets, family_of(model).simulated_assets(model, history, _PATHS, random))
    points = []
    for step in np.diff(ahead, prepend=0.0):
        if step:
            assets.run(everyone, np.full(_PATHS, step), random)
        points.append(np.quantile(assets.read(everyone), (0.05, 0.5, 0.95)))
    low, middle, high = np.transpose(points)
    least, most = axes.dataLim.intervaly
    axes.fill_between(places, low, high, label="90% band", **BAND)
    axes.plot(places, middle, color=BLUE, label="Median")
    if "failure_level" in model.settings:
        limit = model.settings["failure_level"]
        axes.axhline(limit, label="Failure level", **LIMIT)
        margin = _PAST_FAILURE * (limit - model.settings.get("initial_level", 0))
        bottom, top = axes.get_ylim()
        if margin > 0:
            axes.set_ylim(top=min(top, max(limit, most) + margin))
        else:
            axes.set_ylim(bottom=max(bottom, min(limit, least) + margin))
