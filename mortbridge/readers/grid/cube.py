"""From rows to a full grid, on which totals, nested causes and overlapping ages can be seen side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.checks import refuse_negative
from mortbridge.data.grid import refuse_oversize, refuse_stray_years
from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import TOTAL, used_codes
from mortbridge.readers.table import Table, cell_numbers
from mortbridge.results.labels import name_cell, name_cells

#: What a file says of a cell.
ABSENT, EMPTY, SUPPRESSED, GIVEN = range(4)
_LAST = ("cause", "age", "year")


@dataclass(frozen=True)
class Cube:
    """A measure's values on a grid of text labels, and the state of each cell."""

    values: xr.DataArray
    state: xr.DataArray

    @property
    def dims(self) -> list[str]:
        return [str(dim) for dim in self.values.dims]

    def labels(self, dim: str) -> list[str]:
        """The labels of a dimension; none if the cube lacks it."""
        return self.values[dim].values.tolist() if dim in self.values.dims else []

    def keep(self, dim: str, labels: Sequence[str]) -> "Cube":
        """The part with these labels."""
        position = {label: j for j, label in enumerate(self.labels(dim))}
        if list(labels) == list(position):
            return self
        return self._at({dim: np.array([position[label] for label in labels], dtype=int)})

    def at(self, dim: str, label: str) -> "Cube":
        """The part with one label, without that dimension."""
        return self._at({dim: self.labels(dim).index(label)})

    def renamed(self, dim: str, old: str, new: str) -> "Cube":
        """The same cube with another name for one label."""
        labels = {dim: np.array([new if label == old else label for label in self.labels(dim)], dtype=object)}
        return Cube(self.values.assign_coords(labels), self.state.assign_coords(labels))

    def onto(self, dim: str, labels: Sequence[str]) -> "Cube":
        """The cube on these labels, with no row where it lacks one."""
        axis = {dim: np.array(labels, dtype=object)}
        return Cube(self.values.reindex(axis), self.state.reindex(axis, fill_value=ABSENT))

    def used(self, dim: str, least: int = EMPTY) -> list[str]:
        """The labels with a cell in that state or a better one."""
        others = tuple(axis for axis, name in enumerate(self.dims) if name != dim)
        best = self.state.values.max(others, initial=ABSENT)
        return [label for label, state in zip(self.labels(dim), best, strict=True) if state >= least]

    def _at(self, positions: dict[str, Any]) -> "Cube":
        return Cube(self.values.isel(positions, drop=True), self.state.isel(positions, drop=True))


def details(array: xr.DataArray) -> xr.DataArray:
    """True for the cells that are a total in no dimension."""
    mask = xr.DataArray(True)
    for dim in array.dims:
        if array.sizes[dim] > 1 and TOTAL in array[dim].values.tolist():
            mask = mask & (array[dim] != TOTAL)
    return mask


def to_cube(table: Table) -> Cube:
    """The grid of one table. Exposure may be repeated, as on every cause; deaths may not."""
    values, suppressed = table.numbers
    if not values.size:
        raise DataError(f"{table.name} has no rows of data. Check that it is the right file.")
    repeats = table.measure in ("exposure", "population")
    dims = [dim for dim in _ordered(table) if not (repeats and dim == "cause")]
    found = {dim: used_codes(table.labels[dim]) for dim in dims}
    coords = {dim: table.labels[dim].cat.categories.to_numpy(object)[codes] for dim, codes in found.items()}
    refuse_stray_years([int(year.split("-")[0]) for year in coords.get("year", ()) if year != TOTAL])
    refuse_oversize({dim: labels.size for dim, labels in coords.items()})
    shape = tuple(labels.size for labels in coords.values())
    # The limit on cells keeps their numbers within 32 bits, on which this loop runs twice as fast.
    cell = np.zeros(values.size, dtype=np.int32)
    for dim, codes in found.items():
        position = np.zeros(len(table.labels[dim].cat.categories), dtype=np.int32)
        position[codes] = np.arange(codes.size)
        own = table.labels[dim].cat.codes.to_numpy()
        cell *= codes.size
        cell += own if np.array_equal(codes, np.arange(codes.size)) else position[own]
    grid = np.full(math.prod(shape), np.nan)
    state = np.zeros(math.prod(shape), dtype=np.int8)
    cell = cell.astype(np.intp)
    known = ~np.isnan(values)
    if repeats and "cause" in table.labels and TOTAL in table.labels["cause"].cat.categories:
        # A spreadsheet's subtotal adds up the exposure of the causes as well.
        known &= (table.labels["cause"] != TOTAL).to_numpy() | (
            len(table.labels["cause"].cat.categories) == 1
        )
    complete = known.all()
    state[cell] = GIVEN if complete else EMPTY
    if not repeats and np.count_nonzero(state) < cell.size:
        refuse_duplicates(table)
    if complete:
        grid[cell] = values
    else:
        state[cell[suppressed]] = SUPPRESSED
        grid[cell[known]], state[cell[known]] = values[known], GIVEN
    cube = Cube(
        xr.DataArray(grid.reshape(shape), coords, dims), xr.DataArray(state.reshape(shape), coords, dims)
    )
    refuse_negative(table.measure, cube.values)
    if repeats:
        _refuse_unequal(table, dims, known, grid[cell])
    if table.zeros is not None:
        zero = (cube.state == ABSENT) & table.zeros(cube.state > ABSENT)
        cube = replace(cube, values=cube.values.where(~zero, 0.0))
    return cube


