"""Maintenance decisions from failure histories. The public Python names are in `overhaul.core`."""

__version__ = "0.2.0"
