"""The deaths and exposures behind a decomposition, which it keeps in order to roll up and drill down."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from mortbridge.data.ages import pool_ages
from mortbridge.data.causes import sum_causes
from mortbridge.data.selection import as_bounds
from mortbridge.demography.experience import experience_of
from mortbridge.results.labels import defined, population_dims

_MEANINGS = {"deaths": ("deaths", "deaths"), "exposure": ("central exposure to risk", "person-years")}


def as_bands(bands: Any) -> list[int]:
    """The argument `bands`, as a list of the lower bounds of age bands."""
    return as_bounds(bands, "bands", "the lower bounds [20, 45, 65]")


def banded(call: str, source: Any, bands: Iterable[int] | None) -> tuple[xr.Dataset, list[str]]:
    """The `deaths` and `exposure` of data, a fit or a forecast, pooled into any age bands, and notes."""
    counts, notes = experience_of(call, source)
    if bands is None:
        return counts, notes
    counts, left_out = pool_ages(counts, as_bands(bands))
    return counts, [*notes, *left_out]


def kept(counts: xr.Dataset) -> dict[str, xr.DataArray]:
    """Counts as variables of a result whose years start at the second."""
    variables = {}
    for name, (meaning, units) in _MEANINGS.items():
        variables[name] = defined(counts[name].isel(year=slice(1, None)), meaning, units)
        first = counts[name].isel(year=0, drop=True)
        variables[f"initial_{name}"] = defined(first, f"{meaning} in {counts['year'].values[0]}", units)
    return variables


def restored(dataset: xr.Dataset, groups: Mapping[str, str] | None = None) -> xr.Dataset:
    """The counts that `kept` put into a result, with their causes added up by any `groups`."""
    first = [int(dataset["year"][0]) - int(dataset.attrs["year_step"])]
    counts = {}
    for name in _MEANINGS:
        parts = [dataset[f"initial_{name}"].expand_dims(year=first), dataset[name]]
        joined = xr.concat(parts, "year", coords="minimal", compat="override")
        counts[name] = joined.transpose(*population_dims(joined), ..., "age", "year")
    if groups is not None:
        counts["deaths"] = sum_causes(counts["deaths"], groups)
    return xr.Dataset(counts)
