"""A base table in later years, which is a forecast like any other."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.demography.rates import ending_ages, male_share
from mortbridge.projection.base_tables.table_paths import CertainSource, TableSource
from mortbridge.projection.core.paths import Source
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result
from mortbridge.results.labels import NESTED
from mortbridge.results.nesting import nest_apart, unnest_apart
from mortbridge.results.tolerances import Tolerance, models

#: Starts the names of the forecast that is kept inside. It has ages, years and populations of its own.
INNER = "forecast"
#: The variables that tie the table to that forecast.
POSITION = f"table{NESTED}position"
KNOWN_Q = f"table{NESTED}q"
KNOWN_YEAR = f"table{NESTED}year"


class ProjectedTable(Forecast):
    """A base table under a scale or a forecast, as `mb.apply_scale` gives it.

    It has `q` by age and year, and the variables of every `Forecast`. Its jump-off year is the table's, and
    `jump_off_exposure` is the table's own stationary population.

    Examples:
        >>> table = mb.read_table({118: 0.5, 119: 0.5, 120: 1.0})
        >>> scale = mb.read_table({118: 0.01, 119: 0.0}, kind="improvement")
        >>> mb.apply_scale(table, scale, 2020)["q"].sel(year=2021).values.round(3).tolist()
        [0.495, 0.5, 1.0]
    """

    kind = "projected_table"
    title = "Base table with improvement"

    def key_figures(self) -> pd.DataFrame:
        years = self["year"].values[:30]
        q = self["q"].isel(age=slice(None, None, 20)).sel(year=np.unique(years[[0, -1]]))
        return q.to_series().unstack("year", sort=False).rename(columns=lambda year: f"q in {year}")

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {**super().tolerances(other), "q": models.PROJECTED}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        if POSITION not in self:
            rate = self["rate"].values
            return lambda at: CertainSource(rate[at])
        forecast = unnest_apart(self, INNER)
        return table_sources(self[KNOWN_Q], self[POSITION], forecast)


def groups_of(ages: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The position of the age group that holds each age, or of the nearest."""
    return np.maximum(np.searchsorted(bounds, ages, "right") - 1, 0)


def followed_groups(ages: np.ndarray, forecast: Forecast, place: tuple[int, ...]) -> np.ndarray:
    """`groups_of` in one population of a forecast, whose empty old ages follow a younger one."""
    rate = np.concatenate(
        [forecast["jump_off_rate"].values[place][..., None], forecast["rate"].values[place]], -1
    )
    exposure = np.nan_to_num(forecast["jump_off_exposure"].values[place])
    lender = ending_ages(rate.sum(0).T, exposure, np.isinf(forecast["width"].values[-1]))
    return lender.min(0)[groups_of(ages, forecast["age"].values)]


def table_sources(
    known_q: xr.DataArray, position: xr.DataArray, forecast: Forecast
) -> Callable[[tuple[int, ...]], TableSource]:
    """From a population of the table to its paths. `position` is its place among the forecast's."""
    paths = forecast.sources()
    ages = known_q["age"].values
    group = groups_of(ages, forecast["age"].values)
    male = male_share(position).broadcast_like(position).transpose(*position.dims).values
    forecast_years = np.append(forecast.jump_off_year, forecast["year"].values)

    def source(at: tuple[int, ...]) -> TableSource:
        place = tuple(map(int, np.unravel_index(position.values[at], forecast["rate"].shape[:-3])))
        return TableSource(
            forecast=paths(place),
            forecast_years=forecast_years,
            jump_off_rate=forecast["jump_off_rate"].values[place],
            group=followed_groups(ages, forecast, place),
            in_open_group=np.isinf(forecast["width"].values)[group],
            ages=ages,
            male=float(male[at]),
            years=np.arange(known_q[KNOWN_YEAR].values[0], forecast_years[-1] + 1),
            known_q=known_q.values[at],
        )

    return source


def put_inside(dataset: xr.Dataset, forecast: Forecast) -> xr.Dataset:
    """`dataset` with all that makes the paths of `forecast`."""
    return nest_apart(dataset, INNER, forecast.generator())
