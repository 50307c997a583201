"""Deaths and exposures as observed, or as a fit or a forecast implies them."""

from typing import Any

import xarray as xr

from mortbridge.data import MortalityData
from mortbridge.demography.rates import rates_of
from mortbridge.errors import ArgumentError
from mortbridge.results import Result
from mortbridge.results.labels import population_dims
from mortbridge.results.limited_use import require_usable


def is_forecast(source: Result) -> bool:
    """Whether `source` starts from a jump-off year."""
    return "jump_off_rate" in source


def rates_from_jump_off(call: str, source: Any) -> xr.DataArray:
    """The rates by population, cause, age and year. Those of a forecast start in its jump-off year."""
    rate = rates_of(call, source)
    if is_forecast(source):
        require_usable(source.dataset)
        start = source["jump_off_rate"].expand_dims(year=[int(source.dataset.attrs["jump_off_year"])])
        rate = xr.concat([start, rate], "year", coords="minimal", compat="override", join="exact")
    if odd := set(rate.dims) - {*population_dims(rate), "cause", "age", "year"}:
        raise ArgumentError(f"{call} takes one set of rates, and these vary by {odd.pop()}. Pass a fit.")
    return rate.transpose(*population_dims(rate), "cause", "age", "year", missing_dims="ignore")


def experience_of(call: str, source: Any) -> tuple[xr.Dataset, list[str]]:
    """`deaths` and `exposure`, and notes.

    A fit gives its fitted deaths. A forecast gives the deaths of its central rates in a population held
    at the exposures of the jump-off year.
    """
    if isinstance(source, MortalityData):
        source.require(call, "exposure", "age")
        return source.dataset[["deaths", "exposure"]].drop_attrs(deep=False), []
    rate = rates_from_jump_off(call, source)
    notes = []
    if is_forecast(source):
        exposure = source["jump_off_exposure"].expand_dims(year=rate["year"].values)
        notes = [
            f"The forecast's central rates are weighted by the exposures of {rate['year'].values[0]}, "
            "its jump-off year."
        ]
    elif "exposure" in source:
        exposure = source["exposure"]
    else:
        raise ArgumentError(f"{call} needs exposures, which a {source.kind} lacks. Pass the data.")
    exposure = exposure.transpose(*(dim for dim in rate.dims if dim != "cause"))
    deaths = (rate * exposure).where(exposure != 0, 0.0)
    return xr.Dataset({"deaths": deaths, "exposure": exposure}), notes
