"""Observed rates and shares by cause (Boumezoued et al., 2019)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mortbridge.data import MortalityData
from mortbridge.data.selection import is_single
from mortbridge.errors import require_flag
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import series_colour
from mortbridge.plots.facets import by_population, by_subject, cause_legend, name_rows, share_scales
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, Shown, pick_age, pick_ages, pick_causes, pick_label, whole_name
from mortbridge.plots.style import INK, tick_size


def _varies(data: MortalityData, dim: str) -> bool:
    return data.dataset.sizes.get(dim, 1) > 1


@figure_of("data", name="rates_by_year", default=lambda data: _varies(data, "year"))
def rates_by_year(
    data: MortalityData, causes: Any = None, age: Any = None, most: int = MOST, total: bool = False
) -> Figure:
    """Each cause's rate over the years at one `age` or in a panel for each of a list, or else its crude rate.

    `total` adds the sum of all causes.
    """
    if is_single(age):
        return _rates(data, "year", *_by_year(data, age), causes, most=most, total=total)
    data.require("A figure by year at several ages", "age", "year")
    ages = pick_ages(data.dataset, age)
    cells = data.dataset.sel(age=list(ages))
    return _rates(data, "year", cells, "", causes, most=most, total=total, ages=ages)


@figure_of("data", name="rates_by_age", default=lambda data: _varies(data, "age"))
def rates_by_age(
    data: MortalityData, causes: Any = None, year: Any = None, most: int = MOST, total: bool = False
) -> Figure:
    """Each cause's rate over the ages in one `year`, by default the last. `total` adds their sum."""
    return _rates(data, "age", *_by_age(data, year), causes, most=most, total=total)


@figure_of("data", name="shares_by_year")
def shares_by_year(data: MortalityData, causes: Any = None, age: Any = None, most: int = MOST) -> Figure:
    """Each cause's share of the deaths in each year, at one `age` or at all."""
    return _shares(data, "year", *_by_year(data, age), causes, most)


@figure_of("data", name="shares_by_age")
def shares_by_age(data: MortalityData, causes: Any = None, year: Any = None, most: int = MOST) -> Figure:
    """Each cause's share of the deaths at each age in one `year`, by default the last."""
    return _shares(data, "age", *_by_age(data, year), causes, most)


@figure_of("data", name="deaths", default=True)
def deaths(data: MortalityData, causes: Any = None, most: int = 20) -> Figure:
    """Each cause's deaths over all ages and years."""
    shown = pick_causes(data, causes, most)
    totals = data.dataset[["deaths"]].sum([dim for dim in ("age", "year") if dim in data], min_count=1)
    rows = np.arange(len(shown.causes))
    names, height = name_rows(shown.causes)
    figure, grid = by_population(f"Deaths by cause{shown.remark}", totals, 0.8 + height)
    for ax, _, part in grid:
        ax.barh(rows, part["deaths"].sel(cause=shown.causes), color=list(shown.colours.values()))
        ax.set_yticks(rows, names, fontsize=tick_size())
        ax.set(ylim=(rows.size - 0.4, -0.6), xlabel="Deaths")
        ax.locator_params(axis="x", nbins=2 if len(grid) > 1 else 5)
        ax.xaxis.set_major_formatter("{x:,.10g}")
        ax.grid(False, axis="y")
    return figure


def _by_year(data: MortalityData, age: Any) -> tuple[xr.Dataset, str]:
    data.require("A figure by year" if age is None else "A figure by year at one age", "year")
    if age is not None or data.dataset.sizes.get("age") == 1:
        data.require("A figure at one age", "age")
        age, name = pick_age(data.dataset, age)
        return data.dataset.sel(age=age, drop=True), f" at {name}"
    if "age" not in data:
        return data.dataset, ""
    # An age that no year has, such as one pooled with the open group, must not blank every year.
    cells = data.dataset.where(data["deaths"].notnull().any(["cause", "year"]), 0)
    ages = data["age"].values
    top = data["age"].values[-1] + data["width"].values[-1] - 1
    span = f"{ages[0]} to {top:g}" if np.isfinite(top) else f"{ages[0]} and over"
    pooled = "all ages" if span == "0 and over" else f"ages {span}"
    return cells.sum("age", skipna=False), f", {pooled} together"


def _by_age(data: MortalityData, year: Any) -> tuple[xr.Dataset, str]:
    needs = ["age"] if year is None else ["age", "year"]
    data.require("A figure by age", *needs)
    if "year" not in data:
        return data.dataset, ""
    year = pick_label(data.dataset, "year", year)
    return data.dataset.sel(year=year, drop=True), f" in {year}"


def _size(cells: xr.Dataset, dim: str) -> xr.DataArray:
    """Peak or mean shares, so that a cause of one year or of the young alone is not pooled with the rest."""
    total = cells["deaths"].sum("cause")
    share = (cells["deaths"] / total.where(total > 0)).fillna(0)
    return share.max(dim) if dim == "year" else share.mean(dim)


def _rates(
    data: MortalityData,
    dim: str,
    cells: xr.Dataset,
    where: str,
    causes: Any,
    *,
    most: int,
    total: bool,
    ages: dict[int, str] | None = None,
) -> Figure:
    shown = pick_causes(data, causes, most, _size(cells, dim))
    exposed = "exposure" in cells
    values = cells["deaths"]
    if exposed:
        values = marks.PER * values / cells["exposure"].where(cells["exposure"] > 0)
    if require_flag("total", total) and len(data.causes) > 1:
        whole = whole_name(data)
        values = xr.concat([values, values.sum("cause", skipna=False).expand_dims(cause=[whole])], "cause")
        shown = Shown(shown.colours | {whole: series_colour(whole, INK)}, shown.remark)
    crude = where.endswith("together")
    subject = "Deaths" if not exposed else "Crude death rates" if crude else "Death rates"
    title = f"{subject} by cause{where}{shown.remark}"
    positive = values.where(values > 0).to_dataset(name="value")
    if ages is None:
        figure, grid = by_population(title, positive, 4.0)
    else:
        starts = {name.capitalize(): age for age, name in ages.items()}
        figure, grid = by_subject(title, positive, list(starts), 2.4)
        grid = [panel._replace(part=panel.part.sel(age=starts[panel.subject])) for panel in grid]
    for ax, _, part in grid:
        for cause, shade in shown.colours.items():
            marks.line(ax, part["value"].sel(cause=cause), shade)
        marks.along(ax, part[dim], named=ages is None)
    if ages is None:
        marks.log_scale(grid[0].ax)
    else:
        share_scales(grid)
        for panel in grid:
            marks.log_scale(panel.ax)
    gaps = "; zeros are left out" if (values.sel(cause=shown.causes) == 0).any() else ""
    figure.supylabel(f"{marks.RATE if exposed else 'Deaths'}\n(log scale{gaps})")
    cause_legend(figure, shown)
    return figure


def _shares(data: MortalityData, dim: str, cells: xr.Dataset, where: str, causes: Any, most: int) -> Figure:
    shown = pick_causes(data, causes, most, _size(cells, dim))
    figure, grid = by_population(f"Shares of deaths by cause{where}", cells[["deaths"]])
    edges = marks.age_edges(cells) if dim == "age" else marks.year_edges(cells["year"])
    for ax, _, part in grid:
        entries = marks.stack_shares(ax, part["deaths"], shown, edges)
        ax.set_xlabel(dim.capitalize())
    figure.supylabel("Share of deaths (%)")
    legend_below(figure, entries)
    return figure
