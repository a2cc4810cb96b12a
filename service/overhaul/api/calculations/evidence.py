"""Calculations over a whole fleet: the evidence for a model, and what it says is to come."""

from overhaul.api.calculations.calculation import Calculation
from overhaul.api.schemas.backtests import Backtest, BacktestRequest
from overhaul.api.schemas.diagnostics import Diagnostics, DiagnosticsRequest
from overhaul.api.schemas.forecasts import Forecast, ForecastRequest
from overhaul.fleets.backtests import backtest
from overhaul.fleets.diagnostics import diagnose
from overhaul.fleets.forecasts import forecast

EVIDENCE_CALCULATIONS = (
    Calculation(
        "diagnostics",
        "Mean cumulative failures, Kaplan-Meier and trend tests; given a model, its residuals and tests of fit.",
        DiagnosticsRequest,
        Diagnostics,
        diagnose,
    ),
    Calculation(
        "backtests",
        "Refit at each cut-off on what was known then, and score what followed.",
        BacktestRequest,
        Backtest,
        backtest,
    ),
    Calculation(
        "forecasts",
        "The failures, planned work, cost and spares to come, by period and by asset.",
        ForecastRequest,
        Forecast,
        forecast,
    ),
)
