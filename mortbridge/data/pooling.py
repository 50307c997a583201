"""Adding up populations, and pooling years into periods. A sum over a missing cell is missing."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.axes import POOLED_YEARS, period_length, year_step
from mortbridge.cautions import warn
from mortbridge.errors import ArgumentError, require_choice
from mortbridge.results.labels import name_cells, name_span, population_dims, selected_populations

_OTHER_WAYS = {"cause": "total()", "age": "group_ages([0])", "year": "group_years([first year])"}
#: How closely one population must equal the sum of the others to be taken for their total.
_SAME_COUNT = 0.005


def pool_populations(dataset: xr.Dataset, dims: list[Any]) -> tuple[xr.Dataset, list[str]]:
    """The sum over these population dimensions, and notes."""
    known = population_dims(dataset)
    for dim in dims:
        if dim in _OTHER_WAYS and dim not in known:
            raise ArgumentError(f"sum adds up populations. For the sum over {dim}s, use {_OTHER_WAYS[dim]}.")
        if dim in selected_populations(dataset) or not known:
            raise ArgumentError(f"These data have no more than one {dim}, so there is nothing to add up.")
        require_choice("A population to add up", dim, known)
    if not dims:
        raise ArgumentError('Name the populations to add up, as in sum("sex").')
    notes = [f"Added up over {dim}: {_some(dataset[dim].values.tolist())}." for dim in dims]
    pooled = dataset.sum(dims, skipna=False, keep_attrs=True)
    cautions = [text for dim in dims for text in _on_totals(dataset, dim) + _on_same_people(dataset, dim)]
    for name, array in dataset.data_vars.items():
        cautions += _on_lost_cells(name, pooled[name].isnull() & array.notnull().any(dims), "populations")
    return pooled, notes + warn(cautions)


def _some(labels: list[Any]) -> str:
    return ", ".join(map(str, labels[:5])) + (f" and {len(labels) - 5:,} more" if len(labels) > 5 else "")


def _on_totals(dataset: xr.Dataset, dim: str) -> list[str]:
    """Warn of a population that is the sum of the others, as a nation is beside its regions."""
    if dataset.sizes[dim] < 3:
        return []
    counts = dataset["deaths"].sum([other for other in dataset["deaths"].dims if other not in (dim, "year")])
    half = counts.sum(dim) / 2
    is_total = (abs(counts - half) <= _SAME_COUNT * half).all(
        [other for other in counts.dims if other != dim]
    )
    if not half.any():
        return []
    return [
        f"{dim}={label} has as many deaths as all the others together. If it is their total, the sum counts "
        f"every death twice: leave it out with select({dim}=[...])."
        for label in dataset[dim].values[is_total.values]
    ]


def _on_same_people(dataset: xr.Dataset, dim: str) -> list[str]:
    """Warn of labels that split the deaths of one population, and each carry all its exposure."""
    if "exposure" not in dataset or dataset.sizes[dim] < 2:
        return []
    most, least = dataset["exposure"].max(dim), dataset["exposure"].min(dim)
    summed = dataset["exposure"].notnull().all(dim) & (most > 0)
    if not summed.any() or (summed & (most > least)).any():
        return []
    return [
        f"Every {dim} has the same exposure. If they are the same people, as with places of death, the sum "
        f"counts them {dataset.sizes[dim]} times and its rates are too low: add up the deaths alone, before "
        "you read them."
    ]


def _on_lost_cells(name: Any, lost: xr.DataArray, parts: str) -> list[str]:
    if not lost.any():
        return []
    text = (
        f"The sum of {name} is missing where some of the {parts} lack it: {name_cells(lost)}. Select "
        f"{parts} that are whole."
    )
    if name == "deaths":
        text += " If the gaps are true zeros, as for a cause of the other sex, read with fill_missing=0."
    return [text]


def pool_years(dataset: xr.Dataset, starts: list[int]) -> tuple[xr.Dataset, list[str]]:
    """The sums over periods of one length that start in these years, and notes."""
    years = dataset["year"].values
    held = period_length(dataset)
    step = year_step(years) if years.size > 1 else held
    end = int(years[-1]) + step
    lengths = np.diff(starts) if len(starts) > 1 else np.array([end - starts[0]])
    for start in starts[:-1] or starts:
        require_choice("The first year of a period", start, years.tolist())
    if (lengths <= 0).any():
        raise ArgumentError(f"The first years of the periods must rise, unlike {starts}.")
    length = int(lengths[0])
    if (lengths != length).any() or length % step:
        raise ArgumentError(
            f"These periods are {', '.join(map(str, lengths))} years long, but trends need periods of one "
            "length, made of whole steps of the data. Give evenly spaced bounds; or pool each period on its "
            "own, as in data.select(years=(2020, 2022)).group_years([2020])."
        )
    whole = [start for start in starts if start + length <= end]
    if not whole:
        raise ArgumentError(f"The data end in {years[-1]}, before a first period of {length} years does.")
    inside = (years >= whole[0]) & (years < whole[-1] + length)
    periods = dataset.isel(year=inside).coarsen(year=length // step, coord_func="min")
    pooled = periods.reduce(np.sum, keep_attrs=True).assign_attrs({POOLED_YEARS: length})

    notes = [f"Each year stands for the {length} years that start with it, in shock_years and forecasts too."]
    if held < step:
        notes.append(f"The counts are those of the {held * length // step} years that a period has data for.")
    if years[0] < whole[0]:
        notes.append(f"Years before {whole[0]}, the first bound, are left out.")
    cautions = []
    if (later := years[years >= whole[-1] + length]).size:
        cautions.append(
            f"The last years, {name_span(later)}, are in no whole period of {length} years and are left out. "
            f"To keep them, let the last period start in {end - length}."
        )
    seen = dataset.isel(year=inside).notnull().coarsen(year=length // step, coord_func="min").reduce(np.any)
    for name in dataset.data_vars:
        cautions += _on_lost_cells(name, pooled[name].isnull() & seen[name], "years")
    return pooled, notes + warn(cautions)
