"""The two sides of a comparison: each year and the one before, two populations, or two sources."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from mortbridge.axes import year_step
from mortbridge.data.selection import as_labels, find_label, require_label
from mortbridge.errors import ArgumentError, DataError, require_choice, shown
from mortbridge.results.labels import population_dims, selected_populations

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def require_even_years(call: str, labelled: xr.Dataset | xr.DataArray) -> int:
    """The years from one column to the next; raises unless there are two or more, evenly spaced."""
    if labelled.sizes.get("year", 0) < 2:
        raise DataError(f"{call} compares each year with the one before, so it needs two years or more.")
    steps = np.unique(np.diff(labelled["year"].values))
    if steps.size > 1:
        raise DataError(f"{call} needs evenly spaced years, and these are {steps.tolist()} apart.")
    return year_step(labelled["year"])


def consecutive(labelled: Labelled) -> tuple[Labelled, Labelled]:
    """The year before and the year itself, both labelled by the later one."""
    after = labelled.isel(year=slice(1, None))
    return labelled.isel(year=slice(None, -1)).assign_coords(year=after["year"]), after


def two_populations(rates: xr.Dataset, between: Any) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
    """The populations `(first, second)` or `{dimension: (first, second)}`, and their names."""
    dims = population_dims(rates)
    if not dims:
        raise ArgumentError("between= needs two populations, and there is one. Keep both, or use against=.")
    if isinstance(between, Mapping) and len(between) == 1:
        ((dim, between),) = between.items()
        require_choice("The dimension of between", dim, dims)
        dims = [dim]
    refusal = f'between must name two populations in order, as in ("male", "female"), not {shown(between)}.'
    if isinstance(between, Mapping | set | frozenset):
        raise ArgumentError(refusal)
    between = tuple(as_labels(between, "between"))
    if len(between) != 2:
        raise ArgumentError(refusal)
    # Labels as they are written come first, since 1 and 2 may be classes as well as sexes.
    known = {dim: rates[dim].values.tolist() for dim in dims}
    holding = [dim for dim in dims if all(label in known[dim] for label in between)] or [
        dim for dim in dims if all(find_label(dim, label, known[dim]) is not None for label in between)
    ]
    if len(holding) > 1:
        raise ArgumentError(
            f"{between} are labels of {holding}. Say which, as in {{{holding[0]!r}: {between}}}."
        )
    dim = (holding or dims)[0]
    first, second = (require_label(rates, dim, label, f"In between, {dim}") for label in between)
    if first == second:
        raise ArgumentError(refusal)
    return rates.sel({dim: first}, drop=True), rates.sel({dim: second}, drop=True), [str(first), str(second)]


def two_names(names: Any) -> list[str]:
    """The argument `names`, for the two sides of a comparison."""
    listed = list(names) if isinstance(names, list | tuple) else []
    are_text = all(isinstance(name, str) and name.strip() for name in listed)
    if len(listed) != 2 or not are_text or listed[0] == listed[1]:
        raise ArgumentError(f'names must be two different names, as in ("Japan", "USA"), not {shown(names)}.')
    return listed


def two_sources(base: xr.Dataset, own: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
    """Both sets of rates in the years that they share, and their names."""
    if set(base.dims) != set(own.dims):
        raise DataError(
            f"against= has the dimensions {list(base.dims)}, not {list(own.dims)}. Select the same."
        )
    for dim in map(str, own.dims):
        if dim != "year" and (odd := set(own[dim].values.tolist()) ^ set(base[dim].values.tolist())):
            raise DataError(
                f"Only one side has {dim}={sorted(odd, key=str)[0]}. Give both the same labels, with select, "
                "group_causes or group_ages."
            )
    if own["width"].values[-1] != base["width"].values[-1]:
        raise DataError("The last age groups of the two sides end at different ages. Select the same ages.")
    if "year" in own.dims:
        own = own.sel(year=np.intersect1d(own["year"], base["year"]))
        if not own.sizes["year"]:
            raise DataError("The two sides have no year in common. Select years that both cover.")
    base = base.sel({dim: own[dim].values for dim in own.dims})
    fixed = [selected_populations(side) for side in (base, own)]
    differing = [dim for dim in fixed[0] | fixed[1] if fixed[0].get(dim) != fixed[1].get(dim)]
    names = [", ".join(str(side[dim]) for dim in differing if dim in side) for side in fixed]
    base, own = (side.drop_vars(differing, errors="ignore") for side in (base, own))
    return base, own, [names[0] or "the baseline", names[1] or "this population"]
