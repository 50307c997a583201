"""Figures of forecasts, and of what is computed from them."""
