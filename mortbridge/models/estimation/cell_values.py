"""Reading an argument that has a value for each cell, as weights and offsets do."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.errors import ArgumentError


def values_by_cell(cells: xr.DataArray, given: Any, argument: str, example: str) -> xr.Variable:
    """`given` on the labels of `cells`, over as few of their dimensions as it came with.

    Args:
        argument: Its name, for an error.
        example: Of a labelled array that it could be.
    """
    if isinstance(given, pd.DataFrame | pd.Series):
        given = _labelled(cells, given)
    if isinstance(given, xr.DataArray):
        owner = f"{argument}'" if argument.endswith("s") else f"{argument}'s"
        for dim in given.dims:
            if dim not in cells.dims:
                raise ArgumentError(
                    f"The {owner} {dim} labels do not cover the data's, which have no such dimension. Select "
                    f"one {dim}, as with .squeeze({dim!r}, drop=True)."
                )
            labels = set(given[dim].values.tolist())
            if lacking := [label for label in cells[dim].values.tolist() if label not in labels]:
                raise ArgumentError(
                    f"The {owner} {dim} labels do not cover the data's: {lacking[0]!r} is missing. Give a "
                    "value for each."
                )
        return given.sel({dim: cells[dim].values for dim in given.dims}).variable
    if np.asarray(given, dtype=object).shape in (cells.shape, cells.shape[-2:]):
        return xr.Variable(cells.dims[-np.ndim(given) :], np.asarray(given))
    raise ArgumentError(
        f"{argument} must be a labelled DataArray, such as {example}, or an array of "
        f"{cells.shape[-2]} ages by {cells.shape[-1]} years."
    )


def _labelled(cells: xr.DataArray, table: pd.DataFrame | pd.Series) -> xr.DataArray | np.ndarray:
    """A table by its labels, if each of its axes holds the ages or the years; otherwise by position."""
    dims = [
        dim
        for axis in table.axes
        for dim in ("age", "year")
        if axis.is_unique and set(cells[dim].values.tolist()) <= set(axis.tolist())
    ]
    if len(set(dims)) == len(dims) == table.ndim:
        return xr.DataArray(table.to_numpy(), dict(zip(dims, map(np.asarray, table.axes), strict=True)), dims)
    return table.to_numpy()
