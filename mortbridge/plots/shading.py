"""Cells of colour and their key. Improvement is blue where it is positive and red where it is negative."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, PercentFormatter

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError
from mortbridge.plots.colours import colour_map, has_usual_map
from mortbridge.plots.marks import year_edges
from mortbridge.plots.style import INK, font_size, is_dark, text, tick_size, title_size

NO_VALUE = "#b4b4b4"


def scale(cap: float) -> ScalarMappable:
    """The colours from `-cap` to `cap`, and grey for NaN."""
    if not isinstance(cap, Real) or not 0 < cap <= 1:
        raise ArgumentError(f"cap must be a fraction above 0 and up to 1, such as 0.05 for 5%, not {cap!r}.")
    return ScalarMappable(Normalize(-cap, cap), colour_map("RdBu").with_extremes(bad=NO_VALUE))


def shade(ax: Axes, x_edges: Floats, y_edges: Floats, values: Floats, colours: ScalarMappable) -> None:
    """Fill a panel with coloured cells."""
    low, high = colours.get_clim()
    ax.pcolormesh(x_edges, y_edges, values, cmap=colours.cmap, vmin=low, vmax=high, rasterized=True)
    ax.grid(False)
    ax.spines[:].set_visible(False)


def shade_rows(ax: Axes, labels: Floats, values: Floats, colours: ScalarMappable, title: str) -> None:
    """A stripe for each row of `values`, the first on top, with a cell at each of `labels`."""
    rows = np.linspace(-0.5, len(values) - 0.5, len(values) + 1)
    columns = year_edges(labels)
    shade(ax, columns, rows, values, colours)
    ax.hlines(rows[1:-1], *columns[[0, -1]], color="white", linewidth=1.5)
    ax.set_ylim(rows[-1], rows[0])
    ax.set_title(title, loc="center", fontsize=title_size())
    ax.tick_params(axis="y", length=0, labelsize=tick_size())


def name_population(ax: Axes, name: str) -> None:
    """Head a row of panels with its population, on a line above the title of its first panel."""
    ax.set_title(f" \n{ax.get_title('center')}", loc="center", fontsize=title_size(), linespacing=1.6)
    heading = ax.annotate(
        text(name, 60, lines=1), (0, 1), (0, 20), ax.transAxes, "offset points", fontweight="bold"
    )
    # The title keeps its line free. The layout would otherwise push the next panel past its end.
    heading.set_in_layout(False)


def ink_on(cell: Any) -> str:
    """White or black, whichever stands out from a cell of this colour."""
    return "white" if is_dark(cell) else INK


def label_cells(ax: Axes, values: Floats, colours: ScalarMappable) -> None:
    """Write each cell's percentage on it, in an ink that stands out from its colour."""
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            number = f"{value:z.1%}".replace("-", "\N{MINUS SIGN}")
            ink = ink_on(colours.to_rgba(np.array([value]))[0])
            ax.text(column, row, number, color=ink, fontsize=font_size(7.5), ha="center", va="center")


def key(figure: Figure, axes: Iterable[Axes], colours: ScalarMappable, label: str) -> None:
    """The colour bar of a `scale` of improvement."""
    percent = PercentFormatter(1, decimals=0 if colours.get_clim()[1] >= 0.04 else None)
    above, below = ("blue", "red") if has_usual_map() else ("above 0", "below")
    colour_bar(
        figure, axes, colours, f"{label} ({above}: better; {below}: worse; grey: no estimate)", percent
    )


def colour_bar(
    figure: Figure,
    axes: Iterable[Axes],
    colours: ScalarMappable,
    label: str,
    numbers: Formatter | None = None,
) -> None:
    """A colour bar under the panels, of the same size in every figure."""
    bar = figure.colorbar(
        colours,
        ax=list(axes),
        location="bottom",
        extend="both",
        shrink=0.55,
        aspect=35,
        pad=0.1 / figure.get_figheight(),
        format=numbers,
        label=text(label, 110),
    )
    bar.ax.grid(False)
