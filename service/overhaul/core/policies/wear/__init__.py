"""Policies for assets whose wear is measured."""

from overhaul.core.policies.policy import PolicyKind
from overhaul.core.policies.wear.periodic_inspection import PeriodicInspection
from overhaul.core.policies.wear.periodic_repair import PeriodicRepair
from overhaul.core.policies.wear.predictive_inspection import PredictiveInspection

WEAR_POLICIES: tuple[PolicyKind, ...] = (PeriodicInspection(), PeriodicRepair(), PredictiveInspection())
