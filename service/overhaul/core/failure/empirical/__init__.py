"""Renewal models whose intervals follow a Kaplan-Meier curve: SIM and IAT1 in Liu (2020)."""
