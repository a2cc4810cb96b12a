"""The plant's current practice, as its records of planned work show it, and how far beyond it the records reach."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from overhaul.core.columns import count
from overhaul.core.errors import Caution, counted
from overhaul.core.history import History
from overhaul.core.numerics.arrays import Floats
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import RUN_TO_FAILURE, at_interval, interval_of

LONGEST_STEP = 1.5
"""An interval is lengthened by at most this factor at a time, which RCM calls age exploration."""

TRIAL_CYCLES = 2
"""How many times the average asset must run a lengthened interval before the next step."""

_MANY_SPANS, _MANY_SPANS_SHARE = 20, 0.1
_SAME_VISIT = 0.05  # of the mean time between jobs
_FEW_GAPS = 5
_LONGER = 1.15  # the least factor that counts as a lengthening
_FOLLOWED = 0.6  # the share of its jobs that the records must hold for a practice to be today's
_CLEAR_CHANGE = 4.5  # a t statistic, for the best of many splits
_OWN_INTERVAL = math.log(1.25)  # the least difference from the fleet's interval that counts as another practice

_Served = list[tuple[History, list[float]]]
"""The assets with planned work on record, each with the times of its jobs."""


@dataclass(frozen=True)
class Practice:
    """What the plant does today."""

    policy: Policy
    source: Literal["records", "settings"] = "records"
    own: Mapping[str | None, Policy] = field(default_factory=dict)
    """By asset, the practices that clearly differ from `policy`."""
    longest_span: float = 0.0
    """A time without maintenance that many assets have run; `inf` if nearly all run until they fail."""
    is_on_trial: bool = False
    """Whether the interval was lengthened less than `TRIAL_CYCLES` ago, so that its effect is not yet on record."""

    def of(self, history: History) -> Policy:
        return self.own.get(history.asset, self.policy)

    def limit(self, today: Policy) -> float:
        """The longest interval that may be advised for an asset whose practice is `today`."""
        return max((1 if self.is_on_trial else LONGEST_STEP) * interval_of(today), self.longest_span)


def current_practice(histories: Sequence[History], given: Policy | None = None, *, repairable: bool = True) -> Practice:
    """The practice that is `given`, or else the one that the recorded PM or planned replacements follow."""
    work = "preventive" if count(histories, "preventive") >= _planned_replacements(histories) else "replacement"
    served = [(history, jobs) for history in histories if (jobs := _jobs(history, work))]
    found = _inferred(histories, served, work, repairable)
    if given:
        is_newer = math.inf > interval_of(given) > _LONGER * interval_of(found.policy)
        found = Practice(
            given, "settings", is_on_trial=is_newer or (found.is_on_trial and interval_of(given) < math.inf)
        )
    return replace(found, longest_span=_longest_span([history for history, _ in served]))


def unexplained_work(histories: Sequence[History], practice: Practice) -> list[Caution]:
    """Warn of planned work on record that an inferred practice leaves out."""
    jobs, replacements = count(histories, "preventive"), _planned_replacements(histories)
    if practice.source == "settings" or not jobs + replacements:
        return []
    if practice.policy == RUN_TO_FAILURE:
        message = (
            f"The records hold {counted(jobs + replacements, 'planned job')}, but no regular practice on most "
            "assets, so today's is taken as running to failure. If there is one, give it as `current_policy`."
        )
        return [Caution("practice_unclear", message)]
    message = (
        f"The records hold {counted(jobs, 'preventive job')} and {counted(replacements, 'planned replacement')}. "
        "Today's practice and the plan cover only the more frequent kind. Go on with the other as before."
    )
    return [Caution("practice_unclear", message)] * (min(jobs, replacements) >= 3)


def has_planned_work(histories: Sequence[History]) -> bool:
    return bool(count(histories, "preventive") or _planned_replacements(histories))


def _planned_replacements(histories: Sequence[History]) -> int:
    return sum(len(_jobs(history, "replacement")) for history in histories)


def _jobs(history: History, work: str) -> list[float]:
    """The times of planned work of one kind. Work at the instant of a failure belongs to its repair."""
    if not history.count("preventive" if work == "preventive" else "replacement"):
        return []
    failures = {event.time for event in history.events if event.kind == "failure"}
    return sorted({event.time for event in history.events if event.kind == work} - failures)


def _spans(history: History) -> Floats:
    """The times that the asset ran without maintenance."""
    return np.diff([0.0, *(event.time for event in history.maintenance), history.end])


def _longest_span(histories: Sequence[History]) -> float:
    """From assets with planned work on record, and between two of their events.

    A long span on another asset, or at either end of the records, may only mean that work went unrecorded.
    """
    spans = np.sort(np.concatenate([np.empty(0), *(_spans(history)[1:-1] for history in histories)]))
    failures = count(histories, "failure")
    if failures >= max(_MANY_SPANS, (1 - _MANY_SPANS_SHARE) * (spans.size + len(histories))):
        return math.inf
    many = max(_MANY_SPANS, math.ceil(_MANY_SPANS_SHARE * spans.size))
    return float(spans[-many]) if spans.size >= many else 0.0


class _Gap(NamedTuple):
    """The time up to a planned job, from the job before it and from the last maintenance of any kind."""

    asset: int
    ago: float
    from_job: float
    from_maintenance: float
    is_first: bool
    """Whether no job came before it, so that `from_job` counts from the start of the records."""
    from_new: bool

    @property
    def holds_failure(self) -> bool:
        return self.from_job != self.from_maintenance


def _inferred(histories: Sequence[History], served: _Served, work: str, repairable: bool) -> Practice:
    jobs = sum(len(times) for _, times in served)
    if jobs < 2:
        return Practice(RUN_TO_FAILURE)
    mean_gap = sum(history.end for history, _ in served) / jobs
    gaps = [gap for index, each in enumerate(served) for gap in _gaps(index, *each, _SAME_VISIT * mean_gap, work)]
    kind = "pm_interval" if not repairable or _restarts(gaps) else "calendar_pm"
    kind = "block_replacement" if work == "replacement" else kind
    # A new asset's first job may be timed to join a round, so its gap counts only where there are few others.
    whole = [gap for gap in gaps if not gap.is_first or (kind == "pm_interval" and gap.holds_failure)]
    gaps = whole if len(whole) >= min(_FEW_GAPS, len(served)) else [gap for gap in gaps if gap.from_new or gap in whole]
    if not gaps:
        return _at_mean_pace(histories, served, work)

    gaps.sort(key=lambda gap: (gap.ago, gap.from_job))
    logs = np.log([gap.from_maintenance if kind == "pm_interval" else gap.from_job for gap in gaps])
    logs, earlier = np.split(logs, [_since_last_change(logs)])
    owners, interval = np.array([gap.asset for gap in gaps[: logs.size]]), _usual(np.exp(logs))
    if _has_stopped(served, interval, kind):
        return Practice(RUN_TO_FAILURE)

    by_asset: dict[int, list[float]] = {}
    for owner, length in zip(owners.tolist(), logs.tolist(), strict=True):
        by_asset.setdefault(owner, []).append(length)
    policy = at_interval(kind, _rounded(interval))
    own = {
        served[index][0].asset: at_interval(kind, _rounded(each)) for index, each in _own(by_asset, interval).items()
    }

    with_jobs = {id(history) for history, _ in served}
    idle = {each.asset: _idle(each, kind) / interval for each in histories if id(each) not in with_jobs}
    if 2 * sum(periods > 1.5 for periods in idle.values()) > len(histories):
        repeated = [history.asset for history, times in served if len(times) > 1]
        return Practice(RUN_TO_FAILURE, own={name: own.get(name, policy) for name in repeated})
    found = Practice(policy, own=own | {name: RUN_TO_FAILURE for name, periods in idle.items() if periods > 3})
    if earlier.size and interval > _LONGER * _usual(np.exp(earlier[: len(served)])):
        found = replace(found, is_on_trial=logs.size < TRIAL_CYCLES * len(served))
    return found if _is_followed(found, histories, served, work) else _at_mean_pace(histories, served, work)


def _is_followed(practice: Practice, histories: Sequence[History], served: _Served, work: str) -> bool:
    """Whether the last few intervals before the fleet's latest job hold most of the work that `practice` calls for."""
    quiet, due, done = min(history.end - jobs[-1] for history, jobs in served), 0, 0
    for history in histories:
        policy, until = practice.of(history), max(history.end - quiet, 0)
        window = min(3.2 * interval_of(policy), until)
        kinds = (work, "failure") if policy.kind == "pm_interval" else (work,)
        due += (jobs := math.floor(max(window / interval_of(policy) - 0.1, 0)))
        done += min(len({time for time, kind, *_ in history.events if kind in kinds and time >= until - window}), jobs)
    return done >= _FOLLOWED * due


