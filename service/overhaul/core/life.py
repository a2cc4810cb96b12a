"""The remaining-life object that every model yields. Quantiles and due dates are written against it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from scipy.optimize import brentq

from overhaul.core.errors import InputError
from overhaul.core.history import check_time

_LOG_TIMES = (-700.0, 700.0)


def impossible_history() -> InputError:
    return InputError("history", "is all but impossible under this model; check that their time units agree")


def hazard_for(p: float) -> float:
    """The hazard at which a failure has the probability `p`."""
    if not 0 < p < 1:
        raise InputError("p", f"must lie between 0 and 1, not {p:g}")
    return -math.log1p(-p)


class RemainingLife(ABC):
    """The law of the time from the end of a history to the next failure, with no further maintenance."""

    action: str = "none"
    """What the history calls for at its end, whatever the policy."""

    is_known: bool = True
    """False where the asset has outlived all that the model covers. It then counts as about to fail."""

    @property
    def details(self) -> dict[str, Any]:
        """Further fields of the answer, as JSON."""
        return {}

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean remaining life; `inf` where the tail is too heavy to have one."""

    @property
    @abstractmethod
    def state(self) -> dict[str, float]:
        """Posterior means of what is hidden at the end of the history; `inf` where there is none."""

    @abstractmethod
    def hazard(self, horizon: float) -> float:
        """−log P(no failure within `horizon`), which keeps its digits in both tails."""

    @abstractmethod
    def typical_time(self) -> float:
        """Any time of about the right size, from which to search for a quantile."""

    def failure_probability(self, horizon: float) -> float:
        """The probability of a failure within `horizon`."""
        check_time("horizon", horizon)
        return -math.expm1(-self.hazard(horizon))

    def quantile(self, p: float) -> float:
        """The time by which the asset has failed with probability `p`; `inf` if floats cannot hold it."""
        return self._time_at(hazard_for(p))

    def quantiles(self, chances: Sequence[float]) -> list[float]:
        return [self.quantile(p) for p in chances]

    def overdue_by(self, p: float) -> float:
        """Where failures go unseen, how long ago the probability of one reached `p`."""
        return 0.0

    def _time_at(self, hazard: float) -> float:
        def excess(log_time: float) -> float:
            return math.log(min(max(self.hazard(math.exp(log_time)) / hazard, 1e-300), 1e300))

        near = math.log(self.typical_time())
        stride = 1.0 if excess(near) < 0 else -1.0
        while near not in _LOG_TIMES:
            far = min(max(near + stride, _LOG_TIMES[0]), _LOG_TIMES[1])
            if excess(far) * stride >= 0:
                return math.exp(brentq(excess, near, far, xtol=1e-12))
            near, stride = far, 2 * stride
        return math.inf if stride > 0 else 0.0
