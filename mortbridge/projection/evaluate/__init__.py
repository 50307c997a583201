"""Judging forecasts: backtests, their scores, and scenarios side by side."""
