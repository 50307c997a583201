"""Forecasts by cause: breaks in trend, targets, scenarios, reconciliation and backtests."""

from mortbridge.projection.breakpoints import breakpoints
from mortbridge.projection.forecasting import forecast
from mortbridge.projection.reconciliation import reconcile
from mortbridge.projection.scenarios import Cut, Fade, NewCause, Shock
from mortbridge.projection.targets import Target, read_targets

__all__ = [
    "Cut",
    "Fade",
    "NewCause",
    "Shock",
    "Target",
    "breakpoints",
    "forecast",
    "read_targets",
    "reconcile",
]
