"""A line for each of several ages, observed or projected (Boumezoued et al., 2019, figures 4, 20 and 21)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data import MortalityData
from mortbridge.data.selection import require_label
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import ordered_colours
from mortbridge.plots.facets import Panel, by_population
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import pick_ages, whole_name
from mortbridge.plots.projection.context import Context
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result

#: Age groups that are shown when none is named.
USUAL_COUNT = 5


def _has_rates(data: MortalityData) -> bool:
    return all(name in data for name in ("age", "year", "exposure"))


@figure_of("data", name="ages", only_if=_has_rates)
def observed_ages(data: MortalityData, ages: Any = None, cause: str | None = None) -> Figure:
    """The rate over the years at each of `ages`, of one `cause` or of all together."""
    groups = _groups(data, ages)
    cause, subject = _subject(data, cause)
    rate = marks.PER * data.rate.sel(age=list(groups))
    rate = rate.sum("cause", skipna=False) if cause is None else rate.sel(cause=cause)
    figure, grid = by_population(f"Death rates by age: {subject}", rate.to_dataset(name="rate"), 4.0)
    shades = ordered_colours(list(groups.values()))
    entries = {}
    for ax, _, part in grid:
        for (age, name), shade in zip(groups.items(), shades, strict=True):
            own = part["rate"].sel(age=age)
            entries[name] = marks.line(ax, own.where(own > 0), shade)
        marks.along(ax, part["year"])
    _log_rates(figure, grid, zeros=bool((rate == 0).any()))
    legend_below(figure, entries)
    return figure


@figure_of("forecast", name="ages")
def projected_ages(
    forecast: Forecast,
    ages: Any = None,
    cause: str | None = None,
    data: MortalityData | None = None,
    beside: Mapping[str, Forecast] | None = None,
    label: str = "Central path",
) -> Figure:
    """The central path and quantiles at each of `ages`, after `data` and `beside` other forecasts' paths."""
    groups = _groups(forecast, ages)
    cause, subject = _subject(forecast, cause)
    context = Context(forecast, list(groups), [cause], data=data, beside=beside, label=label)
    figure, grid = by_population(f"Projected death rates by age: {subject}", context.rates, 4.0)
    shades = ordered_colours(list(groups.values()))
    entries: dict[str, Any] = {
        name: Line2D([], [], color=shade, lw=2.5) for name, shade in zip(groups.values(), shades, strict=True)
    }
    for ax, _, part in grid:
        for age, shade in zip(groups, shades, strict=True):
            entries |= context.draw(ax, part.sel(age=age), cause, shade, dots=shade)
        marks.along(ax, context.years)
    zeros = any((np.asarray(line.get_ydata()) == 0).any() for panel in grid for line in panel.ax.lines)
    _log_rates(figure, grid, zeros)
    legend_below(figure, entries)
    return figure


def _log_rates(figure: Figure, grid: list[Panel], zeros: bool) -> None:
    marks.log_scale(grid[0].ax)
    figure.supylabel(f"{marks.RATE}\n(log scale{'; zeros are left out' if zeros else ''})")


def _groups(result: Result, ages: Any) -> dict[int, str]:
    """The named age groups, or a few spread evenly over the adult ones."""
    if ages is None:
        known = result["age"].values
        adult = known[(known >= 30) & (known < 90)]
        known = adult if adult.size >= USUAL_COUNT else known
        ages = known[np.linspace(0, known.size - 1, USUAL_COUNT).round().astype(int)]
    return {age: name.capitalize() for age, name in pick_ages(result.dataset, ages).items()}


def _subject(result: Result, cause: str | None) -> tuple[str | None, str]:
    """The one cause that is drawn, or None for the sum of them, and its name in the title."""
    if cause is None and result["cause"].size > 1:
        return None, whole_name(result)
    cause = result["cause"].item() if cause is None else require_label(result.dataset, "cause", cause)
    return cause, str(cause)
