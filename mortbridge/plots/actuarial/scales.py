"""A base table's curve, and the heatmap of a scale's past and future."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mortbridge.errors import ArgumentError
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour
from mortbridge.plots.layout import legend_below, panels, populations
from mortbridge.plots.picking import same_population
from mortbridge.plots.shading import NO_VALUE, key, scale, shade
from mortbridge.plots.style import INK, text, title_size
from mortbridge.results import Result


@figure_of("base_table", name="rates", default=True)
def base_rates(table: Result) -> Figure:
    """The chance of dying by age, on a log scale."""
    figure, (ax,) = panels(table.heading(), 1, 1, 3.5)
    entries = {}
    for rank, (name, q) in enumerate(populations(table["q"])):
        (entries[name],) = ax.semilogy(q["age"], q.where(q > 0), color=colour(rank, name))
    ax.set(xlabel="Age", ylabel="Chance of dying within a year")
    if table["q"].ndim > 1:
        legend_below(figure, entries)
    return figure


@figure_of("scale", name="heatmap", default=True)
def scale_heatmap(result: Result, other: Result | None = None, cap: float = 0.04) -> Figure:
    """Improvement by age and year, with a line where the history ends. `other` is set beside it."""
    if other is not None and getattr(other, "kind", None) != "scale":
        raise ArgumentError(f"other must be a scale, not a {type(other).__name__}.")
    shown: list[tuple[str, xr.DataArray, int | None]] = []
    for name, part in populations(result["improvement"]):
        if other is None:
            shown.append((name, part, result.options.get("last_year")))
            continue
        beside = same_population("other", other["improvement"], part)
        for one, values, usual in ((result, part, "This scale"), (other, beside, "The other")):
            title = ", ".join(filter(None, [one.dataset.attrs.get("name", usual), name]))
            shown.append((title, values, one.options.get("last_year")))
    years = [year for _, part, _ in shown if "year" in part.dims for year in part["year"].values]
    heading = result.heading() if other is None else "Two improvement scales"
    figure, axes = panels(heading, len(shown), 2, 3.4, sharex=True, sharey=True)
    figure.set_figheight(figure.get_figheight() + 0.7)
    colours = scale(cap)
    for ax, (title, part, last_year) in zip(axes, shown, strict=True):
        # The last column holds for all later years, and a scale with no years for all of them.
        starts = part["year"].values if "year" in part.dims else [min(years, default=0)]
        edges = np.append(starts, max(years, default=0) + 1) - 0.5
        ages = part["age"].values
        shade(ax, edges, np.append(ages, ages[-1] + 1), part.values.reshape(ages.size, -1), colours)
        # Bare paper would read as no improvement, in the years and ages that only the other scale has.
        ax.set_facecolor(NO_VALUE)
        ax.set_title(text(title, 45), loc="center", fontsize=title_size())
        ax.set_xlabel("Year" if years else "Every year")
        ax.locator_params(axis="x", integer=True, nbins=6)
        if not years:
            ax.set_xticks([])
        if last_year is not None and last_year >= starts[0] - 1:
            ax.axvline(last_year + 0.5, color=INK, linewidth=0.8, linestyle="--")
            ax.set_xlabel(f"Year (projected after {last_year})")
    for ax in axes[::2]:
        ax.set_ylabel("Age")
    key(figure, axes, colours, "Improvement a year")
    return figure
