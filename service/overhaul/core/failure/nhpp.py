"""The power-law process."""

from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.virtual_age import VirtualAgeFamily, as_new
from overhaul.core.history import History
from overhaul.core.model import Model, Values


class Nhpp(VirtualAgeFamily):
    name = "nhpp"
    summary = "Minimal repair: neither a repair nor preventive work makes the asset younger."
    parameters = (SCALE, SHAPE)
    starts = ("new", "in_service")
    keeps_ties = True

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return 0.0, 0.0, None

    def simplified(self, history: History) -> History:
        """Whatever happened before the records, the age is the calendar age."""
        return as_new(history, history.calendar_age)
