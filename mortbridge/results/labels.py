"""The schema's dimensions, and how cells and series are named in messages."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

#: Dimensions with a fixed meaning. Any other is a population, and so is one that `mark_populations` marked.
SCHEMA_DIMS = frozenset(
    {
        *("cause", "other_cause", "age", "year", "cohort", "term", "other_term", "quantile"),
        *("sample", "path", "model", "effect", "lag", "axis", "period", "origin", "horizon", "scenario"),
        *("past_year", "cohort_lag", "living_cohort", "total_term"),
    }
)

#: Parts the name of a nested result from its variables and dimensions, which are not shown.
NESTED = "__"

#: The attribute of a coordinate that is a population although its name is now in `SCHEMA_DIMS`.
POPULATION_MARK = "is_population"

#: The attribute of a coordinate that is a result's own axis, although data may have populations of its name.
AXIS_MARK = "is_axis"

#: Series that a note names before it only counts the rest.
MOST_NAMED = 300


def population_dims(labelled: xr.DataArray | xr.Dataset) -> list[str]:
    """The dimensions that tell populations apart, such as `sex` or `region`, in their order."""
    marked = marked_populations(labelled)
    reserved = _reserved(labelled)
    return [
        str(dim) for dim in labelled.dims if dim in marked or (dim not in reserved and NESTED not in str(dim))
    ]


def selected_populations(labelled: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """The populations that `select` fixed to one label, such as `{"sex": "male"}`."""
    marked = marked_populations(labelled)
    reserved = _reserved(labelled)
    return {
        str(name): coord.item()
        for name, coord in labelled.coords.items()
        if coord.ndim == 0 and (name in marked or (name not in reserved and name != "width"))
    }


def _reserved(labelled: xr.DataArray | xr.Dataset) -> frozenset[Hashable]:
    return SCHEMA_DIMS | {
        name for name, coord in labelled.coords.variables.items() if AXIS_MARK in coord.attrs
    }


def mark_populations(dataset: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """`dataset`, in which the coordinates of these `names` are populations even if a name is reserved."""
    reserved = [name for name in names if name in SCHEMA_DIMS and name in dataset.coords]
    if not reserved:
        return dataset
    marked = dataset.copy()
    for name in reserved:
        marked[name].attrs[POPULATION_MARK] = 1
    return marked


def marked_populations(labelled: xr.DataArray | xr.Dataset) -> list[str]:
    """The coordinates that `mark_populations` marked."""
    return [str(name) for name, coord in labelled.coords.variables.items() if POPULATION_MARK in coord.attrs]


def age_label(age: float, width: float) -> str:
    """An age group as people write it: `0`, `1-4`, `85+`."""
    if np.isinf(width):
        return f"{age:g}+"
    return f"{age:g}" if width <= 1 else f"{age:g}-{age + width - 1:g}"


def name_cell(labels: Mapping[Hashable, Any]) -> str:
    """One place in the data: `sex=male, age=100, year=1987`."""
    return ", ".join(f"{dim}={label}" for dim, label in labels.items())


def name_cells(mask: xr.DataArray, most: int = 3) -> str:
    """The places where `mask` is true: the first `most` by name, and a count of the rest."""
    if mask.ndim == 0:
        return name_cell(dict(selected_populations(mask).items())) or "the whole data"
    found = np.flatnonzero(mask.values)
    axes = [mask[dim].values for dim in mask.dims]
    names = []
    for position in zip(*np.unravel_index(found[:most], mask.shape), strict=True):
        labels = {dim: axis[i] for dim, axis, i in zip(mask.dims, axes, position, strict=True)}
        cause = labels.pop("cause", None)
        place = name_cell(labels)
        names.append(place if cause is None else f"{cause} ({place})" if place else str(cause))
    rest = f"; and {found.size - most:,} more" if found.size > most else ""
    return "; ".join(names) + rest


def note_on(mask: xr.DataArray, text: str, most: int = MOST_NAMED) -> list[str]:
    """A list with one note, `text: places.`, or an empty list where `mask` is false throughout."""
    return [f"{text}: {name_cells(mask, most)}."] if mask.values.any() else []


def name_span(labels: Iterable[Any], length: int = 1) -> str:
    """Whole numbers with their runs joined: `1999-2003, 2007`. Each stands for `length` from its own on."""
    values = np.unique(np.asarray(list(labels), dtype=int)[..., None] + np.arange(length))
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ", ".join(f"{run[0]}" if run.size == 1 else f"{run[0]}-{run[-1]}" for run in runs if run.size)


def defined(array: xr.DataArray, definition: str, units: str = "1") -> xr.DataArray:
    """`array` with the definition and units that summaries and figures show, and no other attribute."""
    described = array.copy(deep=False)
    described.attrs = {"definition": definition, "units": units}
    return described


def with_labels(dataset: xr.Dataset, added: Mapping[str, Any]) -> xr.Coordinates:
    """The coordinates of `dataset` and the labels of further dimensions; quicker than `assign_coords`."""
    if not added:
        return dataset.coords
    new = xr.Coordinates(added)
    return xr.Coordinates({**dataset.coords.variables, **new.variables}, {**dataset.xindexes, **new.xindexes})


def variable(dims: Iterable[Hashable], values: Any, definition: str, units: str = "1") -> xr.Variable:
    """Like `defined`, from a plain array."""
    # xarray would pass an array of text through pandas, to look for dates.
    ready = type(values) is np.ndarray and values.dtype.kind in "fiubO"
    return xr.Variable(tuple(dims), values, {"definition": definition, "units": units}, fastpath=ready)
