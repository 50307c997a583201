"""The methods that the test bed scores."""

from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from benchmarks.testbed import ENDS


def ensemble(past: mb.MortalityData, horizon: int, **options: Any) -> mb.Forecast:
    """`mb.ensemble`, with a seed of its own for each origin."""
    return mb.ensemble(past, horizon, seed=int(past["year"][-1]), quantiles=ENDS, **options)


def lee_carter(past: mb.MortalityData, horizon: int, jump_off: str = "fitted") -> mb.Forecast:
    """Lee-Carter for each population, with no break in its trend."""
    return mb.forecast(mb.fit(past, "lc"), horizon, None, jump_off=jump_off, seed=1, quantiles=ENDS)


def converging(past: mb.MortalityData, horizon: int, long_term: Any = 0.01) -> mb.Forecast:
    """`mb.converge`, by default with one long-term rate for every cause."""
    return mb.converge(past, long_term, horizon, seed=int(past["year"][-1]), quantiles=ENDS)


def flat_improvement(past: mb.MortalityData, horizon: int) -> xr.DataArray:
    """The last observed rates, improving by 1.5% a year. That tapers to nothing from age 85 to 110."""
    improvement = 0.015 * ((110 - past["age"]) / (110 - 85)).clip(0, 1)
    return _from_last_rates(past, np.log1p(-improvement) * _ahead(past, horizon))


def li_lee(past: mb.MortalityData, horizon: int) -> xr.DataArray:
    """Li and Lee (2005) as they fit it, by singular value decomposition, from the last observed rates.

    For each sex, the countries share a random walk with drift, and each has an autoregression of its own.
    """
    deaths = past["deaths"].sum("cause").transpose("sex", "country", "age", "year")
    exposure = past["exposure"].transpose(*deaths.dims).values
    ahead = _ahead(past, horizon)
    change = np.empty((*deaths.shape[:-1], horizon))
    for sex, (counts, exposed) in enumerate(zip(deaths.values, exposure, strict=True)):
        beta, kappa = _first_component(np.log(counts.sum(0) / exposed.sum(0)))
        common = np.outer(beta, np.diff(kappa).mean() * ahead.values)
        for country, log_rate in enumerate(np.log(np.maximum(counts, 0.5) / exposed)):
            own_beta, own = _first_component(log_rate - np.outer(beta, kappa))
            persistence, intercept = np.polyfit(own[:-1], own[1:], 1)
            # One that is not stationary is made so, barely.
            persistence = min(persistence, 0.99)
            gap = own[-1] - intercept / (1 - persistence)
            change[sex, country] = common + np.outer(own_beta, gap * (persistence**ahead.values - 1))
    coords = {**deaths.drop_vars("year").coords, "year": ahead["year"]}
    return _from_last_rates(past, xr.DataArray(change, coords, deaths.dims))


def _first_component(log_rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    by_age, sizes, by_year = np.linalg.svd(log_rate - log_rate.mean(1, keepdims=True), full_matrices=False)
    return by_age[:, 0], sizes[0] * by_year[0]


def _ahead(past: mb.MortalityData, horizon: int) -> xr.DataArray:
    ahead = np.arange(1, horizon + 1)
    return xr.DataArray(ahead, {"year": int(past["year"][-1]) + ahead})


def _from_last_rates(past: mb.MortalityData, change: xr.DataArray) -> xr.DataArray:
    last = past.dataset.isel(year=-1, drop=True)
    return (last["deaths"].clip(min=0.5) / last["exposure"] * np.exp(change)).transpose(*past.rate.dims)
