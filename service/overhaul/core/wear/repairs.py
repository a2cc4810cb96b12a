"""What a preventive event does to the wear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import betainc, betaincc, betainccinv, betaln

from overhaul.core.model import Parameter, Setting, ShareAxis, Values
from overhaul.core.numerics.arrays import Floats, log
from overhaul.core.wear.process import Numbers

RHO = Parameter(
    "rho",
    "The share that an `ard1`, `ara1` or `ard_inf` repair takes back.",
    valid=(0, 1),
    search=(0, 1),
    example=0.5,
    axis=ShareAxis(0.05, 0.05),
    optional=True,
)
_ALPHA, _BETA = (
    Parameter(name, f"A `beta` repair leaves {share}.", (1e-2, 1e4), (5e-2, 1e3), example, optional=True)
    for name, share, example in (
        ("repair_alpha", "a Beta(repair_alpha, repair_beta) share of the wear", 2),
        ("repair_beta", "on average repair_alpha/(repair_alpha + repair_beta) of the wear", 5),
    )
)
REPAIR_PARAMETERS = (RHO, _ALPHA, _BETA)

REPAIR = Setting(
    "repair",
    "What a preventive event does. `ard1` removes the share `rho` of the wear gained since the last one, `ara1` takes "
    "back that share of the time since then, `ard_inf` removes that share of all the wear, and `beta` leaves a random "
    "share of it. Leave it out if assets are only ever replaced.",
    Literal["ard1", "ara1", "ard_inf", "beta"],
)


@dataclass(frozen=True)
class Share:
    """δ ~ Beta(`alpha`, `beta`): the share of the wear that a repair leaves."""

    alpha: float
    beta: float

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean) / (self.alpha + self.beta + 1)

    def log_density(self, left: Floats, removed: Floats) -> Floats:
        """At δ = `left`. `removed` is 1 − δ, given apart so that it keeps its digits."""
        inside = (self.alpha - 1) * log(left) + (self.beta - 1) * log(removed) - betaln(self.alpha, self.beta)
        return np.where((left > 0) & (removed > 0), inside, -np.inf)

    def below(self, x: Numbers) -> Floats:
        return np.asarray(betainc(self.alpha, self.beta, np.clip(x, 0, 1)))

    def above(self, x: Numbers) -> Floats:
        return np.asarray(betaincc(self.alpha, self.beta, np.clip(x, 0, 1)))

    def mean_below(self, x: Numbers) -> Floats:
        return self.mean * Share(self.alpha + 1, self.beta).below(x)

    def exceeded_with(self, probability: float) -> float:
        return float(betainccinv(self.alpha, self.beta, probability))


@dataclass(frozen=True)
class Repair:
    """With y the wear just after the last repair, this one leaves δ·kept_level·(y + kept_gain·(x − y)).

    x is the wear on the asset's own path once `kept_time` of the time since the last repair had passed, and the age
    goes back to that moment too. δ is drawn from `share`, or is 1.
    """

    kept_gain: float = 1.0
    kept_level: float = 1.0
    kept_time: float = 1.0
    share: Share | None = None

    def age_after(self, time: Numbers) -> Floats:
        """The age just after a repair at `time` since the asset was new."""
        return np.asarray(self.kept_time * time)


@dataclass(frozen=True)
class RepairKind:
    parameters: tuple[Parameter, ...]
    build: Callable[[Values], Repair]
    remembers: bool = False
    """Whether the effect depends on the last repair as well as on the level."""
    rewinds: bool = False
    """Whether it takes back time."""

    @property
    def is_proportional(self) -> bool:
        """Whether the level before it fixes the level after it."""
        return RHO in self.parameters and not self.rewinds


REPAIRS: dict[str | None, RepairKind] = {
    None: RepairKind((), lambda values: Repair()),
    "ard1": RepairKind((RHO,), lambda values: Repair(kept_gain=1 - values["rho"]), remembers=True),
    "ara1": RepairKind((RHO,), lambda values: Repair(kept_time=1 - values["rho"]), remembers=True, rewinds=True),
    "ard_inf": RepairKind((RHO,), lambda values: Repair(kept_level=1 - values["rho"])),
    "beta": RepairKind(
        (_ALPHA, _BETA), lambda values: Repair(share=Share(values["repair_alpha"], values["repair_beta"]))
    ),
}
