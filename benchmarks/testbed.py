"""The test bed: 18 countries of the Human Mortality Database, each sex, in five-year ages from 20 to 90+.

A method gets the 20 years to an origin, for all the countries that have them.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from benchmarks.measure import DATA

WINDOW = 20
#: The origins for each number of years ahead.
ORIGINS = {10: (1990, 1995, 2000, 2005, 2009), 30: (1979, 1984, 1989), 50: (1969,)}
#: Forecasts are scored, and constants learned, on the years before the pandemic.
LAST_YEAR = 2019
ENDS = (0.025, 0.975)
#: A miss of the 95% interval counts 2 / 0.05 times its distance.
PENALTY = 40

#: From the data and the years ahead to a forecast, or to its rates alone.
Method = Callable[[mb.MortalityData, int], mb.Forecast | xr.DataArray]


@cache
def single_ages() -> mb.MortalityData:
    """Every country but Iceland, whose deaths are too few to score a forecast by."""
    data = mb.read(DATA / "hmd-19-countries.csv.gz")
    return data.select(country=[name for name in data["country"].values.tolist() if name != "Iceland"])


@cache
def countries() -> mb.MortalityData:
    """The test bed's data."""
    return single_ages().select(ages=(20, None)).group_ages(range(20, 91, 5))


def split(
    data: mb.MortalityData, origin: int, horizon: int, window: int = WINDOW
) -> tuple[mb.MortalityData, mb.MortalityData]:
    """The years to `origin` and those after it, for the countries that have them all."""
    first, last = origin - window + 1, origin + horizon
    if "country" in data.dataset.dims:
        known = data["exposure"].sel(year=[first, last]).notnull().any(["sex", "age"]).all("year")
        data = data.select(country=known["country"].values[known.values].tolist())
    return data.select(years=(first, origin)), data.select(years=(origin + 1, last))


def score(forecast: mb.Forecast | xr.DataArray, later: mb.MortalityData) -> pd.DataFrame:
    """A row of errors for each population and year. A method with no intervals lacks their columns."""
    rate = forecast if isinstance(forecast, xr.DataArray) else forecast["rate"]
    table = mb.life_table(mb.Result(rate.to_dataset(name="rate")) if rate is forecast else forecast)
    observed = later.rate.sum("cause", skipna=False)
    observed, e = observed.where(observed > 0), mb.life_table(later)["e"]
    error, e65 = table["e"] - e, e.sel(age=65, drop=True)
    found = {
        "e20": abs(error.isel(age=0, drop=True)),
        "e65": abs(error.sel(age=65, drop=True)),
        "bias": error.sel(age=65, drop=True),
        "log_rate": abs(np.log(rate.sum("cause") / observed)).mean("age"),
    }
    if isinstance(forecast, mb.Forecast):
        low, high = (table["e_quantile"].sel(age=65, quantile=end, drop=True) for end in ENDS)
        missed = np.maximum(low - e65, 0) + np.maximum(e65 - high, 0)
        found |= {"interval_score": high - low + PENALTY * missed, "held": missed == 0, "width": high - low}
        low, high = (forecast["total_quantile"].sel(quantile=end, drop=True) for end in ENDS)
        found["rates_held"] = ((low <= observed) & (observed <= high)).where(observed.notnull()).mean("age")
    rows = xr.Dataset({name: each.drop_vars("width", errors="ignore") for name, each in found.items()})
    return rows.astype(float).to_dataframe().reset_index()


def scores(
    method: Method,
    horizon: int,
    origins: Iterable[int] | None = None,
    data: mb.MortalityData | None = None,
    window: int = WINDOW,
) -> pd.DataFrame:
    """The rows of `score` for every origin; by default on the test bed."""
    rows = []
    for origin in ORIGINS[horizon] if origins is None else origins:
        past, later = split(countries() if data is None else data, origin, horizon, window)
        rows.append(score(method(past, horizon), later).assign(origin=origin))
    return pd.concat(rows, ignore_index=True)


def means(rows: pd.DataFrame) -> pd.Series:
    """Each score's mean over all the years ahead. The width is that of the last year."""
    found = rows.select_dtypes(float).mean()
    if "width" in rows:
        ahead = rows["year"] - rows["origin"]
        found["width"] = rows["width"][ahead == ahead.max()].mean()
    return found
