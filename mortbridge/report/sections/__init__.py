"""The report's sections, one to a module, in the order of the page."""

from mortbridge.report.sections import coding, data, forecast, heatmaps, improvement, model, past, trust

OUTLINES = [module.OUTLINE for module in (data, past, forecast, trust, model, improvement, heatmaps, coding)]
