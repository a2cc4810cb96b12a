"""Simulated fleets, drawn without Overhaul, as the arrays that SurPyval takes and as histories."""

from typing import NamedTuple

import numpy as np

SCALE, SHAPE, RHO = 100.0, 2.5, 0.6
WEAR = {"shape_rate": 2.0, "scale": 0.5, "threshold": 30.0}


class Failures(NamedTuple):
    """A row of failure times for each asset, and the time at which its records end."""

    times: np.ndarray
    ends: np.ndarray

    def histories(self, start="new"):
        from overhaul.core import Event, History

        rows = enumerate(zip(self.times.tolist(), self.ends.tolist(), strict=True))
        return [History(list(map(Event, row)), end=end, start=start, asset=f"A{index}") for index, (row, end) in rows]

    def arrays(self):
        """Times, assets and censoring flags."""
        assets, events = self.times.shape
        times = np.column_stack([self.times, self.ends]).ravel()
        return times, np.repeat(np.arange(assets), events + 1), np.tile([0] * events + [1], assets)


def failures(family, assets, events=10, *, variance=0.0, settled=False):
    """So many failures of each asset under `ara_inf` or `ara1`. Its records end at random before the next one.

    `variance` is that of a gamma frailty. A `settled` asset has had 200 failures and more before its records.
    """
    random = np.random.default_rng(1)
    frailty = random.gamma(1 / variance, variance, assets) if variance else 1.0
    age, gaps = np.zeros(assets), []
    for _ in range(events + 1 + 200 * settled):
        gap = SCALE * ((age / SCALE) ** SHAPE + random.exponential(size=assets) / frailty) ** (1 / SHAPE) - age
        age = (1 - RHO) * (age + gap) if family == "ara_inf" else age + (1 - RHO) * gap
        gaps.append(gap)
    kept = np.array(gaps[-events - 1 :]).T
    if settled:
        kept[:, 0] *= random.uniform(size=assets)
    kept[:, -1] *= random.uniform(size=assets)
    times = kept.cumsum(axis=1)
    return Failures(times[:, :-1], times[:, -1])


def surpyval_fit(family, fleet):
    """The work of SurPyval's fit. Its answer is the fitted model."""
    from surpyval.recurrent import ARA

    times, assets, censored = fleet.arrays()
    return lambda: ARA.fit(times, assets, c=censored, m=np.inf if family == "ara_inf" else 1)


class Readings(NamedTuple):
    """A row of inspection times and one of levels for each asset. All start at level 0 at time 0."""

    times: np.ndarray
    levels: np.ndarray

    def histories(self):
        from overhaul.core import Event, History

        rows = zip(self.times.tolist(), self.levels.tolist(), strict=True)
        return [History([Event(time, "inspection", level) for time, level in zip(*row, strict=True)]) for row in rows]

    def arrays(self):
        """Times, levels and assets."""
        assets, readings = self.times.shape
        return self.times.ravel(), self.levels.ravel(), np.repeat(np.arange(assets), readings)


def readings(assets, inspections=10):
    """Gamma wear, read at uneven times."""
    random = np.random.default_rng(1)
    gaps = np.column_stack([np.zeros(assets), random.uniform(0.5, 1.5, (assets, inspections))])
    return Readings(gaps.cumsum(axis=1), random.gamma(WEAR["shape_rate"] * gaps, WEAR["scale"]).cumsum(axis=1))
