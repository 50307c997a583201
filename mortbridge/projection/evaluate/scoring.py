"""How far one forecast was from what was later observed."""

import numpy as np
import xarray as xr

from mortbridge.data import MortalityData
from mortbridge.demography.period_tables import life_table
from mortbridge.demography.rates import carry_to_top
from mortbridge.errors import ArgumentError
from mortbridge.projection.core.result import Forecast
from mortbridge.results import Result

#: Definition and units.
SCORES = {
    "e_absolute_error": ("absolute error of life expectancy at the first age", "years"),
    "e_error": ("forecast less observed life expectancy at the first age", "years"),
    "log_rate_error": ("mean absolute error of the log all-cause rate over ages", "1"),
    "cause_error": ("mean absolute error of the log rate over causes and ages, with half a death added", "1"),
    "coverage": ("share of the ages whose all-cause rate fell inside the interval", "1"),
    "e_coverage": ("whether life expectancy fell inside its interval", "1"),
    "interval_score": ("width of the log rate's interval plus a penalty for misses; lower is better", "1"),
}


def score(forecast: Forecast | xr.DataArray, later: MortalityData, level: float) -> xr.Dataset:
    """Every score by population and year. A score that the forecast cannot give is NaN."""
    observed = later.rate.sum("cause", skipna=False)
    # An age that had nobody at the origin may have somebody later, and is filled as in a life table.
    rate = carry_to_top(forecast["rate"], forecast)[0] if isinstance(forecast, Result) else forecast
    rate = _matched(rate if "cause" in rate.dims else rate.expand_dims(cause=["All causes"]), observed)
    closure = None if np.isinf(later["width"].values[-1]) else "temporary"
    first = {"age": 0}
    e = life_table(later, closure=closure, intervals=False)["e"].isel(first, drop=True)
    error = life_table(Result(rate.to_dataset(name="rate")), closure=closure)["e"].isel(first, drop=True) - e
    with np.errstate(divide="ignore"):
        truth = _log(observed.where(observed > 0))
        found = {"e_absolute_error": abs(error), "e_error": error}
        found["log_rate_error"] = _over(abs(_log(rate.sum("cause", skipna=False)) - truth), truth)
        if set(rate["cause"].values) == set(later.causes):
            seen = (later["deaths"] + 0.5).where(later["exposure"] > 0)
            found["cause_error"] = _over(abs(_log((rate * later["exposure"] + 0.5) / seen)), seen)
        ends = [(1 - level) / 2, (1 + level) / 2]
        if isinstance(forecast, Forecast) and all(
            np.isclose(forecast["quantile"], end).any() for end in ends
        ):
            bands = _matched(forecast["total_quantile"], observed)
            low, high = (_log(bands.sel(quantile=end, method="nearest", drop=True)) for end in ends)
            missed = (low - truth).clip(min=0) + (truth - high).clip(min=0)
            found["coverage"] = _over((missed == 0).where(missed.notnull()), truth)
            found["interval_score"] = _over(high - low + 2 / (1 - level) * missed, truth)
            bands = life_table(forecast.as_observed(), closure=closure)["e_quantile"].isel(first, drop=True)
            low, high = (bands.sel(quantile=end, method="nearest", drop=True) for end in ends)
            found["e_coverage"] = ((low <= e) & (e <= high)).where(error.notnull())
    return xr.Dataset({name: found.get(name, e * np.nan).astype(float).transpose(*e.dims) for name in SCORES})


def _matched(values: xr.DataArray, observed: xr.DataArray) -> xr.DataArray:
    try:
        chosen = values.sel({dim: observed[dim].values for dim in observed.dims})
    except (KeyError, ValueError) as error:
        raise ArgumentError(
            f"The method's forecast must cover the data's {', '.join(map(str, observed.dims))}, in the years "
            f"{observed['year'].values[0]}-{observed['year'].values[-1]}."
        ) from error
    return chosen.assign_coords(observed.coords)


def _log(values: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.log, values)


def _over(scores: xr.DataArray, known: xr.DataArray) -> xr.DataArray:
    """The mean over the cells that were observed. A forecast that is NaN in one of them makes it NaN."""
    dims = [dim for dim in ("cause", "age") if dim in known.dims]
    count = known.count(dims)
    return scores.where(known.notnull(), 0.0).sum(dims, skipna=False) / count.where(count > 0)
