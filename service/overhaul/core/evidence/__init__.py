"""Whether a model can be believed: diagnostics of the records, and backtests on the fleet's own past."""
