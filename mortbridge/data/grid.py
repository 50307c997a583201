"""From clean tidy rows to the full grid of deaths and exposures."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.data.mortality_data import MortalityData
from mortbridge.errors import DataError
from mortbridge.results.labels import age_label, name_cell, name_span

#: The most cells of deaths in one data set: 1.6 GB.
MOST_CELLS = 200_000_000


def from_rows(
    rows: pd.DataFrame,
    populations: Sequence[str] = (),
    *,
    open_age: bool = True,
    notes: Iterable[str] = (),
    source: str = "a table",
) -> MortalityData:
    """Build the grid from one row per cell.

    Args:
        rows: Numeric `deaths`; and any of `cause` (text), `year` and `age` (whole numbers), `width` (of the
            age group, infinite if open) and `exposure`.
        populations: The further columns that tell populations apart.
        open_age: Whether the last age is open, where there is no `width`.
        notes: What the reader dropped or assumed.
        source: The file's name, for summaries.
    """
    if rows.empty:
        raise DataError(f"{source} has no rows of data. Check that it is the right file.")
    notes = list(notes)
    if "cause" not in rows:
        rows = rows.assign(cause="All causes")
    dims = [*populations, "cause", *(dim for dim in ("age", "year") if dim in rows)]
    coords: dict[str, np.ndarray] = {}
    codes = []
    for dim in dims:
        code, found = pd.factorize(rows[dim])
        if (code < 0).any():
            raise DataError(f"Row {rows.index[code.argmin()]} has no {dim}. Fill it in or remove the row.")
        labels = np.asarray(found)
        if dim in ("age", "year"):
            coords[dim] = np.sort(labels).astype(int) if dim == "age" else _year_axis(labels, notes)
            code = np.searchsorted(coords[dim], labels)[code]
        else:
            coords[dim] = labels.astype(str).astype(object) if dim == "cause" else labels
        codes.append(code)
    shape = tuple(labels.size for labels in coords.values())
    if math.prod(shape) > MOST_CELLS:
        sizes = " x ".join(f"{size:,} {dim}" for dim, size in zip(dims, shape, strict=True))
        raise DataError(
            f"The data would fill {sizes} cells, past the limit of {MOST_CELLS:,}. "
            "Drop any column that is not a population, or split the data."
        )
    cell = np.ravel_multi_index(codes, shape)
    _refuse_duplicates(rows, dims, cell, math.prod(shape))
    deaths = np.full(shape, np.nan)
    deaths.ravel()[cell] = rows["deaths"].to_numpy(float)
    dataset = xr.Dataset({"deaths": (dims, deaths)}, coords)
    if "exposure" in rows:
        dataset["exposure"] = _exposure(rows, dims, codes, shape)
    if "age" in rows:
        width = _widths(rows, coords["age"], codes[dims.index("age")], open_age, notes)
        dataset = dataset.assign_coords(width=("age", width))
    return MortalityData.build(dataset, notes, source=source)


def _year_axis(found: np.ndarray, notes: list[str]) -> Ints:
    """Years at one regular step, with the missing ones put in."""
    years = np.sort(found)
    gaps = np.diff(years)
    stray = years[np.abs(years) > 9999]
    if not stray.size and gaps.size > 1:
        widest = int(gaps.argmax())
        side = min(years[: widest + 1], years[widest + 1 :], key=len)
        if side.size <= 2 and gaps[widest] > max(20, 5 * np.median(np.delete(gaps, widest))):
            stray = side
    if stray.size:
        raise DataError(f"year={stray[0]:.0f} is far from the other years. Correct it or remove its rows.")
    years = years.astype(int)
    step = int(np.gcd.reduce(np.diff(years))) if gaps.size else 1
    axis = np.arange(years[0], years[-1] + 1, step)
    if step > 1:
        notes.append(f"The years come at a step of {step}.")
    if axis.size > years.size:
        notes.append(f"Missing years, kept as NaN: {name_span(np.setdiff1d(axis, years))}.")
    return axis


def _refuse_duplicates(rows: pd.DataFrame, dims: list[str], cell: Ints, size: int) -> None:
    seen = np.zeros(size, dtype=bool)
    seen[cell] = True
    if np.count_nonzero(seen) < cell.size:
        twice = int(pd.Series(cell).duplicated().to_numpy().argmax())
        raise DataError(
            f"There are duplicate rows for {_place(rows, dims, twice)}. Remove one, add them up, or add the "
            "column that tells them apart."
        )


def _exposure(rows: pd.DataFrame, dims: list[str], codes: list[Ints], shape: tuple[int, ...]) -> xr.Variable:
    kept = [axis for axis, dim in enumerate(dims) if dim != "cause"]
    exposure = np.full([shape[axis] for axis in kept], np.nan)
    cell = np.zeros(len(rows), dtype=int)
    if kept:
        cell = np.ravel_multi_index([codes[axis] for axis in kept], exposure.shape)
    given = rows["exposure"].to_numpy(float)
    known = ~np.isnan(given)
    flat = exposure.reshape(-1)
    flat[cell[known]] = given[known]
    differs = known & ~np.isclose(given, flat[cell], rtol=1e-9, atol=0)
    if differs.any():
        row = int(differs.argmax())
        raise DataError(
            f"Exposure differs between causes at {_place(rows, [dims[axis] for axis in kept], row)}: "
            f"{given[row]:.10g} and {flat[cell[row]]:.10g}. "
            "Give the whole population's exposure on every cause."
        )
    return xr.Variable([dims[axis] for axis in kept], exposure)


def _widths(rows: pd.DataFrame, ages: Ints, code: Ints, open_age: bool, notes: list[str]) -> Floats:
    if "width" in rows:
        width = np.empty(ages.size)
        width[code] = rows["width"].to_numpy(float)
        return width
    gaps = np.diff(ages).astype(float)
    last = np.inf if open_age else gaps[-1] if gaps.size else 1.0
    if open_age:
        notes.append(f"The last age is taken as open, {age_label(ages[-1], last)}; open_age=False closes it.")
    return np.append(gaps, last)


def _place(rows: pd.DataFrame, dims: list[str], row: int) -> str:
    return name_cell({dim: rows[dim].iloc[row] for dim in dims})
