"""The first period index with its interval, and shifted in pairs (Cairns, 2023, figures 4 to 6)."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mortbridge.models.definition.catalogue import family_of
from mortbridge.models.period_indices import PeriodEffects
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.facets import by_population, by_subject, cause_legend, share_scales
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, pick_causes
from mortbridge.plots.style import GREY


@figure_of("period_effects", name="intervals", default=True)
def intervals(result: PeriodEffects, causes: Any = None, most: int = MOST) -> Figure:
    """Each cause's index in its conditional 95% interval."""
    shown = pick_causes(result, causes, most)
    figure, grid = by_subject(f"Period effects{shown.remark}", result.dataset, shown.causes)
    for ax, cause, part in grid:
        own, shade = part.sel(cause=cause), shown.colours[cause]
        marks.line(ax, own["kappa"], shade, lw=1.1)
        ax.fill_between(own["year"], own["lower"], own["upper"], color=shade, alpha=0.3, lw=0)
        marks.along(ax, own["year"], named=False)
        if own["kappa"].isnull().all():
            marks.say(ax, "No estimate")
    share_scales(grid)
    figure.supylabel(f"kappa: {result['kappa'].attrs['definition']}")
    band = Patch(color=GREY, alpha=0.3, lw=0)
    legend_below(figure, {"Fitted": Line2D([], [], color=GREY), "95% interval, given the other terms": band})
    return figure


@figure_of("period_effects", name="pairs")
def pairs(result: PeriodEffects, causes: Any = None) -> Figure:
    """The indices of two `causes` from a common start. The gap between them is their relative improvement."""
    shown = pick_causes(result, causes, 2)
    figure, grid = by_population(f"Period effects from a common start{shown.remark}", result.dataset)
    for ax, _, part in grid:
        shifted = part["shifted"].sel(cause=shown.causes).transpose("cause", "year")
        for series, shade in zip(shifted, shown.colours.values(), strict=True):
            marks.line(ax, series, shade)
        if len(shifted) == 2:
            ax.fill_between(part["year"], *shifted.values, color=GREY, alpha=0.12, lw=0)
        marks.along(ax, part["year"])
        marks.zero_line(ax)
    figure.supylabel(f"Change in the {family_of(result).predictor} since the first year")
    cause_legend(figure, shown)
    return figure
