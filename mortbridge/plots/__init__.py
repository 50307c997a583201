"""Figures. Each takes a result, computes nothing of substance, and returns a matplotlib figure."""

from mortbridge.plots.catalogue import draw, figures_of

__all__ = ["draw", "figures_of"]
