"""The one simulator: any family's assets under any policy."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.history import LONGEST_TIME, Event, History, Kind, check_time
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import kind_of, situation_of
from overhaul.core.simulated import RunawayError, Schedule, advance

MOST_ASSETS = 100_000
MOST_EVENTS = 1_000_000
MOST_EVENTS_AN_ASSET = 50_000
_MOST_REPLAYED = 50_000_000  # assets × events of the history that they start from


def simulate(
    model: Model,
    *,
    assets: int,
    horizon: float,
    after: History | None = None,
    policy: Policy | None = None,
    costs: Costs | None = None,
    reward: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> list[History]:
    """Simulated histories over `horizon`. The same seed gives the same ones.

    Each is a future of the history `after`, with times counted from its end. For a fleet, give a history
    with only a start; the default is a new asset. Only a policy that decides by its costs needs `costs`.
    """
    after = after or History()
    situation, _ = situation_of(model, costs or {}, after, reward, policy)
    check_time("horizon", horizon)
    most = min(MOST_ASSETS, _MOST_REPLAYED // (len(after.events) + 1))
    if not 1 <= assets <= most:
        raise InputError("assets", f"must be from 1 to {most:,}, not {assets}")
    if policy and not kind_of(policy, situation).is_complete(policy):
        raise InputError("policy", "must give every variable; price it first to find the best ones")
    situation = kind_of(policy).applied(situation, policy) if policy else situation

    random = np.random.default_rng(seed)
    state = situation.family.simulated_assets(situation.model, after, assets, random)
    initial_ages = np.minimum(state.age, LONGEST_TIME).tolist()
    if policy:
        schedule = kind_of(policy).schedule(situation, policy, state, random)
    else:
        schedule = situation.family.unplanned(state, horizon, random)
    log = _Log(assets)
    _run(schedule, log, horizon)

    fresh = after.end == 0 and not after.events
    return [
        replace(
            after if fresh else History(initial_age=age, covariates=after.covariates),
            events=tuple(events),
            end=horizon,
            asset=f"simulated-{number:0{len(str(assets))}}",
        )
        for number, (events, age) in enumerate(zip(log.by_asset(), initial_ages, strict=True), 1)
    ]


def _run(schedule: Schedule, log: "_Log", horizon: float) -> None:
    with suppress(RunawayError):
        if all(log.count <= MOST_EVENTS for _ in advance(schedule, log.now, horizon, log.record, MOST_EVENTS_AN_ASSET)):
            return
    raise InputError(
        "horizon",
        f"the simulation would pass {MOST_EVENTS:,} events, or {MOST_EVENTS_AN_ASSET:,} for one asset. Shorten the "
        "horizon or take fewer assets",
    )


class _Log:
    """Each asset's clock, and the events so far."""

    def __init__(self, assets: int) -> None:
        self.now, self.count = np.zeros(assets), 0
        self._entries: list[tuple[Indices, Floats, Kind, Floats | None, Floats | None]] = []

    def record(
        self, which: Indices, kind: Kind, level: Floats | None = None, level_after: Floats | None = None
    ) -> None:
        if which.size:
            self._entries.append((which, self.now[which], kind, level, level_after))
            self.count += which.size

    def by_asset(self) -> list[list[Event]]:
        events: list[list[Event]] = [[] for _ in self.now]
        for which, times, kind, *readings in self._entries:
            columns = ([None] * which.size if column is None else column.tolist() for column in readings)
            for asset, time, level, level_after in zip(which.tolist(), times.tolist(), *columns, strict=True):
                events[asset].append(Event(time, kind, level, level_after))
        return events
