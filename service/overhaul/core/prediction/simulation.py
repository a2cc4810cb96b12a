"""The one simulator: any family's assets under any policy."""

import numpy as np

from overhaul.core.errors import InputError
from overhaul.core.history import Event, History, Kind, check_time
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import kind_of
from overhaul.core.registry import family_of

MOST_ASSETS = 100_000
MOST_EVENTS = 1_000_000
MOST_EVENTS_AN_ASSET = 50_000
_MOST_REPLAYED = 50_000_000  # assets × events of the history that they start from

_KINDS: tuple[Kind, ...] = ("failure", "preventive")


def simulate(
    model: Model,
    *,
    assets: int,
    horizon: float,
    after: History | None = None,
    policy: Policy | None = None,
    seed: int = 0,
) -> list[History]:
    """Simulated histories over `horizon`. The same seed gives the same ones.

    Each is a future of the history `after`, with times counted from its end. For a fleet, give a history
    with only a start; the default is a new asset.
    """
    after, policy = after or History(), policy or Policy("run_to_failure")
    family, kind = family_of(model, after), kind_of(policy)
    check_time("horizon", horizon)
    most = min(MOST_ASSETS, _MOST_REPLAYED // (len(after.events) + (model.memory or 1)))
    if not 1 <= assets <= most:
        raise InputError("assets", f"must be from 1 to {most:,}, not {assets}")
    if not kind.is_complete(policy):
        raise InputError("policy", "must give every variable; price it first to find the best ones")

    random = np.random.default_rng(seed)
    state = family.simulated_assets(model, after, assets, random)
    initial_ages = state.age.copy()
    log = _Log()
    which, now, idle = np.arange(assets), np.zeros(assets), np.full(assets, after.since_maintenance)
    while which.size:
        lives, due = state.draw_lives(which, random), kind.simulated_due(policy, state, which, idle)
        elapsed = np.minimum(lives, due)
        within = now + elapsed <= horizon
        which, now, elapsed, planned = (which[within], (now + elapsed)[within], elapsed[within], (due < lives)[within])
        for code, chosen in enumerate((~planned, planned)):
            state.advance(which[chosen], elapsed[chosen], _KINDS[code])
        log.add(which, now, planned.astype(np.intp))
        idle = np.zeros(which.size)

    fresh = after.end == 0 and not after.events
    return [
        History(
            events,
            end=horizon,
            start=after.start if fresh else "new",
            initial_age=after.initial_age if fresh else min(float(initial_ages[index]), 1e30),
            asset=f"simulated-{index + 1:0{len(str(assets))}}",
        )
        for index, events in enumerate(log.by_asset(assets))
    ]


class _Log:
    """The events so far, a round at a time. It stops a process that explodes."""

    def __init__(self) -> None:
        self._rounds: list[tuple[Indices, Floats, Indices]] = []
        self._count = 0

    def add(self, assets: Indices, times: Floats, kinds: Indices) -> None:
        self._rounds.append((assets, times, kinds))
        self._count += assets.size
        if self._count > MOST_EVENTS or len(self._rounds) > MOST_EVENTS_AN_ASSET:
            raise InputError(
                "horizon",
                f"the simulation passed {MOST_EVENTS:,} events, or {MOST_EVENTS_AN_ASSET:,} for one asset, by time "
                f"{times.min(initial=np.inf):.4g}. Shorten the horizon or take fewer assets",
            )

    def by_asset(self, count: int) -> list[list[Event]]:
        events: list[list[Event]] = [[] for _ in range(count)]
        for asset, time, kind in zip(
            *(np.concatenate(column).tolist() for column in zip(*self._rounds, strict=True)), strict=True
        ):
            events[asset].append(Event(time, _KINDS[kind]))
        return events
