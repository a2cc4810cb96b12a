"""The law of a quantity under a model."""

import math
from dataclasses import replace

from overhaul.core.errors import Caution
from overhaul.core.failure.laws.sampled import law_under
from overhaul.core.law import Law, Quantity
from overhaul.core.model import Model
from overhaul.core.registry import for_asset, sees_failures


def law_of(model: Model, quantity: Quantity) -> Law:
    """With frailty or a mixture, that of an asset drawn from the fleet."""
    family, own_model, cautions = for_asset(model, None)
    if sees_failures(family):
        quantity.check_for_failures()
    law = law_under(family, own_model, quantity)
    if law.variance == math.inf and not law.warnings:
        name = "mean" if law.mean == math.inf else "variance"
        message = f"The tail is so long that the {name} is infinite, or too large to represent. Go by `survival`."
        cautions.append(Caution(f"infinite_{name}", message))
    return replace(law, warnings=(*law.warnings, *cautions))
