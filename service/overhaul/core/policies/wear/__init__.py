"""Policies for assets whose wear is measured."""

from overhaul.core.policies.policy import PolicyKind

WEAR_POLICIES: tuple[PolicyKind, ...] = ()
