"""The series of rates, and their standard errors, that the first argument of `joinpoint` stands for."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.demography.standardised_rates import StandardisedRates, asdr
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results import Result
from mortbridge.results.labels import name_cells, note_on

EQUAL_WEIGHTS = "The rates have no standard errors, so every year counts alike."


class Series(NamedTuple):
    """Rates with year as their last dimension, in rising order."""

    rate: xr.DataArray
    se: xr.DataArray | None
    source: Result | None
    notes: list[str]


def series_of(given: Any, se: Any, standard: Any) -> Series:
    """Data are standardised. Standardised rates and a user's own series are taken as they are."""
    deaths = None
    if isinstance(given, MortalityData):
        deaths = given["deaths"]
        if se is not None:
            raise ArgumentError("The standard errors of data follow from their deaths. Leave out se=.")
        given.require("joinpoint", "exposure", "age", "year")
        given = asdr(given, intervals=False) if standard is None else asdr(given, standard, intervals=False)
    elif standard is not None:
        raise ArgumentError("standard= is for data, and these are rates already. Leave it out.")
    source = given if isinstance(given, StandardisedRates) else None
    if source is not None:
        given = source["asdr"]
        se = source.dataset.get("se") if se is None else se
    wanted = "data, the result of mb.asdr, or a DataArray of rates by year"
    rate = _by_year("joinpoint", given, wanted)
    if (impossible := (rate < 0) | np.isinf(rate)).any():
        raise DataError(
            f"A rate is negative or infinite at {name_cells(impossible)}. Give rates and not their "
            "logarithms, with NaN for any that is unknown."
        )
    if se is not None:
        error = _errors_of(rate, se)
        unknown = error.isnull() & (rate > 0)
        notes = note_on(unknown, "Years with no standard error are left out", 5)
        return Series(rate, error, source, notes + _on_partly_known(rate, deaths))
    notes = [EQUAL_WEIGHTS]
    if source is not None:
        text = "If these rates are a model's, they have no noise, and the trend says little. Pass the data."
        notes += warn([text])
    return Series(rate, None, source, notes)


def _on_partly_known(rate: xr.DataArray, deaths: xr.DataArray | None) -> list[str]:
    """Warn of years that lack only some counts. Those are often small, so the rest are no fair sample."""
    if deaths is not None:
        partly = rate.isnull() & deaths.isnull().any("age") & (deaths > 0).any("age")
    elif "cause" in rate.dims:
        partly = rate.isnull() & rate.notnull().any("cause")
    else:
        return []
    text = (
        "Years that lack a count, as where small ones are suppressed, are left out whole, so a trend may "
        "rest on a few high years, or be missing. Select ages that are complete, or read with "
        "fill_suppressed=, for"
    )
    return warn(note_on(partly.any("year"), text, 5))


def _by_year(argument: str, given: Any, wanted: str) -> xr.DataArray:
    if isinstance(given, pd.Series):
        given = _from_pandas(argument, given)
    if not isinstance(given, xr.DataArray):
        raise ArgumentError(f"{argument} takes {wanted}, not a {type(given).__name__}.")
    if "year" not in given.indexes:
        raise DataError(f"{argument} needs a dimension named year, with the years as its labels.")
    if "segment" in given.coords or "segment" in given.dims:
        given = given.rename(segment="segment_group")
    years = given["year"].values
    if years.dtype.kind not in "iuf" or not (np.isfinite(years) & (years == np.round(years))).all():
        raise DataError(f"The years in {argument} must be whole numbers, such as 1999.")
    if (repeated := given.indexes["year"].duplicated()).any():
        raise DataError(f"{argument} has the year {years[repeated][0]:g} twice. Keep one value for each.")
    if given.dtype.kind not in "iuf":
        raise DataError(f"The values in {argument} must be numbers. Convert them with .astype(float).")
    labels = {dim: given[dim].values for dim in given.dims} | {"year": years.astype(int)}
    return given.assign_coords(labels).sortby("year").transpose(..., "year").astype(float)


def _from_pandas(argument: str, series: pd.Series) -> xr.DataArray:
    index = series.index
    if index.has_duplicates:
        raise DataError(f"{argument} has two values for {index[index.duplicated()][0]}. Keep one.")
    if index.nlevels == 1 and 0 in index:
        raise DataError(f'{argument} needs years as its index. Use table.set_index("year")[column].')
    return xr.DataArray.from_series(series.rename_axis("year") if index.nlevels == 1 else series)


def _errors_of(rate: xr.DataArray, se: Any) -> xr.DataArray:
    """The standard errors, with the labels of `rate`."""
    error = _by_year("se", se, "a DataArray of standard errors by year, such as rates.copy(data=errors)")
    if odd := set(error.dims) - set(rate.dims):
        raise DataError(f"se is by {odd.pop()}, and the rates are not. Give both the same dimensions.")
    for dim in error.dims:
        if lacking := set(rate[dim].values.tolist()) - set(error[dim].values.tolist()):
            raise DataError(f"se has no {dim}={sorted(lacking, key=str)[0]}. Give one for every rate.")
    error = error.sel({dim: rate[dim].values for dim in error.dims})
    error = rate.copy(data=error.variable.set_dims(rate.sizes).values)
    if (impossible := ((error <= 0) | np.isinf(error)) & (rate > 0)).any():
        raise DataError(
            f"A standard error is not a positive number at {name_cells(impossible)}. Mend it, or give NaN to "
            "leave the year out."
        )
    return error
