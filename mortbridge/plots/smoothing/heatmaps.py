"""Heatmaps of improvement by age and year (Villegas et al., 2021, section 4.3)."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mortbridge.arrays import Floats
from mortbridge.errors import DataError
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.layout import panels, populations
from mortbridge.plots.marks import age_edges, year_edges
from mortbridge.plots.shading import key, scale, shade
from mortbridge.plots.smoothing.choice import MOST_PANELS, chosen_causes, panel_title, with_population
from mortbridge.plots.style import font_size, small_ticks, title_size, width
from mortbridge.results import Result

TALLEST_PANEL = 5.5


@figure_of("surface", name="heatmaps", default=True)
def heatmaps(surface: Result, causes: Any = None, cap: float = 0.08) -> Figure:
    """A panel for each cause and population, with square cells so that cohorts run at 45 degrees."""
    if surface["year"].size < 2:
        raise DataError("A heatmap of improvement needs at least two years. Smooth data with more.")
    parts = list(populations(surface["improvement"].isel(year=slice(1, None))))
    shown, others = chosen_causes(surface, causes, MOST_PANELS // len(parts))
    ages, years = age_edges(surface.dataset), year_edges(surface["year"])[1:]
    shape = np.ptp(ages) / np.ptp(years)
    count = len(shown) * len(parts)
    most = 6 if shape > 1.5 and count > 8 else 4
    columns = min(count, len(parts) * math.ceil(count / math.ceil(count / most) / len(parts)))
    characters = 108 // columns
    titles = [panel_title(cause, name, surface, characters) for cause in shown for name, _ in parts]
    height = min(shape * max((width() - 0.6) / columns - 0.22, 0.3), TALLEST_PANEL)
    ticks = _year_ticks(years, height / shape)
    height += 0.3 + 0.16 * max(title.count("\n") for title in titles)
    title = with_population("Smooth mortality improvement by age and year", surface) + others
    figure, axes = panels(title, count, columns, height, sharex=True, sharey=True)
    figure.set_figheight(figure.get_figheight() + 0.7)
    colours = scale(cap)
    cells = (part.sel(cause=cause).transpose("age", "year").values for cause in shown for _, part in parts)
    for ax, name, values in zip(axes, titles, cells, strict=True):
        shade(ax, years, ages, values, colours)
        ax.set_aspect("equal")
        ax.set_title(name, fontsize=title_size(8 if columns > 3 else 9.5), loc="center")
        ax.tick_params(labelbottom=True)
        small_ticks(ax)
        ax.set_xticks(ticks)
        if np.isnan(values).all():
            ax.text(0.5, 0.5, "no estimate", ha="center", fontsize=font_size(8), transform=ax.transAxes)
    for ax in axes[::columns]:
        ax.set_ylabel("Age")
    key(figure, axes, colours, "Improvement a year")
    return figure


@figure_of("surface", name="heatmap")
def heatmap(surface: Result, cause: str | None = None, cap: float = 0.08) -> Figure:
    """One cause at full size; by default the one with most deaths."""
    return heatmaps(surface, chosen_causes(surface, cause, 1)[0], cap)


def _year_ticks(bounds: Floats, inches: float) -> list[int]:
    """Round years that do not touch in a panel of this width. matplotlib's locators keep at least two."""
    least = font_size(0.42) * np.ptp(bounds) / inches
    step = next((step for step in (1, 2, 5, 10, 20, 30, 50) if step >= least), 100)
    grain = min(step, 10)
    ticks = range(grain * math.ceil(bounds[0] / grain), math.floor(bounds[-1]) + 1, step)
    return list(ticks) or [round(float(np.mean(bounds)))]
