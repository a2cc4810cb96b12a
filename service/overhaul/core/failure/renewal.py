"""The Weibull renewal process."""

from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.history import STARTS
from overhaul.core.model import Model, Values


class Renewal(VirtualAgeFamily):
    name = "renewal"
    summary = "Perfect repair: every failure and every preventive event leaves the asset as new."
    parameters = (SCALE, SHAPE)
    starts = STARTS

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return 1.0, 1.0, None
