"""What a fitted virtual-age model does not show, in a reliability engineer's words."""

import math
from collections.abc import Sequence

from overhaul.core.columns import count
from overhaul.core.errors import Caution, counted
from overhaul.core.family import Estimate
from overhaul.core.history import History

_FEW_FAILURES_A_PARAMETER = 5
_MUCH_PREVENTIVE_WORK = 0.2  # events for each failure; at this rate a shape of 2.5 comes out near 2.35
_SHORT_HISTORY = 20  # failures an asset; at this length the two-step shape is still 9% too high


def review_wear(estimate: Estimate, *, constant_rate_fits: bool) -> list[Caution]:
    """Say when the failures give no evidence of wear."""
    low, high = estimate.intervals["shape"]
    if high < 1 and not constant_rate_fits:
        message = (
            f"The data do not show wear: the shape is below 1 ({low:.3g} to {high:.3g}), so failures come most "
            "often soon after maintenance. Look for faulty repairs, or for assets that differ (frailty)."
        )
        return [Caution("no_wear", message)]
    if low > 1 and not constant_rate_fits:
        return []
    reason = "a constant failure rate fits about as well" if constant_rate_fits else "shape 1 is within its interval"
    message = (
        f"The data do not show wear: {reason}. That is no reason to stop preventive work that is being done, since "
        "such work hides wear. The plan allows for that."
    )
    return [Caution("no_wear", message)]


def no_failures(estimate: Estimate) -> Caution:
    """Say what stands in for the evidence of failures."""
    low, high = estimate.intervals.get("scale", (0, 0))
    message = "There is no failure on record, so the estimates rest on the priors and on the time without failure."
    if high == math.inf:
        message = (
            f"There is no failure on record, so the data only bound the scale from below, at {low:.4g} (Weibayes). Its "
            "estimate is the bound at 50% confidence. Any other parameter that is not held comes from its prior."
        )
    return Caution("no_failures", message)


def review_frailty(estimate: Estimate) -> list[Caution]:
    """Say when the assets may well be all alike."""
    low, high = estimate.intervals.get("frailty_variance", (1, 1))
    if low > 0:
        return []
    message = f"The data do not show that the assets differ: the frailty variance may be 0 (or up to {high:.3g})."
    return [Caution("no_frailty", message)]


def review_records(assets: int, failures: int, estimated: int, *, two_step: bool = False) -> list[Caution]:
    """Say when the records are too thin for the estimator."""
    cautions = []
    if failures < _FEW_FAILURES_A_PARAMETER * estimated:
        message = (
            f"Only {counted(failures, 'failure')} for {counted(estimated, 'parameter')}: the estimates are rough, "
            "and the intervals may be too narrow. Hold what you know, or take a simpler family."
        )
        cautions.append(Caution("few_failures", message))
    if two_step and failures < _SHORT_HISTORY * assets:
        message = (
            f"With {failures / assets:.3g} failures an asset, the two-step estimator overstates the shape "
            'and the frailty, and its intervals do not allow for that. Use "estimator": "ml".'
        )
        cautions.append(Caution("short_histories", message))
    return cautions


def review_stationary(histories: Sequence[History]) -> list[Caution]:
    """Say when old assets have so much preventive work that they surely had it before the records too."""
    old = [history for history in histories if history.start != "new" and not history.earlier_preventive_period]
    preventive = count(old, "preventive")
    failures = count(old, "failure")
    if preventive <= _MUCH_PREVENTIVE_WORK * failures:
        return []
    message = (
        f"These histories assume no preventive work before the records, but they hold "
        f"{counted(preventive, 'preventive event')} for {counted(failures, 'failure')}. If there was such work "
        "before, the shape comes out too low and the repairs too good: give `earlier_preventive_period`."
    )
    return [Caution("earlier_preventive_work", message)]
