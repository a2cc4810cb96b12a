"""Calculations for wear models only."""

from overhaul.api.calculations.calculation import Calculation

WEAR_CALCULATIONS: tuple[Calculation, ...] = ()
