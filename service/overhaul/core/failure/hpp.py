"""The homogeneous Poisson process."""

from overhaul.core.failure.intensity import SCALE, IntensityFamily
from overhaul.core.failure.virtual_age import VirtualAgeFamily, as_new
from overhaul.core.history import STARTS, History
from overhaul.core.model import Model, Values


class Hpp(VirtualAgeFamily):
    name = "hpp"
    summary = "A constant failure rate: `scale` is the mean time between failures, and age does not matter."
    parameters = (SCALE,)
    settings = IntensityFamily.settings
    starts = STARTS
    keeps_ties = True

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return 1.0, 1.0, None

    def simplified(self, history: History) -> History:
        """The age does not matter."""
        return as_new(history)
