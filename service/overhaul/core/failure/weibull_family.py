"""What the Weibull families without a known virtual age share."""

from typing import ClassVar

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure import review
from overhaul.core.failure.fleet_likelihood import FleetLikelihood
from overhaul.core.failure.intensity import IntensityFamily
from overhaul.core.family import Estimate, Maximiser
from overhaul.core.history import History
from overhaul.core.model import Model, Values


class WeibullFamily(IntensityFamily):
    no_effect: ClassVar[Values]
    """The effects of maintenance with which shape 1 is a constant rate."""

    def check_start(self, model: Model, history: History) -> None:
        if history.start not in self.starts:
            raise InputError(
                "start",
                f"{self.name} cannot start {history.start!r}, only {' or '.join(map(repr, self.starts))}. Give "
                "`initial_age` if the asset was not new, or use the family ara_inf",
            )
        super().check_start(model, history)

    def review(
        self, model: Model, likelihood: FleetLikelihood, held: Values, estimate: Estimate, maximiser: Maximiser
    ) -> tuple[list[Caution], frozenset[str]]:
        if "shape" not in estimate.intervals:
            return [], frozenset()
        constant = maximiser.height(likelihood, {**held, **self.no_effect, "shape": 1.0})
        fits = estimate.log_likelihood - constant < maximiser.margin
        # Where repairs do harm, an asset can get worse whatever its shape.
        if self.without_preventive_work and not fits:
            return [], frozenset()
        return review.review_wear(estimate, constant_rate_fits=fits), frozenset()
