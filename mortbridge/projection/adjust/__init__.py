"""Forecasts that are made from others: scenarios and reconciliation."""
