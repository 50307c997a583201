"""Life expectancy and survival."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.demography.life_table import LifeTable
from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import BLUE, colour
from mortbridge.plots.facets import by_population
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import pick_age, same_population
from mortbridge.plots.style import INK


def _time(table: LifeTable) -> str | None:
    return next((dim for dim in ("year", "cohort") if dim in table["e"].dims), None)


@figure_of("life_table", name="expectancy", default=lambda table: _time(table) is not None)
def expectancy(
    table: LifeTable,
    age: Any = None,
    observed: LifeTable | None = None,
    beside: Mapping[str, LifeTable] | None = None,
    label: str | None = None,
) -> Figure:
    """Life expectancy at `age` with its quantiles, after the `observed` and `beside` other tables'.

    `label` names this table's line in the legend.
    """
    time = _time(table)
    if time is None:
        raise ArgumentError("This life table has no years. Use plot('survival').")
    start = pick_age(table.dataset, age)[0]
    if age is not None:
        require_choice("age", age, table["age"].values.tolist())
    require_type("The option beside", beside or {}, Mapping, "a dict of life tables by name")
    others = {str(name): _at("beside", other, start, time) for name, other in (beside or {}).items()}
    past = None if observed is None else _at("observed", observed, start, time)
    own = _at("This table", table, start, time)
    figure, grid = by_population(_title(table, start, time), own)
    label = label or ("Central path" if "e_quantile" in own else "This life table")
    for ax, _, part in grid:
        entries: dict[str, Any] = {label: marks.line(ax, part["e"], BLUE, lw=1.8)}
        if "e_quantile" in part:
            bands = marks.fan(ax, part["e_quantile"], BLUE)
            for patch in bands.values():
                patch.set_color(BLUE)
            entries |= bands
        for place, (name, other) in enumerate(others.items(), 1):
            rival, style = same_population("beside", other, part), marks.LINES[place % len(marks.LINES)]
            entries[name] = marks.line(ax, rival["e"], colour(place), ls=style, lw=1.8)
            if "e_quantile" in rival and rival.sizes["quantile"] > 1 and len(others) == 1:
                low, high = 100 * rival["quantile"].values[[0, -1]]
                for end in (0, -1):
                    edge = marks.line(ax, rival["e_quantile"].isel(quantile=end), colour(place), lw=0.7)
                entries[f"{name}: {low:g}% and {high:g}%"] = edge
        if past is not None:
            entries["Observed"] = marks.line(
                ax, same_population("observed", past, part)["e"], INK, **marks.OBSERVED
            )
        drawn = [one[time] for one in (own, past, *others.values()) if one is not None]
        marks.along(ax, xr.concat(drawn, time))
    grid[0].ax.set_ylabel("Years")
    if len(entries) > 1:
        legend_below(figure, entries)
    return figure


@figure_of("life_table", name="survival", default=True)
def survival(table: LifeTable, years: Any = None) -> Figure:
    """Survivors to each age in these `years` (or years of birth); by default the first, middle and last."""
    time = _time(table)
    labels = table[time].values.tolist() if time else [None]
    if years is None:
        years = sorted({labels[0], labels[len(labels) // 2], labels[-1]})
    years = np.atleast_1d(years).tolist()
    for year in years or [years]:
        require_choice("years", year, labels)
    shades = mpl.colormaps["viridis"](np.linspace(0.75, 0.1, len(years)))
    title = f"Survivors of 100 people at age {table['age'].values[0]}{_without(table)}"
    figure, grid = by_population(title, table.dataset[["l"]])
    entries: dict[str, Line2D] = {}
    for ax, _, part in grid:
        for year, shade in zip(years, shades, strict=True):
            alive = 100 * (part["l"].sel({time: year}) if time else part["l"])
            entries[f"Born in {year}" if time == "cohort" else str(year)] = marks.line(ax, alive, shade)
        marks.along(ax, part["age"])
        ax.set_ylim(0, 102)
    grid[0].ax.set_ylabel("Survivors (%)")
    if time:
        legend_below(figure, entries)
    return figure


def _at(option: str, table: Any, age: int, time: str) -> xr.Dataset:
    require_type(f"The option {option}", table, LifeTable, "a life table from mb.life_table")
    if age not in table["age"] or time not in table["e"].dims:
        raise ArgumentError(f"{option} has no life expectancy at age {age} by {time}. Use the same ages.")
    return table.dataset[[name for name in ("e", "e_quantile") if name in table]].sel(age=age, drop=True)


def _title(table: LifeTable, age: int, time: str) -> str:
    where = "at birth" if age == 0 else f"at age {age}"
    if table.options.get("closure") == "temporary":
        where += f", counting the years before age {table['age'].values[-1] + table['width'].values[-1]:g}"
    return f"{'Cohort' if time == 'cohort' else 'Period'} life expectancy {where}{_without(table)}"


def _without(table: LifeTable) -> str:
    removed = table.options.get("without") or []
    return f", without {removed[0] if len(removed) == 1 else f'{len(removed)} causes'}" if removed else ""
