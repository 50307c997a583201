"""The parameters of a fit."""

from typing import Any

from matplotlib.figure import Figure

from mortbridge.models.fit import Fit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.facets import by_subject, cause_legend
from mortbridge.plots.models.curves import curves
from mortbridge.plots.picking import MOST, pick_causes


@figure_of("fit", name="parameters", default=True)
def parameters(fit: Fit, causes: Any = None, most: int = MOST) -> Figure:
    """A panel for each parameter, with a line for each cause."""
    shown, found = pick_causes(fit, causes, most), curves(fit.dataset)
    title = f"Parameters of the {fit.options['model']} model{shown.remark}"
    figure, grid = by_subject(title, fit.dataset, list(found), 2.4, across=3)
    for ax, subject, part in grid:
        for cause, shade in shown.colours.items():
            marks.line(ax, found[subject].of(part).sel(cause=cause), shade, lw=1.2)
        found[subject].label(ax, part)
    cause_legend(figure, shown)
    return figure