def _at_mean_pace(histories: Sequence[History], served: _Served, work: str) -> Practice:
    """For work with no regular interval, as many jobs by the calendar: for the fleet, if a quarter of it gets some."""

    def at_pace(observed: float, jobs: int) -> Policy:
        kind = "calendar_pm" if work == "preventive" else "block_replacement"
        return at_interval(kind, _rounded(observed / jobs)) if observed else RUN_TO_FAILURE

    if 4 * len(served) < len(histories):
        own = {history.asset: at_pace(history.end, len(times)) for history, times in served if len(times) > 1}
        return Practice(RUN_TO_FAILURE, own=own)
    return Practice(at_pace(sum(history.end for history in histories), sum(len(times) for _, times in served)))


def _gaps(asset: int, history: History, jobs: list[float], shortest: float, work: str) -> list[_Gap]:
    """Several orders of one visit count once."""
    gaps, planned = [], set(jobs)
    last_job = last_maintenance = 0.0
    is_first, from_new = True, history.start == "new" and not history.initial_age
    for time in sorted({event.time for event in history.maintenance}):
        if time in planned:
            if time - last_job > shortest:
                gaps.append(
                    _Gap(asset, history.end - time, time - last_job, time - last_maintenance, is_first, from_new)
                )
            last_job, is_first = time, False
        elif work == "replacement" and any(each.time == time and each.kind == work for each in history.events):
            last_job, is_first = time, False
        last_maintenance = time
    return gaps


