"""Gains in life expectancy, and the gap between two populations, by cause."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mortbridge.axes import year_step
from mortbridge.data.ages import pool_ages
from mortbridge.data.selection import as_bounds
from mortbridge.decomposition.core.counts import as_bands
from mortbridge.decomposition.life_expectancy.results import LifeExpectancyChange, LifeExpectancyGap
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.decomposition.contributors import years_label
from mortbridge.plots.decomposition.stacks import Stacks, fifths, titled
from mortbridge.plots.layout import panels, populations, whole_ticks
from mortbridge.plots.picking import MOST
from mortbridge.results.labels import age_label

ROOM = 52


@figure_of(LifeExpectancyChange.kind, name="contributions", default=True)
def gains(
    result: LifeExpectancyChange,
    periods: Sequence[int] | None = None,
    bands: Sequence[int] | None = None,
    most: int = MOST,
) -> Figure:
    """The years gained in each period and in each age band; by default both are five years wide.

    `periods` are the years that bound them, and `bands` the lower bounds of ages.
    """
    years = result["year"].values
    years = np.insert(years, 0, years[0] - result.dataset.attrs["year_step"])
    if periods is None:
        inner = years[fifths(years)]
        inner = inner[(inner > years[0] + 2) & (inner < years[-1] - 2)]
        periods = (years if years.size <= 11 else np.union1d(inner, years[[0, -1]])).tolist()
    periods = as_bounds(periods, "periods", "[1985, 2000, 2015]")
    by_period = result.by_period(periods)["contribution"]
    during = result["contribution"].sel(year=slice(periods[0] + 1, periods[-1]))
    by_age, labels = in_age_bands(during.sum("year", skipna=False), bands)
    stacks = Stacks(result, by_period, most)
    rows = list(zip(populations(by_period), populations(by_age), strict=True))
    figure, axes = panels(result.heading(), 2 * len(rows), columns=2, height=3.0, sharey="col")
    for ((name, over_time), (_, over_age)), left, right in zip(rows, axes[::2], axes[1::2], strict=True):
        stacks.labelled_bars(left, over_time, over_time["period"].values.tolist(), ROOM)
        stacks.labelled_bars(right, over_age, labels, ROOM)
        left.set(title=titled(name, "by period"), ylabel=years_label(result))
        right.set(title=titled(name, f"by age, {periods[0]}-{periods[-1]}"), ylabel=years_label(result))
    stacks.legend(figure)
    return figure


@figure_of(LifeExpectancyGap.kind, name="contributions", default=True)
def gap(result: LifeExpectancyGap, bands: Sequence[int] | None = None, most: int = MOST) -> Figure:
    """The gap in each year, and by age band in the last that has one."""
    parts = result["contribution"]
    stacks = Stacks(result, parts, most)
    rows = list(populations(parts))
    axis = years_label(result)
    columns = 2 if parts.sizes.get("year", 1) > 1 else 1
    figure, axes = panels(result.heading(), columns * len(rows), columns=columns, height=3.0, sharey="col")
    for place, (name, part) in enumerate(rows):
        first = axes[columns * place]
        last = axes[columns * (place + 1) - 1]
        when = f", {result.last_year}" if "year" in part.dims else ""
        latest = part.sel(year=result.last_year) if "year" in part.dims else part
        stacks.labelled_bars(last, *in_age_bands(latest, bands), 2 * ROOM // columns)
        last.set(title=titled(name, f"by age{when}"), ylabel=axis)
        if columns == 2:
            years = part["year"].values
            stacks.bars(first, part.sum("age", skipna=False), years, year_step(years))
            first.set(title=titled(name, "by year"), ylabel=axis)
            whole_ticks(first)
    stacks.legend(figure)
    return figure


def in_age_bands(parts: xr.DataArray, bands: Sequence[int] | None) -> tuple[xr.DataArray, list[str]]:
    """The sums in bands with these lower bounds, by default about five years wide, and their names."""
    ages = parts["age"].values
    if bands is None:
        bands = (ages if ages.size <= 24 else ages[fifths(ages)]).tolist()
    pooled = pool_ages(parts.to_dataset(name="parts"), as_bands(bands))[0]["parts"]
    return pooled, [
        age_label(*group) for group in zip(pooled["age"].values, pooled["width"].values, strict=True)
    ]
