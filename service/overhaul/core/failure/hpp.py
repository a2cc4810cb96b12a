"""The homogeneous Poisson process."""

from overhaul.core.failure.intensity import SCALE
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.history import STEADY_STARTS
from overhaul.core.model import Model, Values


class Hpp(VirtualAgeFamily):
    name = "hpp"
    summary = "A constant failure rate: `scale` is the mean time between failures, and age does not matter."
    parameters = (SCALE,)
    starts = STEADY_STARTS
    keeps_ties = True

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return 1.0, 1.0, None
