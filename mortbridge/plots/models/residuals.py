"""Deviance residuals, in which a pattern is something that the model misses."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mortbridge.models.definition.catalogue import model_name
from mortbridge.models.results.fit import Fit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour_map, has_usual_map
from mortbridge.plots.facets import by_row, by_subject
from mortbridge.plots.layout import whole_ticks
from mortbridge.plots.picking import MOST, Shown, pick_causes
from mortbridge.plots.shading import NO_VALUE, colour_bar, shade


@figure_of("fit", name="residuals")
def heatmaps(fit: Fit, causes: Any = None, most: int = MOST) -> Figure:
    """Residuals by age and year, on one scale that holds 95% of them and reaches at least 3."""
    shown = pick_causes(fit, causes, most)
    residual = fit.residuals().sel(cause=shown.causes)
    sizes = np.abs(residual.values[np.isfinite(residual.values)])
    cap = max(3.0, np.ceil(np.quantile(sizes, 0.95))) if sizes.size else 3.0
    colours = ScalarMappable(Normalize(-cap, cap), colour_map("RdBu_r").with_extremes(bad=NO_VALUE))
    figure, grid = by_subject(_title(fit, shown), residual.to_dataset(), shown.causes)
    for ax, cause, part in grid:
        values = part["residual"].sel(cause=cause).transpose("age", "year").values
        shade(ax, marks.year_edges(part["year"]), marks.age_edges(part), values, colours)
        whole_ticks(ax, 3)
    figure.supylabel("Age")
    figure.set_figheight(figure.get_figheight() + 0.6)
    above, below = ("red", "blue") if has_usual_map() else ("above 0", "below")
    label = f"Deviance residual ({above}: more deaths than fitted; {below}: fewer; grey: not fitted)"
    colour_bar(figure, [panel.ax for panel in grid], colours, label)
    return figure


@figure_of("fit", name="residual_scatter")
def scatter(fit: Fit, causes: Any = None, most: int = 4) -> Figure:
    """Residuals against age, year and year of birth, in a row for each cause and population."""
    shown = pick_causes(fit, causes, most)
    figure, rows = by_row(_title(fit, shown), fit.residuals().to_dataset(), shown.causes, 3, sharey="row")
    for axes, cause, part in rows:
        values = part["residual"].sel(cause=cause)
        places = values["age"], values["year"], (values["year"] - values["age"]).rename("cohort")
        for ax, place in zip(axes, places, strict=True):
            x = place.broadcast_like(values).transpose(*values.dims).values.ravel()
            dots: dict[str, Any] = {"s": 5, "alpha": 0.55, "lw": 0, "rasterized": True}
            ax.scatter(x, values.values.ravel(), color=shown.colours[cause], **dots)
            marks.along(ax, place, named=axes is rows[-1].axes)
            marks.zero_line(ax)
    figure.supylabel("Deviance residual")
    return figure


def _title(fit: Fit, shown: Shown) -> str:
    return f"Deviance residuals of the {model_name(fit)} model{shown.remark}"
