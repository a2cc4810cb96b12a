"""A test for maintenance-induced failures, which none of the models behind a decision allows for."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from scipy.special import bdtrc

from overhaul.core.advice.practice import Practice
from overhaul.core.errors import Caution
from overhaul.core.history import History
from overhaul.core.policies.registry import interval_of

_EARLY, _WATCHED = 0.1, 0.5  # of the interval, after each job
_SIGNIFICANCE = 0.001


def induced_failures(histories: Sequence[History], practice: Practice) -> list[Caution]:
    """Warn if failures cluster just after preventive work.

    Unless the failure rate falls after a job, a failure within `_WATCHED` of it lies within `_EARLY` with a
    probability of at most their ratio. That gives a one-sided binomial test.
    """
    early = watched = 0
    for history in histories:
        interval = interval_of(practice.of(history))
        if interval == math.inf:
            continue
        jobs = [event.time for event in history.events if event.kind == "preventive"]
        failures = [event.time for event in history.events if event.kind == "failure"]
        for job, following in pairwise([*jobs, history.end or 0.0]):
            if job + _WATCHED * interval <= following:
                before = bisect_right(failures, job)
                early += bisect_right(failures, job + _EARLY * interval) - before
                watched += bisect_right(failures, job + _WATCHED * interval) - before
    if not early or bdtrc(early - 1, watched, _EARLY / _WATCHED) >= _SIGNIFICANCE:
        return []
    message = (
        f"Failures cluster just after preventive work: {early} of the {watched} in the first half of an interval came "
        f"in its first tenth, where about {watched * _EARLY / _WATCHED:.0f} would by chance. The work may cause "
        "failures, or repairs of what it finds may be logged as failures. The model allows for neither, so the saving "
        "against today may be much smaller than stated, even below its interval. Review those failures first."
    )
    return [Caution("failures_after_preventive_work", message)]
