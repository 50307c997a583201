"""Forecasts by cause: breaks in trend, targets, scenarios, reconciliation and backtests."""

from mortbridge.projection.backtest import backtest
from mortbridge.projection.breakpoints import breakpoints
from mortbridge.projection.ensemble import ensemble
from mortbridge.projection.forecasting import forecast
from mortbridge.projection.reconciliation import reconcile
from mortbridge.projection.scenario_comparison import compare_scenarios
from mortbridge.projection.scenarios import Cut, Fade, NewCause, Shock
from mortbridge.projection.targets import Target, read_targets

__all__ = [
    "Cut",
    "Fade",
    "NewCause",
    "Shock",
    "Target",
    "backtest",
    "breakpoints",
    "compare_scenarios",
    "ensemble",
    "forecast",
    "read_targets",
    "reconcile",
]
