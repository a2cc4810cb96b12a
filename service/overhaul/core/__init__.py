"""The numerical core. It needs no database and no web framework, so it serves a notebook as well.

The names below are the whole public Python surface; every other module may change between releases.
"""

from overhaul.core.errors import InputError
from overhaul.core.fitting.fit import fit
from overhaul.core.history import Event, History
from overhaul.core.model import Model
from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import price
from overhaul.core.prediction.remaining import remaining_life, remaining_lives
from overhaul.core.prediction.simulation import simulate

__all__ = [
    "Event",
    "History",
    "InputError",
    "Model",
    "Policy",
    "fit",
    "price",
    "remaining_life",
    "remaining_lives",
    "simulate",
]
