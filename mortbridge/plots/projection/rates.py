"""Projected rates and shares, for any forecast."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mortbridge.data.mortality_data import ALL_CAUSES, MortalityData, require_data
from mortbridge.errors import ArgumentError
from mortbridge.plots import marks
from mortbridge.plots.catalogue import figure_of
from mortbridge.plots.colours import series_colour
from mortbridge.plots.facets import by_population, by_subject
from mortbridge.plots.layout import legend_below
from mortbridge.plots.picking import MOST, pick_age, pick_causes, same_population, whole_name
from mortbridge.plots.style import INK
from mortbridge.projection.core.result import Forecast

USUAL_AGE = 65


@figure_of("forecast", name="fan", default=True)
def fan(
    forecast: Forecast,
    causes: Any = None,
    age: Any = None,
    data: MortalityData | None = None,
    most: int = MOST,
    total: bool | None = None,
) -> Figure:
    """The central path and quantiles at one `age`, after the rates observed in `data`.

    The sum of all causes comes first, unless `causes` are named; `total` overrules that.
    """
    age, ages = pick_age(forecast.dataset, age, USUAL_AGE)
    names = [name for name in ("rate", "rate_quantile", "total_quantile") if name in forecast]
    rates = marks.PER * forecast.dataset[names].sel(age=age)
    shown = pick_causes(forecast, causes, most, rates["rate"])
    whole = whole_name(forecast)
    summed = (causes is None if total is None else total) and rates.sizes["cause"] > 1
    history = None if data is None else marks.PER * _history(forecast, data, age)
    figure, grid = by_subject(
        f"Projected death rates at {ages}{shown.remark}",
        rates,
        [whole, *shown.causes] if summed else shown.causes,
    )
    entries: dict[str, Any] = {"Central path": Line2D([], [], color=INK)}
    for ax, cause, part in grid:
        shade = shown.colours.get(cause) or series_colour(cause, INK)
        marks.line(ax, _of(part["rate"], cause), shade)
        if "rate_quantile" in part:
            own = cause in shown.colours
            bands = part["rate_quantile"].sel(cause=cause) if own else part["total_quantile"]
            entries |= marks.fan(ax, bands, shade)
        years = part["year"]
        if history is not None and (cause in history["cause"] or cause not in shown.colours):
            marks.line(ax, _of(same_population("data", history, part), cause), INK, **marks.OBSERVED)
            entries["Observed"] = Line2D([], [], **marks.OBSERVED)
        if history is not None:
            years = xr.concat([history["year"], years], "year")
        marks.along(ax, years, named=False)
        ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
        marks.plain_numbers(ax)
    figure.supylabel(marks.RATE)
    legend_below(figure, entries)
    return figure


@figure_of("forecast", name="shares")
def shares(forecast: Forecast, causes: Any = None, age: Any = None, most: int = MOST) -> Figure:
    """Each cause's share of deaths on the central path, at one `age` or in the last known population."""
    if age is None:
        deaths = (forecast["rate"] * forecast["jump_off_exposure"].fillna(0)).sum("age", min_count=1)
        where = f"in a population with the ages of {forecast.jump_off_year}"
    else:
        age, ages = pick_age(forecast.dataset, age)
        deaths = forecast["rate"].sel(age=age, drop=True)
        where = f"at {ages}"
    shown = pick_causes(forecast, causes, most, deaths)
    figure, grid = by_population(f"Projected shares of deaths {where}", deaths.to_dataset(name="deaths"))
    for ax, _, part in grid:
        entries = marks.stack_shares(ax, part["deaths"], shown, marks.year_edges(part["year"]))
        ax.set_xlabel("Year")
    figure.supylabel("Share of deaths (%)")
    legend_below(figure, entries)
    return figure


def _of(rate: xr.DataArray, cause: str) -> xr.DataArray:
    return rate.sel(cause=cause) if cause in rate["cause"] else rate.sum("cause", skipna=False)


def _history(forecast: Forecast, data: Any, age: int) -> xr.DataArray:
    """The observed rates of the forecast's causes. Only a new cause may be absent from the data."""
    data = require_data("The option data", data)
    causes = forecast["cause"].values.tolist()
    data = data.total() if causes == [ALL_CAUSES] else data
    shared = [cause for cause in causes if cause in data.causes]
    if len(shared) < min(len(causes), len(data.causes)) or (
        len(shared) < len(causes) and forecast.kind != "scenario"
    ):
        raise ArgumentError("data lacks some of the forecast's causes. Group its causes in the same way.")
    if age not in data["age"] or data["width"].sel(age=age) != forecast["width"].sel(age=age):
        raise ArgumentError(f"data lacks the forecast's age group at {age}. Group its ages in the same way.")
    return data.rate.sel(cause=shared, age=age)
