"""A question about the law of some quantity under a model, and its answer."""

from dataclasses import dataclass

from overhaul.core.errors import Caution, InputError

OF_A_REPAIR = ("interval", "age_after_repair", "age_before_repair")
OF_A_DAY = ("time_since_repair", "spread", "virtual_age", "cycle_start_age", "cycle_end_age")
OF_COUNTING = ("failure_count", "failure_time")
FAILURE_QUANTITIES = (*OF_A_REPAIR, *OF_A_DAY, *OF_COUNTING)
LARGEST_INDEX = 1_000_000


class NoFormulaError(InputError):
    """A law that has a meaning, but that only simulation can give."""

    def __init__(self, field: str = "quantity", message: str = "has no formula under this model") -> None:
        super().__init__(field, message)


@dataclass(frozen=True)
class Quantity:
    """With `index`, the n-th such quantity of an asset that started new; without, the steady state."""

    name: str
    at: tuple[float, ...] = ()
    index: int | None = None
    time: float | None = None
    repair_period: float | None = None

    @property
    def is_steady(self) -> bool:
        return self.index is None and self.name not in OF_COUNTING

    @property
    def is_age(self) -> bool:
        return "age" in self.name.split("_")

    def check_for_failures(self) -> None:
        """Refuse what no failure model has, and an `index` or a `time` that is missing or has no meaning."""
        if self.name not in FAILURE_QUANTITIES:
            message = f"{self.name!r} is not a quantity of a failure model; use one of {', '.join(FAILURE_QUANTITIES)}"
            raise InputError("quantity", message)
        needed = {"failure_count": "time", "failure_time": "index"}.get(self.name)
        allowed = "index" if self.name in OF_A_REPAIR else needed
        for name in ("index", "time", "repair_period"):
            if getattr(self, name) is None and name == needed:
                raise InputError(name, f"is missing; {self.name} needs it")
            if getattr(self, name) is not None and name != allowed:
                raise InputError(name, f"has no meaning for {self.name}; leave it out")
        if self.index is not None and not 1 <= self.index <= LARGEST_INDEX:
            raise InputError("index", f"must be from 1 to {LARGEST_INDEX:,}, not {self.index}")


def no_steady_state(quantity: Quantity) -> InputError:
    mend = "give `index` for the n-th from new" if quantity.name in OF_A_REPAIR else "ask for interval with `index`"
    return InputError("quantity", f"this model has no steady state; {mend}, or ask for failure_count")


@dataclass(frozen=True)
class Law:
    """`survival` holds P(quantity > x) for each x of `at`. A moment that does not exist is `inf`."""

    mean: float
    variance: float
    survival: tuple[float, ...]
    lag1_correlation: float | None = None
    warnings: tuple[Caution, ...] = ()
    standard_error: float | None = None
    """Of the mean, where the law is simulated."""