def _ordered(table: Table) -> list[str]:
    return [dim for dim in table.labels if dim not in _LAST] + [dim for dim in _LAST if dim in table.labels]


def _place(table: Table, dims: list[str], row: int) -> str:
    return name_cell({dim: table.labels[dim].iloc[row] for dim in dims}) or "the whole table"


def refuse_duplicates(table: Table) -> None:
    """Raise if two rows have the same labels, naming them."""
    dims = _ordered(table)
    cell, count = cell_numbers(list(table.labels.values()), table.numbers.values.size)
    if count == cell.size:
        return
    second = int(pd.Series(cell).duplicated().to_numpy().argmax())
    first = int((cell == cell[second]).argmax())
    rows = table.labels[dims[0]].index[[first, second]] if dims else (first + 1, second + 1)
    raise DataError(
        f"{table.name} has duplicate rows for {_place(table, dims, second)} (rows {rows[0]} and {rows[1]}). "
        "If a column tells them apart, say what it holds, as in columns={'year': 'its name'}, or name it in "
        "populations=. Otherwise remove one, or add them up."
    )


def _refuse_unequal(table: Table, dims: list[str], known: np.ndarray, kept: np.ndarray) -> None:
    given = table.numbers.values
    unequal = np.flatnonzero(known & (given != kept))
    unequal = unequal[~np.isclose(given[unequal], kept[unequal], rtol=1e-9, atol=0)]
    if unequal.size:
        row = int(unequal[0])
        between = "causes" if "cause" in table.labels else "duplicate rows"
        raise DataError(
            f"Exposure differs between {between} at {_place(table, dims, row)} in {table.name}: "
            f"{given[row]:.10g} and {kept[row]:.10g}. Give the whole population's exposure on each row."
        )


def merge(tables: Sequence[Table], notes: list[str]) -> Cube:
    """The tables of one measure on one grid. A cell that several give must agree, and counts once."""
    cubes = [to_cube(table) for table in tables]
    if len(cubes) == 1:
        return cubes[0]
    way_out = "Read them one at a time; sheet= picks a sheet and member= a file in a zip or folder."
    if any(", sheet " in table.name for table in tables):
        way_out += " If each sheet is one cause or population, say so, as in columns={'cause': 'sheet'}."
    dims = cubes[0].dims
    for table, cube in zip(tables, cubes, strict=True):
        if set(cube.dims) != set(dims):
            raise DataError(
                f"{tables[0].name} is by {', '.join(dims)}, but {table.name} is by {', '.join(cube.dims)}, "
                f"so they do not make one data set. {way_out}"
            )
    axes = {dim: pd.Index([x for c in cubes for x in c.labels(dim)], dtype=object).unique() for dim in dims}
    refuse_stray_years([int(year.split("-")[0]) for year in axes.get("year", ()) if year != TOTAL])
    refuse_oversize({dim: axis.size for dim, axis in axes.items()})
    coords = {dim: axis.to_numpy(object) for dim, axis in axes.items()}
    shape = [axis.size for axis in axes.values()]
    values = np.full(shape, np.nan)
    state = np.zeros(shape, dtype=np.int8)
    for table, cube in zip(tables, cubes, strict=True):
        place = np.ix_(*(axes[dim].get_indexer(cube.labels(dim)) for dim in dims))
        new, old = cube.values.transpose(*dims), values[place]
        new_state = cube.state.transpose(*dims).values
        both = (state[place] == GIVEN) & (new_state == GIVEN) & details(new).broadcast_like(new).values
        clash = both & ~np.isclose(new.values, old, rtol=1e-9, atol=0.011 * (table.measure != "rate"))
        if clash.any():
            raise DataError(
                f"{table.name} and an earlier file or sheet give different {table.measure} for "
                f"{name_cells(new.copy(data=clash), 1)}. {way_out}"
            )
        if both.any():
            notes.append(f"{table.name} repeats {both.sum():,} cells of an earlier file; they count once.")
        # A total covers its own file only, so two that meet in one cell check nothing.
        meet = (state[place] == GIVEN) & (new_state == GIVEN) & ~both & (new.values != old)
        values[place] = np.where(meet, np.nan, np.where((new_state > state[place]) | np.isnan(old), new, old))
        state[place] = np.maximum(state[place], new_state)
    return Cube(xr.DataArray(values, coords, dims), xr.DataArray(state, coords, dims))