def _restarts(gaps: list[_Gap]) -> bool:
    """Whether, in the gaps that hold a failure, the usual interval is counted from the failure.

    The usual interval is that of the same asset's gaps without a failure, or else the fleet's.
    """
    clean: dict[int, list[float]] = {}
    for gap in [gap for gap in gaps if not gap.is_first and not gap.holds_failure] or [
        gap for gap in gaps if gap.from_new
    ]:
        if not gap.holds_failure:
            clean.setdefault(gap.asset, []).append(math.log(gap.from_job))
    broken = [gap for gap in gaps if gap.holds_failure]
    if not broken:
        return False
    logs = np.log([(gap.from_job, gap.from_maintenance) for gap in broken])
    usual = np.median(np.concatenate(list(clean.values()))) + np.zeros(2) if clean else np.median(logs, axis=0)
    own = {asset: np.median(lengths) + np.zeros(2) for asset, lengths in clean.items()}
    by_calendar, by_restart = np.minimum(np.abs(logs - [own.get(gap.asset, usual) for gap in broken]), 0.7).sum(axis=0)
    return bool(by_restart < 0.75 * by_calendar)


def _since_last_change(logs: Floats) -> int:
    """How many of the log gaps, which are newest first, follow the last change of interval; by binary segmentation."""
    size = logs.size
    while size >= 6:
        part = np.clip(logs[:size] - np.median(logs[:size]), -1, 1)
        newer, sums = np.arange(3, size - 2), np.cumsum(part)[2:-3]
        difference, weight = sums / newer - (part.sum() - sums) / (size - newer), newer * (size - newer) / size
        between = difference**2 * weight
        within = np.maximum(part.var() * size - between, 0) / (size - 2)
        # A few missed jobs in a row are no change, so the scatter has a floor, and a change must show in the median.
        split = int(np.argmax(statistics := between / (within + 0.01**2)))
        shift = np.median(part[: newer[split]]) - np.median(part[newer[split] :])
        if statistics[split] < _CLEAR_CHANGE**2 or abs(shift) < 0.05:
            break
        size = int(newer[split])
    return size


def _usual(gaps: Floats) -> float:
    """The mean of the gaps near their median, which leaves out missed jobs. Irregular work gets the plain mean."""
    near = np.abs(np.log(gaps / np.quantile(gaps, 0.5, method="lower"))) < math.log(1.4)
    return float(gaps[near].mean() if 2 * near.sum() >= gaps.size else gaps.mean())


def _own(by_asset: Mapping[int, list[float]], interval: float) -> dict[int, float]:
    """The assets whose latest log gaps all lie well to one side of the fleet's `interval`, each with its own."""
    steps = np.concatenate([np.diff(logs) for logs in by_asset.values()])
    scatter = float(np.median(np.abs(steps))) if steps.size else math.inf  # about one gap's standard deviation
    own = {}
    for asset, logs in by_asset.items():
        offsets = np.array(logs[:4]) - math.log(interval)
        least = np.abs(offsets).min() if abs(np.sign(offsets).sum()) == offsets.size else 0.0
        # One long gap is more likely a missed job than another practice.
        if least > max(_OWN_INTERVAL, 4 * scatter / math.sqrt(offsets.size)) and (offsets.size > 1 or offsets[0] < 0):
            own[asset] = interval * _usual(np.exp(offsets))
    return own


def _idle(history: History, kind: str) -> float:
    """For an asset with no planned job on record, the longest time in which the practice would have called for one."""
    return float(_spans(history).max()) if kind == "pm_interval" else history.end


def _has_stopped(served: _Served, interval: float, kind: str) -> bool:
    """Whether most assets are long past their next job. Failures must go on being recorded, or the log merely ended."""
    lapsed = [(history, jobs[-1] + 2.5 * interval) for history, jobs in served]
    late = [
        each
        for each, by in lapsed
        if (each.since_maintenance > 2.5 * interval if kind == "pm_interval" else each.end > by)
    ]
    later_failures = sum(event.kind == "failure" and event.time > by for each, by in lapsed for event in each.events)
    return len(late) > 0.8 * len(served) and later_failures >= 3


def _rounded(interval: float) -> float:
    return float(f"{interval:.3g}")
