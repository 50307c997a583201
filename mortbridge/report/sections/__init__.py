"""The report's sections, one to a module, in the order of the page."""

from mortbridge.report.sections import (
    coding,
    data,
    explorer,
    forecast,
    heatmaps,
    improvement,
    lifespans,
    model,
    pandemic,
    past,
    trends,
    trust,
)

_OPEN = (explorer, data, past, pandemic, trends, lifespans, forecast, trust)
_FOLDED = (model, improvement, heatmaps, coding)
OUTLINES = [module.OUTLINE for module in (*_OPEN, *_FOLDED)]
