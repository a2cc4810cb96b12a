"""Models of assets whose wear is measured."""

from overhaul.core.family import Family

WEAR_FAMILIES: tuple[Family, ...] = ()
