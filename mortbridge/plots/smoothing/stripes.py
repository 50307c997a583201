"""Improvement stripes: average, period and cohort improvement by cause (Villegas et al., 2021, 5.4)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mortbridge.models.pci.variants import inner_cohorts, require_pci, variant
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.layout import new_sheet, populations, whole_ticks
from mortbridge.plots.shading import key, label_cells, name_population, scale, shade_rows
from mortbridge.plots.smoothing.choice import chosen_causes, row_labels, with_population
from mortbridge.results import Result


@figure_of("improvement_fit", name="stripes")
@figure_of("adjusted_pci_fit", name="stripes", default=True)
def stripes(fit: Result, causes: Any = None, cap: float = 0.05) -> Figure:
    """A row for each cause: its average improvement, and how years and cohorts deviate from that."""
    require_pci("The stripes figure", fit)
    shown, _ = chosen_causes(fit, causes)
    values = fit.dataset[["average_improvement", "period_deviation", "cohort_deviation"]]
    values = values.sel(cause=shown, cohort=inner_cohorts(fit)).isel(year=slice(1, None))
    parts = list(populations(values.transpose(..., "cause", "year", "cohort")))
    labels, row = row_labels(shown)
    title = with_population(f"Improvement stripes: {variant(fit)} pci fit", fit)
    figure = new_sheet(title, 1.4 + len(parts) * (0.6 + 0.25 * (len(parts) > 1) + max(row * len(shown), 0.5)))
    grid = figure.subplots(len(parts), 3, squeeze=False, sharey=True, width_ratios=(1, 5, 6.5))
    colours = scale(cap)
    for (average, years, cohorts), (name, part) in zip(grid, parts, strict=True):
        shade_rows(average, np.zeros(1), part["average_improvement"].values[:, None], colours, "Average")
        shade_rows(years, part["year"].values, part["period_deviation"].values, colours, "Deviation by year")
        shade_rows(
            cohorts, part["cohort"].values, part["cohort_deviation"].values, colours, "Deviation by cohort"
        )
        average.set_xticks([])
        label_cells(average, part["average_improvement"].values[:, None], colours)
        whole_ticks(years)
        whole_ticks(cohorts)
        if len(parts) > 1:
            name_population(average, name)
    grid[0, 0].set_yticks(range(len(shown)), labels)
    key(figure, grid.ravel(), colours, "Improvement a year")
    return figure
