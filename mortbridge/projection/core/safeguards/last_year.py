"""A last year of data that cannot be whole, which a forecast would take for both level and trend."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.axes import year_step
from mortbridge.results.labels import note_on

#: The fall below each of the three years before that a country may show: at once, and in each year of a step.
FALL_AT_ONCE, FALL_EACH_YEAR = 0.1, 0.04


def short_last_year(
    deaths: xr.DataArray, exposure: xr.DataArray, counted: Bools
) -> tuple[xr.DataArray, xr.DataArray]:
    """By population: whether the last of the years that count has far too few deaths, and by what share."""
    columns = np.flatnonzero(counted)[-4:]
    total = deaths.isel(year=columns).sum("cause", skipna=False)
    exposed = exposure.isel(year=columns)
    rate = total / exposed.where(exposed > 0)
    known = rate.notnull().all("year")
    # Each year's deaths, had it had the people of the last.
    standardised = (rate * exposed.isel(year=-1, drop=True)).where(known).sum("age")
    last = standardised.isel(year=-1, drop=True)
    expected = standardised.isel(year=slice(None, -1)).min("year")
    allowed = (FALL_AT_ONCE + FALL_EACH_YEAR * year_step(deaths["year"])) * expected + 3 * np.sqrt(expected)
    too_few = expected - last > allowed
    return too_few, 1 - last / expected.where(too_few)


def incomplete_last_year(deaths: xr.DataArray, exposure: xr.DataArray, counted: Bools) -> list[str]:
    """A warning where the last year that counts has far fewer deaths than the years before would give it."""
    columns = np.flatnonzero(counted)
    if columns.size < 2:
        return []
    too_few, shortfall = short_last_year(deaths, exposure, counted)
    if not too_few.any():
        return []
    fall = float(shortfall.max())
    year = int(deaths["year"].values[columns[-1]])
    text = (
        f"Death rates in {year} are up to {fall:.0%} below those of each year before, as in a year that is "
        f"not yet fully counted, and the forecast takes that for level and trend. Leave {year} out, with "
        "select(years=...) or shock_years, for"
    )
    return note_on(too_few, text, 5)
