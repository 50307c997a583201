"""Pooling ages into wider groups."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError


def pool_ages(dataset: xr.Dataset, bounds: Iterable[int]) -> tuple[xr.Dataset, list[str]]:
    """Sum every variable with an age into groups with these lower bounds. A sum over NaN is NaN."""
    ages = dataset["age"].values
    lower = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    unknown = [bound for bound in lower if np.ndim(bound) or bound not in ages.tolist()]
    if unknown or not lower:
        odd = unknown[0] if unknown else bounds
        raise ArgumentError(
            f"{odd!r} is not the lower bound of an age group. Give a list drawn from "
            f"{', '.join(map(str, ages))}; to split groups, use ungroup()."
        )
    starts = np.searchsorted(ages, lower)
    if (np.diff(starts) <= 0).any():
        raise ArgumentError(f"The lower bounds must rise, unlike {lower}.")

    def pooled(array: xr.DataArray) -> xr.Variable:
        if "age" not in array.dims:
            return array.variable
        sums = np.add.reduceat(array.values, starts, axis=array.dims.index("age"))
        return xr.Variable(array.dims, sums, array.attrs)

    coords = {name: coord for name, coord in dataset.coords.items() if "age" not in coord.dims}
    result = xr.Dataset(
        {name: pooled(array) for name, array in dataset.data_vars.items()},
        {**coords, "age": ages[starts], "width": pooled(dataset["width"])},
        dataset.attrs,
    )
    return result, [f"Ages below {lower[0]}, the first bound, are left out."] if starts[0] > 0 else []
