"""Deviance residuals, in which a pattern is something that the model misses."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mortbridge.models.fit import Fit
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.facets import by_row, by_subject
from mortbridge.plots.layout import whole_ticks
from mortbridge.plots.picking import MOST, pick_causes
from mortbridge.plots.smoothing.shading import NO_VALUE, shade


@figure_of("fit", name="residuals")
def heatmaps(fit: Fit, causes: Any = None, most: int = MOST) -> Figure:
    """Residuals by age and year, on one scale that holds 95% of them and reaches at least 3."""
    shown = pick_causes(fit, causes, most)
    residual = fit.residuals().sel(cause=shown.causes)
    sizes = np.abs(residual.values[np.isfinite(residual.values)])
    cap = max(3.0, np.ceil(np.quantile(sizes, 0.95))) if sizes.size else 3.0
    colours = ScalarMappable(Normalize(-cap, cap), mpl.colormaps["RdBu_r"].with_extremes(bad=NO_VALUE))
    title = f"Deviance residuals of the {fit.options['model']} model{shown.remark}"
    figure, grid = by_subject(title, residual.to_dataset(), shown.causes)
    for ax, cause, part in grid:
        values = part["residual"].sel(cause=cause).transpose("age", "year").values
        shade(ax, marks.year_edges(part["year"]), marks.age_edges(part), values, colours)
        whole_ticks(ax, 3)
    figure.supylabel("Age")
    figure.set_figheight(figure.get_figheight() + 0.6)
    figure.colorbar(
        colours,
        ax=[panel.ax for panel in grid],
        location="bottom",
        extend="both",
        shrink=0.55,
        aspect=35,
        pad=0.1 / figure.get_figheight(),
        label="Deviance residual (red: more deaths than fitted; blue: fewer; grey: not fitted)",
    ).ax.grid(False)
    return figure


@figure_of("fit", name="residual_scatter")
def scatter(fit: Fit, causes: Any = None, most: int = 4) -> Figure:
    """Residuals against age, year and year of birth, in a row for each cause and population."""
    shown = pick_causes(fit, causes, most)
    title = f"Deviance residuals of the {fit.options['model']} model{shown.remark}"
    figure, rows = by_row(title, fit.residuals().to_dataset(), shown.causes, 3, sharey="row")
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
