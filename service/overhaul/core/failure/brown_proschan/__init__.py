"""Repairs that are perfect by chance and otherwise minimal (Brown and Proschan, 1983). Which it was is hidden."""
