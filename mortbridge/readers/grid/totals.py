"""A file's own totals, held against its details and then set aside; and deaths of unknown age or sex."""

import itertools
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.readers.cells.labels import TOTAL, UNKNOWN
from mortbridge.results.labels import name_cells


def beyond_rounding(gap: Any, total: Any) -> Any:
    """Where a gap is more than counts printed with two decimals, or in single precision, could leave."""
    return np.abs(gap) > 0.5 + 1e-6 * np.abs(total)


def without(array: xr.DataArray, dim: Any, label: str) -> xr.DataArray:
    """`array` without one label, if it has it."""
    if dim not in array.dims or label not in array[dim].values.tolist():
        return array
    return array.isel({dim: array[dim].values != label})


def drop_totals(deaths: xr.DataArray, notes: list[str]) -> xr.DataArray:
    """The details alone, with a note on how they compare with each kind of total."""
    summed = [dim for dim in deaths.dims if TOTAL in deaths[dim].values.tolist()]
    if not summed:
        return deaths
    details = deaths
    for dim in summed:
        details = without(details, dim, TOTAL)
    agree: list[str] = []
    differ: list[set[Any]] = []
    for count in range(1, len(summed) + 1):
        for dims in itertools.combinations(summed, count):
            total = deaths.sel(dict.fromkeys(dims, TOTAL), drop=True)
            for dim in summed:
                total = without(total, dim, TOTAL)
            if any(set(dims) > known for known in differ) or not total.notnull().any():
                continue
            parts = details.sum(dims).where(total.notnull())
            gap = total - parts
            over = " and ".join(map(str, dims))
            if not (wrong := beyond_rounding(gap, total)).any():
                agree.append(over)
                continue
            differ.append(set(dims))
            notes.append(
                f"The file's totals over {over} come to {_count(total.sum())} deaths and its details to "
                f"{_count(parts.sum())}, a gap of {_count(gap.sum())}. They differ in {int(wrong.sum()):,} "
                f"of {int(total.count()):,} totals, most at {name_cells(abs(gap) == abs(gap).max(), 1)}."
            )
    checked = f" The details add up to those over {'; '.join(agree[:4])}." if agree else ""
    checked = " The details add up to them." if agree and not differ else checked
    notes.append(f"The file's totals over {', '.join(map(str, summed))} are left out.{checked}")
    return details


def settle_unknown(deaths: xr.DataArray, spread: bool, notes: list[str]) -> xr.DataArray:
    """Without the deaths of unknown age, or with them spread over the ages in proportion to those known."""
    known = without(deaths, "age", UNKNOWN)
    if known is deaths:
        return deaths
    unknown = deaths.sel(age=UNKNOWN, drop=True).fillna(0)
    count = float(unknown.sum())
    if not count:
        return known
    if not spread:
        notes.append(
            f'{_count(count)} deaths of unknown age are left out; unknown_age="spread" shares them over the '
            "ages in proportion."
        )
        return known
    # A cause with no death of known age borrows the ages of all causes.
    pattern = known.where(known.sum("age") > 0, known.sum("cause").where(known.notnull()))
    size = pattern.sum("age")
    added = (unknown * pattern / size.where(size > 0)).fillna(0)
    placed = float(added.sum())
    rest = f" {_count(count - placed)} more had no known age to follow." if count - placed > 1e-6 else ""
    notes.append(f"{_count(placed)} deaths of unknown age are spread over the ages in proportion.{rest}")
    return known + added


def _count(deaths: Any) -> str:
    return f"{float(deaths):,.2f}".removesuffix(".00")
