"""The law of a quantity under a model."""

from dataclasses import replace

from overhaul.core.law import Law, Quantity
from overhaul.core.model import Model
from overhaul.core.registry import for_asset


def law_of(model: Model, quantity: Quantity) -> Law:
    """With frailty, that of an asset drawn from the fleet."""
    family, own_model, cautions = for_asset(model, None)
    law = family.law(own_model, quantity)
    return replace(law, warnings=(*law.warnings, *cautions))
