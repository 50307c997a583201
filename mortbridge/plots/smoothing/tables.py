"""The tables of a `pci` fit, as figures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.layout import legend_below, new_sheet, panels, populations
from mortbridge.plots.shading import key, label_cells, name_population, scale, shade_rows
from mortbridge.plots.smoothing.choice import chosen_causes, row_labels, with_population
from mortbridge.plots.style import INK, tick_size
from mortbridge.results import Result

#: Numbers no longer fit in the cells of a table with more columns than this.
MOST_NUMBERED = 14


@figure_of("deviation_table", name="deviations", default=True)
def deviations(table: Result, causes: Any = None, cap: float = 0.05) -> Figure:
    """Each cause's deviation in each period and band of cohorts, in the colours of the stripes."""
    shown, _ = chosen_causes(table, causes)
    parts = list(populations(table.dataset.sel(cause=shown)))
    dims = [dim for dim in ("period", "cohort") if dim in table]
    sizes = [table[dim].size for dim in dims]
    labels, row = row_labels(shown)
    height = 1.4 + len(parts) * (0.75 + 0.25 * (len(parts) > 1) + row * len(shown))
    figure = new_sheet(with_population("Improvement above the average, by cause", table), height)
    grid = figure.subplots(len(parts), len(dims), squeeze=False, sharey=True, width_ratios=sizes)
    colours = scale(cap)
    for axes, (name, part) in zip(grid, parts, strict=True):
        for ax, dim in zip(axes, dims, strict=True):
            values = part[f"{dim}_deviation"].transpose("cause", dim).values
            columns = np.arange(values.shape[1], dtype=float)
            shade_rows(ax, columns, values, colours, f"By {dim}")
            bands = part[dim].values
            if sum(sizes) <= MOST_NUMBERED:
                label_cells(ax, values, colours)
                ax.set_xticks(
                    columns, [band.replace("-", "-\n") for band in bands], fontsize=tick_size(8, "x")
                )
            else:
                ax.set_xticks(columns, bands, fontsize=tick_size(7, "x"), rotation=90)
        if len(parts) > 1:
            name_population(axes[0], name)
    grid[0, 0].set_yticks(range(len(shown)), labels)
    key(figure, grid.ravel(), colours, "Deviation a year")
    return figure


@figure_of("improvement_table", name="gains", default=True)
def gains(table: Result, causes: Any = None) -> Figure:
    """Each cause's contribution to life expectancy beside its average improvement."""
    shown, _ = chosen_causes(table, causes)
    parts = list(populations(table.dataset.sel(cause=shown)))
    labels, row = row_labels(shown)
    height = 0.5 + len(shown) * max(row, 0.13 * len(parts))
    figure, (years, average) = panels(with_population(table.title, table), 2, 2, height, sharey=True)
    thickness = 0.75 / len(parts)
    for ax, name in ((years, "contribution"), (average, "average_improvement")):
        for i, (population, part) in enumerate(parts):
            y = np.arange(len(shown)) + thickness * (i - (len(parts) - 1) / 2)
            ax.barh(y, part[name].values, thickness, color=colour(i, population))
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.tick_params(axis="y", length=0, labelsize=tick_size())
        ax.locator_params(axis="x", nbins=5)
    years.set_xlabel(f"Years added to life expectancy at {table.options['age'] or 'birth'}")
    average.set_xlabel("Average improvement a year")
    average.xaxis.set_major_formatter(PercentFormatter(1))
    years.set_yticks(range(len(shown)), labels)
    years.set_ylim(len(shown) - 0.5, -0.5)
    if len(parts) > 1:
        legend_below(figure, {name: Patch(color=colour(i, name)) for i, (name, _) in enumerate(parts)})
    return figure
