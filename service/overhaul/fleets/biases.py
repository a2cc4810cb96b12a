"""What was left out of a fleet's histories, and what in its records would bias a fit."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import tzinfo

import numpy as np

from overhaul.core.errors import Caution, counted, examples
from overhaul.core.history import History
from overhaul.intake.instants import moment_of
from overhaul.store.assets import AssetRow

_MESSAGES = {
    "events_before_installation": "Left out {events} from before the asset's installation ({assets}). The register "
    "may give the date of a later replacement.",
    "events_before_window": "Left out {events} from before `observed_from` ({assets}).",
    "events_after_window": "Left out {events} from after `observed_until`, `as_of` or the asset's end ({assets}).",
    "events_after_failure": "Left out {events} from after the failure of a part, since the fleet is not `repairable` "
    "({assets}). Give each new part an id of its own.",
    "assets_outside_window": "Left out {count} not in service in the window of observation ({assets}).",
    "no_installation_date": "Left out {count} with no installation date, which `in_service` needs ({assets}).",
    "failures_merged": "Left out {failures} within `merge_within` of an earlier one ({assets}).",
    "same_day_failures": "{failures} came on the same day as an earlier one of the same asset ({assets}). If they are "
    'orders for one breakdown, the short intervals hide wear: set the fleet\'s `merge_within` to "day".',
    "no_end": "For {count} with no `end` row, observation ends at the last event ({assets}). If they ran on "
    "after it, that time is missing: a fit understates life, and a prediction counts from that event.",
    "no_records": "There is no event for {count} ({assets}), so no time without failure is counted for them. Give each "
    "an `end` row.",
    "no_register": "All {count} have failed, and the fleet has no register. Assets that never failed are in no log, "
    "and without them a fit understates life. If there are any, import the register.",
    "not_in_register": "The log names {count} that the register lacks ({assets}). Their age is unknown, and they were "
    "picked by having events, which understates life. Register them, or leave them out by setting the fleet's "
    "`start` to `in_service`.",
    "placeholder_asset": "{events} belong to an id that looks like a placeholder ({assets}), which would rank as one "
    "very bad asset. Import the log with `exclude`.",
    "calendar_assumed": "Dates count from today for {count} with `usage_per_day` ({assets}). Set `observed_until` to "
    "the day of the last meter reading.",
}
_PLACEHOLDER = re.compile(r"0+|9{4,}|[-?.]+|x{3,}|#?n/?a|null|none|unknown|other|misc|tbd|dummy", re.IGNORECASE)
_QUIET_SHARE = 0.1


class Notes:
    """For each warning, the asset of everything that it counts."""

    def __init__(self) -> None:
        self._names: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, code: str, asset: str, count: int = 1) -> None:
        if count:
            self._names[code] += [asset] * count

    def review(self, assets: Sequence[AssetRow], histories: Sequence[History]) -> None:
        """Note what is amiss with a whole fleet, whose `assets` gave `histories`."""
        registered, names = {asset.name for asset in assets if asset.registered}, {asset.name for asset in assets}
        counts_from_zero = not registered and "1" in names
        all_failed = not registered and all(history.count("failure") for history in histories)
        for history in histories:
            name = history.asset or ""
            if name in registered:
                continue
            if _PLACEHOLDER.fullmatch(name) and not counts_from_zero:
                self.add("placeholder_asset", name, len(history.events))
            if registered and history.count("failure"):
                self.add("not_in_register", name)
            elif all_failed and len(histories) > 1 and not all(map(is_reading, history.events)):
                self.add("no_register", name)

    def cautions(self) -> list[Caution]:
        nouns = {"events": "event", "failures": "failure", "count": "asset"}
        return [
            Caution(
                code,
                _MESSAGES[code].format(
                    assets=examples(names), **{key: counted(len(names), noun) for key, noun in nouns.items()}
                ),
            )
            for code, names in self._names.items()
        ]


def late_events(counts: Mapping[str, int]) -> list[Caution]:
    """Warn whoever acts on an answer that it does not see the newest events, which `counts` gives by asset."""
    message = (
        f"No fit, prediction or due date allows for {counted(sum(counts.values()), 'event')} from after "
        f'`observed_until` ({examples(list(counts))}). Move it, or set it to "now". If it is "now" already, their '
        "dates lie in the future."
    )
    return [Caution("events_after_observed_until", message)] * bool(counts)


def is_reading(event: Sequence[object]) -> bool:
    """Whether an event or an entry belongs to a record of wear, which needs no end and no register."""
    return event[1] == "inspection" or event[2] is not None


def quiet_edges(failures: Sequence[float], first: float, last: float, zone: tzinfo) -> list[Caution]:
    """Warn if the failures begin long after the instant `first`, or stop long before `last`."""
    cautions, moments = [], np.sort(np.array(failures, dtype=float))
    edges = (
        ("late_records", "before", "observed_from", moments - first, 1, first),
        ("early_end_of_records", "after", "observed_until", last - moments[::-1], -1, last),
    )
    for code, side, setting, times, sign, origin in edges:
        if (count := _quiet_count(times, last - first)) is not None:
            day = moment_of(int(origin + sign * times[count]), zone).date()
            message = (
                f"The window has only {counted(count, 'failure')} {side} {day}, "
                f"of {len(times):,} in all. If no log was kept then, that time counts as free of failures and "
                f"distorts the ageing: set `{setting}` to that date."
            )
            cautions.append(Caution(code, message))
    return cautions


def _quiet_count(times: np.ndarray, length: float) -> int | None:
    """The k ≤ 5% of the failures that stand alone in a long first stretch, if there are such.

    That is so if failure k + 1 comes at t, after a tenth of the window, and the next 10k + 30 within t/3. Ageing alone
    would need a shape above 8 for that.
    """
    counts = np.arange(len(times) // 20 + 1)
    counts = counts[11 * counts + 30 < len(times)]
    lead = times[counts] - 3 * (times[11 * counts + 30] - times[counts])
    quiet = counts[(lead > 0) & (times[counts] > _QUIET_SHARE * length)]
    if not len(quiet):
        return None
    # The log begins where the failures so far fall furthest short of the pace that they then keep.
    pace = (times[11 * quiet[-1] + 30] - times[quiet[-1]]) / (10 * quiet[-1] + 30)
    return int(quiet[np.argmax(times[quiet] - 3 * pace * quiet)])
