"""The grid of a data set: how large it may be, and its regular axis of years."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from mortbridge.errors import DataError
from mortbridge.results.labels import name_span

#: The most cells of deaths in one data set: 1.6 GB.
MOST_CELLS = 200_000_000


def refuse_oversize(sizes: Mapping[str, int]) -> None:
    """Raise if a grid of these sizes would be too large."""
    if math.prod(sizes.values()) > MOST_CELLS:
        shown = " x ".join(f"{size:,} {dim}" for dim, size in sizes.items())
        raise DataError(
            f"The data would fill {shown} cells, past the limit of {MOST_CELLS:,}. "
            "Drop any column that is not a population, or split the data."
        )


def refuse_stray_years(found: Iterable[int]) -> None:
    """Raise on a year past 9999, and on one or two that lie far from the rest."""
    years = np.unique(np.array(list(found), dtype=np.int64))
    gaps = np.diff(years)
    stray = years[years > 9999]
    if not stray.size and gaps.size:
        widest = int(gaps.argmax())
        side = min(years[widest + 1 :], years[: widest + 1], key=len)
        far = max(20, 5 * np.median(np.delete(gaps, widest))) if gaps.size > 1 else 300
        if gaps[widest] > far and (side.size <= 2 or gaps[widest] > 300):
            stray = side if gaps.size > 1 else years[[np.abs(years - 2000).argmax()]]
    if stray.size:
        raise DataError(f"year={stray[0]} is far from the other years. Correct it or remove its rows.")


def regular_years(dataset: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """The dataset with its years in order at one step, and NaN in the missing ones."""
    years = np.sort(dataset["year"].values)
    step = int(np.gcd.reduce(np.diff(years))) if years.size > 1 else 1
    axis = np.arange(years[0], years[-1] + 1, step)
    if step > 1:
        notes.append(f"The years come at a step of {step}.")
    if axis.size > years.size:
        refuse_oversize({str(dim): size for dim, size in dataset.sizes.items()} | {"year": axis.size})
        notes.append(f"Missing years, kept as NaN: {name_span(np.setdiff1d(axis, years))}.")
    return dataset if np.array_equal(axis, dataset["year"].values) else dataset.reindex(year=axis)
