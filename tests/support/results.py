"""What tests of the core read from its results."""

from overhaul.core import fit


def codes(result):
    """Of the warnings of a fit, a price, a forecast or a backtest."""
    return {warning.code for warning in result.warnings}


def log_likelihood(model, *histories):
    """Under a model that gives every parameter."""
    return fit(model, histories).log_likelihood
