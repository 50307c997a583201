"""Adding causes up into groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, require_choice, require_type


def assign_groups(
    causes: list[str], grouping: Any, rest: str | None = None
) -> tuple[dict[str, str], list[str]]:
    """Each cause's group, in the order of the groups, and notes.

    `grouping` is `{cause: group}` or `{group: [causes]}`. Causes that it leaves out go to `rest`.
    """
    require_type("group_causes", grouping, Mapping, "a mapping of causes to groups")
    groups: dict[str, str] = {}
    for key, value in grouping.items():
        pairs = [(key, value)] if isinstance(value, str) else [(cause, key) for cause in as_labels(value)]
        for cause, group in pairs:
            require_choice("A cause in the grouping", cause, causes)
            if groups.setdefault(cause, str(group)) != str(group):
                raise ArgumentError(f"{cause!r} is in both {groups[cause]!r} and {group!r}. Keep it in one.")
    left = [cause for cause in causes if cause not in groups]
    if left and rest is None:
        raise ArgumentError(f'The grouping leaves out {left}. Add them, or pool them with rest="Other".')
    return groups | dict.fromkeys(left, str(rest)), []


def sum_causes(array: xr.DataArray, groups: Mapping[str, str]) -> xr.DataArray:
    """Add up `array` over the causes of each group. A sum over NaN is NaN."""
    names = list(dict.fromkeys(groups.values()))
    member = np.array([groups[cause] for cause in array["cause"].values], dtype=object)
    axis = array.dims.index("cause")
    sums = np.stack([array.values.compress(member == name, axis).sum(axis) for name in names], axis)
    coords = {name: coord for name, coord in array.coords.items() if "cause" not in coord.dims}
    return xr.DataArray(
        sums, {**coords, "cause": np.array(names, dtype=object)}, array.dims, attrs=array.attrs
    )
