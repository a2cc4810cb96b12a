"""The laws of intervals, ages and counts under a virtual-age process."""

from overhaul.core.errors import InputError
from overhaul.core.failure.ages import Ageing
from overhaul.core.law import Law, Quantity


def ageing_law(ageing: Ageing, quantity: Quantity) -> Law:
    raise InputError("quantity", f"{quantity.name!r} is not a quantity of this model")
