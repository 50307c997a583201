"""One forecast against another: scenarios, and by cause against all causes (Boumezoued et al., 2019)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mortbridge.errors import require_choice
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import POOLED, colour, ordered_colours
from mortbridge.plots.facets import Panel, by_population, name_rows
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, pick_age, pick_causes, pick_label
from mortbridge.plots.style import GREY, INK, font_size, tick_size
from mortbridge.results import Result

_YEARLY = "Months a year"


@figure_of("scenario_comparison", name="months", default=True)
def months(result: Result, year: Any = None) -> Figure:
    """The months of life expectancy that each scenario adds at each age in `year`, by default the last."""
    year = pick_label(result.dataset, "year", year)
    ages = result["age"].values.tolist()
    names = [f"At age {age}" for age in ages]
    colours = dict(zip(names, ordered_colours(names), strict=True))
    title = f"Months of life expectancy over the base forecast in {year}"
    values = result["months"].sel(year=year, drop=True).transpose(..., "scenario", "age")
    return _grouped_bars(title, values, result["scenario"].values.tolist(), colours, unit="Months", digits=1)


@figure_of("scenario_comparison", name="months_by_year")
def months_by_year(result: Result, age: Any = None) -> Figure:
    """The months that each scenario adds over the years at one `age`, by default the first."""
    age = pick_label(result.dataset, "age", age, 0)
    title = f"Life expectancy at {age or 'birth'} over the base forecast"
    figure, grid = by_population(title, result.dataset.sel(age=age, drop=True))
    entries = {}
    for ax, _, part in grid:
        for rank, name in enumerate(part["scenario"].values.tolist()):
            style = marks.LINES[rank % len(marks.LINES)]
            entries[name] = marks.line(ax, part["months"].sel(scenario=name), colour(rank, name), ls=style)
        marks.along(ax, part["year"])
        marks.zero_line(ax)
    figure.supylabel("Months")
    legend_below(figure, entries)
    return figure


@figure_of("pessimism", name="gains", default=True)
def gains(result: Result) -> Figure:
    """The life expectancy gained each year by the forecast by cause, beside the all-cause forecast's."""
    ages = result.options["ages"]
    values = result["gain"].sel(age=ages, model=["by cause", "all causes"]).transpose(..., "age", "model")
    colours = {
        name: colour(rank, name) for rank, name in enumerate(["Forecast by cause", "All-cause forecast"])
    }
    title = f"Life expectancy gained each year up to {result['year'].values[-1]}"
    return _grouped_bars(title, values, [f"At age {age}" for age in ages], colours, unit=_YEARLY, digits=2)


@figure_of("pessimism", name="ratio")
def ratio(result: Result) -> Figure:
    """The sum of the causes' rates over the all-cause forecast's, each relative to its own jump-off."""
    ages = result.options["ages"]
    figure, grid = by_population(
        "Pessimism ratio: rates by cause over the all-cause forecast's, from 1 at the jump-off",
        result.dataset,
    )
    names = [pick_age(result.dataset, age)[1].capitalize() for age in ages]
    entries = {}
    for ax, _, part in grid:
        for age, name, shade in zip(ages, names, ordered_colours(names), strict=True):
            entries[name] = marks.line(ax, part["ratio"].sel(age=age), shade, lw=1.2)
        entries["All ages"] = marks.line(ax, part["overall_ratio"], INK, lw=2.2, ls="--")
        ax.axhline(1, color=GREY, lw=0.7)
        marks.along(ax, part["year"])
    figure.supylabel("Ratio (above 1: gloomier by cause)")
    legend_below(figure, entries)
    return figure


@figure_of("pessimism", name="causes")
def causes_of_gap(result: Result, causes: Any = None, age: Any = None, most: int = MOST) -> Figure:
    """Each cause's part of the gap in yearly gains at one `age`, by default the first."""
    age = result.options["ages"][0] if age is None else age
    require_choice("age", age, result.options["ages"])
    dataset = result.dataset[["contribution", "gap"]].sel(age=age, drop=True)
    shown = pick_causes(result, causes, most, dataset["contribution"])
    mean = dataset["contribution"].mean([dim for dim in dataset.dims if dim != "cause"])
    named = sorted(shown.causes, key=lambda cause: float(mean.sel(cause=cause)))
    rest = dataset.sizes["cause"] - len(named)
    labels = [*named, "The whole gap"]
    shades = [*(shown.colours[cause] for cause in named), INK]
    if rest:
        labels.insert(-1, f"The other {rest}")
        shades.insert(-1, POOLED)
    names, height = name_rows(labels)
    title = f"Causes behind the gap in life expectancy at {age or 'birth'}: by cause less all-cause forecast"
    figure, grid = by_population(title, dataset, 0.8 + height)
    for ax, _, part in grid:
        parts = part["contribution"]
        others = [parts.drop_sel(cause=named).values.sum()] if rest else []
        values = np.array([*parts.sel(cause=named).values, *others, float(part["gap"])])
        _bars(ax, np.arange(len(labels)), values, thickness=0.75, shades=shades, digits=2)
    _frame(grid, names, _YEARLY)
    return figure


def _grouped_bars(
    title: str, values: xr.DataArray, rows: Sequence[str], colours: Mapping[str, str], unit: str, digits: int
) -> Figure:
    """A group of bars for each row. The last two dimensions of `values` are the rows and the colours."""
    names, height = name_rows(rows)
    height = max(height, len(rows) * (0.12 + 0.19 * len(colours)))
    figure, grid = by_population(title, values.to_dataset(name="value"), 0.8 + height)
    thickness = 0.8 / len(colours)
    for ax, _, part in grid:
        for place, shade in enumerate(colours.values()):
            at = np.arange(len(rows)) - 0.4 + thickness * (place + 0.5)
            _bars(
                ax,
                at,
                part["value"].values[:, place],
                thickness=0.92 * thickness,
                shades=shade,
                digits=digits,
            )
    _frame(grid, names, unit)
    legend_below(figure, {name: Patch(color=shade) for name, shade in colours.items()})
    return figure


def _bars(ax: Axes, at: np.ndarray, values: np.ndarray, thickness: float, shades: Any, digits: int) -> None:
    values = np.where(np.isfinite(values), values, np.nan)
    bars = ax.barh(at, values, thickness, color=shades)
    ax.bar_label(bars, [marks.signed(value, digits) for value in values], padding=2, fontsize=font_size(7.5))


def _frame(grid: Sequence[Panel], names: Sequence[str], unit: str) -> None:
    """Name the rows, and leave room for the numbers at the ends of the bars."""
    low = min(0, *(panel.ax.dataLim.x0 for panel in grid))
    high = max(0, *(panel.ax.dataLim.x1 for panel in grid))
    room = (0.14 if len(grid) == 1 else 0.5 if len(grid) == 3 else 0.27) * ((high - low) or 1)
    for ax, _, _ in grid:
        ax.set_yticks(range(len(names)), names, fontsize=tick_size())
        ax.set(xlim=(low - room if low < 0 else low, high + room), ylim=(len(names) - 0.5, -0.5), xlabel=unit)
        ax.axvline(0, color=INK, lw=0.7)
        ax.locator_params(axis="x", nbins=3 if len(grid) == 3 else 4)
        ax.grid(False, axis="y")
