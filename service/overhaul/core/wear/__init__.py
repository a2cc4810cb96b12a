"""Models of assets whose wear is measured."""

from overhaul.core.family import Family
from overhaul.core.wear.gamma import GammaProcess
from overhaul.core.wear.inverse_gaussian import InverseGaussianProcess
from overhaul.core.wear.wiener import WienerProcess

WEAR_FAMILIES: tuple[Family, ...] = (GammaProcess(), InverseGaussianProcess(), WienerProcess())
