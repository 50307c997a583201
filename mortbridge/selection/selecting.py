"""The steps of every selection: check it, cut the dataset, and mend what the cut would leave wrong."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.data import selection
from mortbridge.errors import ArgumentError, require_choice
from mortbridge.results import Result
from mortbridge.results.labels import population_dims, selected_populations
from mortbridge.selection.kinds import rule_of
from mortbridge.selection.mending import Part

_AXES = ("cause", "age", "year")


def select(result: Result, ages: Any, years: Any, causes: Any, populations: dict[str, Any]) -> Any:
    """The part of `result` that the arguments of `Result.select` name."""
    whole = result.dataset
    asked = {"ages": ages, "years": years, "causes": causes, **populations}
    for name in (name for name, chosen in asked.items() if chosen is not None):
        _require_dimension(result, name)
    dataset, notes = selection.select(whole, ages, years, causes, populations)
    if "other_cause" in dataset.dims:
        dataset = dataset.sel(other_cause=dataset["cause"].values)
    cut = [dim for dim in (*population_dims(whole), *_AXES) if _is_cut(whole, dataset, dim)]

    rule = rule_of(result)
    among = whole.attrs.get("parts")
    if among in population_dims(whole) and (among in cut or among not in dataset.dims):
        raise ArgumentError(
            f"This result splits a total among the labels of {among}, so it needs them all. Select from the "
            f"data first, or read one with result['contribution'].sel({among}=...)."
        )
    for dim in cut:
        if dim in _AXES and dim not in rule.dims:
            raise ArgumentError(
                f"Selecting {dim}s would leave this result wrong, since it rests on all of them. "
                f"{rule.way_out} For the numbers alone, use result[name].sel({dim}=...)."
            )
    if cut:
        notes.append(
            f"This is a selection by {' and '.join(cut)}. Nothing is estimated again, so the estimates and "
            "the notes before this one are those of the whole."
        )
    if "cause" in cut and dataset.attrs.get("some_causes"):
        notes.append("Some causes are left out, so the sum of these is not all causes.")
    part = type(result)(dataset.copy(), [*result.notes, *notes])
    rule.mend(Part(result=part, whole=result, cut=cut))
    part.notes = list(dict.fromkeys(part.notes))
    return part


def _require_dimension(result: Result, name: str) -> None:
    dataset = result.dataset
    dim = name.removesuffix("s")
    if dim not in _AXES:
        known = [*population_dims(dataset), *selected_populations(dataset)]
        if not known:
            raise ArgumentError(f"This result has no populations, and so no {name} to select.")
        require_choice("A population to select", name, known)
    elif dim not in dataset.dims:
        raise ArgumentError(
            f"This result is not by {dim}, so {name}= cannot pick from it. Select from the data."
        )


def _is_cut(whole: xr.Dataset, part: xr.Dataset, dim: str) -> bool:
    """Whether labels are left out. A population of one that loses its dimension counts too."""
    return dim in whole.dims and np.shape(part[dim]) != np.shape(whole[dim])
