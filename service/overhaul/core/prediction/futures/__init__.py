"""Simulated futures of a whole fleet, each asset from the end of its own history."""
