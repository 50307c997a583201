"""Life expectancy, survival and annuities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mortbridge.data.selection import require_labels
from mortbridge.demography.period_tables import LifeTable
from mortbridge.errors import ArgumentError, require_choice, require_type
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import colour, ordered_colours, series_colour
from mortbridge.plots.facets import by_population
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import pick_age, same_population
from mortbridge.plots.style import INK
from mortbridge.results import Result


def _by_year(table: LifeTable) -> bool:
    return "year" in table["e"].dims


@figure_of("life_table", name="expectancy", default=_by_year)
def expectancy(
    table: LifeTable,
    age: Any = None,
    observed: LifeTable | None = None,
    beside: Mapping[str, LifeTable] | None = None,
    label: str | None = None,
) -> Figure:
    """Life expectancy at `age` with its interval or fan, after the `observed` and `beside` other tables'.

    `label` names this table's line in the legend.
    """
    if not _by_year(table):
        raise ArgumentError("This life table is not by year. Use plot('expectancy_by_age').")
    start = pick_age(table.dataset, age)[0]
    if age is not None:
        require_choice("age", age, table["age"].values.tolist())
    require_type("The option beside", beside or {}, Mapping, "a dict of life tables by name")
    others = {str(name): _at("beside", other, start) for name, other in (beside or {}).items()}
    past = None if observed is None else _at("observed", observed, start)
    own = _at("This table", table, start)
    for given in [*(beside or {}).values(), observed]:
        if given is not None and _last_age(given) != _last_age(table):
            raise ArgumentError(
                "These life tables count years up to different ages. Use one closure for all."
            )
    figure, grid = by_population(
        f"Period life expectancy at {f'age {start}' if start else 'birth'}{_about(table)}", own
    )
    label = label or ("Central path" if "e_quantile" in own else "This life table")
    if {label, "Observed"} & set(others):
        raise ArgumentError(f"The names in beside must differ from {label!r} and 'Observed'.")
    for ax, _, part in grid:
        shade = colour(0, label)
        entries: dict[str, Any] = {label: marks.line(ax, part["e"], shade, lw=1.8)}
        if "e_quantile" in part:
            entries |= marks.fan(ax, part["e_quantile"], shade, key=shade)
        entries |= _interval(ax, table, part, shade)
        for place, (name, other) in enumerate(others.items(), 1):
            rival = same_population("beside", other, part)
            style = marks.LINES[place % len(marks.LINES)]
            entries[name] = marks.line(ax, rival["e"], colour(place, name), ls=style, lw=1.8)
            if "e_quantile" in rival and rival.sizes["quantile"] > 1 and len(others) == 1:
                low, high = 100 * rival["quantile"].values[[0, -1]]
                for end in (0, -1):
                    edge = marks.line(ax, rival["e_quantile"].isel(quantile=end), colour(place, name), lw=0.7)
                entries[f"{name}: {low:g}% and {high:g}%"] = edge
        if past is not None:
            entries["Observed"] = marks.line(
                ax, same_population("observed", past, part)["e"], INK, **marks.OBSERVED
            )
        drawn = [one["year"] for one in (own, past, *others.values()) if one is not None]
        marks.along(ax, xr.concat(drawn, "year"))
    figure.supylabel("Years")
    if len(entries) > 1:
        legend_below(figure, entries)
    return figure


@figure_of("life_table", name="survival", default=True)
def survival(table: LifeTable, years: Any = None) -> Figure:
    """Survivors to each age in these `years`; by default the first, the middle and the last."""
    title = f"Survivors of 100 people at age {table['age'].values[0]}{_about(table)}"
    figure, grid = by_population(title, table.dataset[["l"]])
    entries: dict[str, Any] = {}
    for ax, _, part in grid:
        for name, shade, alive in _years(table, 100 * part["l"], years):
            entries[name] = marks.line(ax, alive, shade)
        marks.along(ax, part["age"])
        ax.set_ylim(0, 102)
    figure.supylabel("Survivors (%)")
    if any(entries):
        legend_below(figure, entries)
    return figure


@figure_of("life_table", name="expectancy_by_age")
@figure_of("cohort_life_table", name="expectancy", default=True)
def expectancy_by_age(table: LifeTable, years: Any = None) -> Figure:
    """The years left at each age in these `years`, or for a cohort with its quantiles."""
    figure, grid = by_population(f"Remaining life expectancy by age{_about(table)}", table.dataset)
    entries: dict[str, Any] = {}
    for ax, _, part in grid:
        for name, shade, left in _years(table, part["e"], years):
            entries[name or "Central path"] = marks.line(ax, left, shade)
        if "e_quantile" in part and not _by_year(table):
            entries |= marks.fan(ax, part["e_quantile"], shade, key=shade)
        marks.along(ax, part["age"])
    grid[0].ax.set_ylim(bottom=0)
    figure.supylabel("Years")
    if _by_year(table) or len(entries) > 1:
        legend_below(figure, entries)
    return figure


@figure_of("annuity", name="values", default=True)
def annuity_values(result: Result) -> Figure:
    """The value at each age on the central path, with a bar between each pair of quantiles."""
    options = result.options
    ages = result["age"].values
    title = result.heading()
    if options["deferral"]:
        title += f", deferred {options['deferral']} years"
    if options["term"]:
        title += f", for at most {options['term']} years"
    figure, grid = by_population(title, result.dataset)
    shade = colour(0, "Central path")
    width = 0.5 * min(np.diff(np.unique(ages)), default=1)
    for ax, _, part in grid:
        entries: dict[str, Any] = {
            "Central path": marks.line(
                ax, part["value"], series_colour("Central path", INK), marker="o", ms=3.5, ls=""
            )
        }
        for label, low, high, opacity in (
            marks.bands(part["value_quantile"]) if "value_quantile" in part else ()
        ):
            ax.bar(ages, high - low, width, low, color=shade, alpha=marks.LAYER, lw=0)
            entries[label] = Patch(color=shade, alpha=opacity, lw=0)
        ax.use_sticky_edges = False
        marks.along(ax, part["age"])
        ax.set_xlim(ages.min() - 2 * width, ages.max() + 2 * width)
    figure.supylabel("Present value")
    if len(entries) > 1:
        legend_below(figure, entries)
    return figure


def _interval(ax: Axes, table: LifeTable, part: xr.Dataset, shade: str) -> dict[str, Patch]:
    """Shade the interval of an observed life expectancy by year, and return the legend's entry."""
    if "e_lower" not in part:
        return {}
    if part.sizes["year"] == 1:
        ax.vlines(part["year"], part["e_lower"], part["e_upper"], color=shade, alpha=0.3, lw=7)
    else:
        ax.fill_between(part["year"], part["e_lower"], part["e_upper"], color=shade, alpha=0.3, lw=0)
    return {f"{100 * table.options['level']:g}% interval": Patch(color=shade, alpha=0.3, lw=0)}


