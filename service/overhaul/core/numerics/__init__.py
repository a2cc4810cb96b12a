"""Quadrature, interpolation and the array type that the core shares."""