def _years(table: LifeTable, column: xr.DataArray, years: Any) -> list[tuple[str, Any, xr.DataArray]]:
    """The name, colour and values of each curve by age."""
    if not _by_year(table):
        if years is not None:
            raise ArgumentError("This life table is not by year. Leave out years=.")
        return [("", colour(0, "Central path"), column)]
    known = table["year"].values.tolist()
    usual = sorted({known[0], known[len(known) // 2], known[-1]})
    chosen = usual if years is None else require_labels(column, "year", years) or usual
    shades = ordered_colours([str(year) for year in chosen])
    return [(str(year), shade, column.sel(year=year)) for year, shade in zip(chosen, shades, strict=True)]


def _at(option: str, table: Any, age: int) -> xr.Dataset:
    require_type(f"The option {option}", table, LifeTable, "a life table from mb.life_table")
    if age not in table["age"] or not _by_year(table):
        raise ArgumentError(f"{option} has no life expectancy by year at age {age}. Use the same ages.")
    return table.dataset[[name for name in ("e", "e_lower", "e_upper", "e_quantile") if name in table]].sel(
        age=age, drop=True
    )


def _last_age(table: LifeTable) -> float:
    return float(table["age"].values[-1] + table["width"].values[-1])


def _about(table: LifeTable) -> str:
    """What sets the table apart from a period table of all causes and the whole of life."""
    options = table.options
    removed = table.options.get("without") or []
    parts = [f"for those aged {options['age']} in {options['year']}"] if "year" in options else []
    if np.isfinite(_last_age(table)):
        parts.append(f"up to age {_last_age(table):g} only")
    if removed:
        parts.append(f"without {removed[0] if len(removed) == 1 else f'{len(removed)} causes'}")
    return "".join(f", {part}" for part in parts)
