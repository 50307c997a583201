"""One result's dataset kept inside another's, as a scenario keeps the forecast that it changes.

The inner variables and dimensions get a prefix, so that the outer result is still one flat netCDF file.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.results.labels import NESTED, population_dims
from mortbridge.results.result import Result

_SHARED = ("age", "year")


def nest(outer: xr.Dataset, name: str, inner: xr.Dataset) -> xr.Dataset:
    """`outer` with `inner` added under `name`. They share their populations, ages and years."""
    shared = [*population_dims(inner), *_SHARED]
    own = [dim for dim in inner.dims if dim not in shared]
    renamed = inner.rename({old: f"{name}{NESTED}{old}" for old in [*inner.data_vars, *own]})
    merged = xr.merge([outer, renamed], join="exact", compat="no_conflicts", combine_attrs="override")
    return merged.assign_attrs({f"{name}{NESTED}attrs": json.dumps(inner.attrs, default=np.generic.item)})


def unnest(outer: Result, name: str) -> Any:
    """The result whose dataset `nest` added under `name`."""
    prefix = name + NESTED
    inner = outer.dataset[[key for key in outer.dataset.data_vars if str(key).startswith(prefix)]]
    labels = [str(key) for key in (*inner.variables, *inner.dims)]
    inner = inner.rename({key: key.removeprefix(prefix) for key in labels if key.startswith(prefix)})
    inner.attrs = json.loads(outer.dataset.attrs[f"{prefix}attrs"])
    return Result._kinds[inner.attrs["kind"]](inner, outer.notes)


def nest_apart(outer: xr.Dataset, name: str, inner: xr.Dataset) -> xr.Dataset:
    """Like `nest`, for an inner result that has populations, ages and years of its own."""
    prefix = name + NESTED
    record = {"attrs": inner.attrs, "coords": [key for key in inner.coords if key not in inner.dims]}
    renamed = inner.reset_coords().rename({key: f"{prefix}{key}" for key in {*inner.variables, *inner.dims}})
    for key in record["coords"]:
        renamed[f"{prefix}{key}"] = renamed[f"{prefix}{key}"].assign_attrs(definition="label of the forecast")
    merged = xr.merge([outer, renamed], join="exact", compat="no_conflicts", combine_attrs="override")
    return merged.assign_attrs({f"{prefix}attrs": json.dumps(record, default=np.generic.item)})


def unnest_apart(outer: Result, name: str) -> Any:
    """The result whose dataset `nest_apart` added under `name`."""
    prefix = name + NESTED
    dataset = outer.dataset
    record = json.loads(dataset.attrs[f"{prefix}attrs"])
    inner = dataset.drop_vars([key for key in dataset.variables if not str(key).startswith(prefix)])
    inner = inner.rename({key: str(key).removeprefix(prefix) for key in {*inner.variables, *inner.dims}})
    inner = inner.set_coords(record["coords"])
    inner.attrs = record["attrs"]
    return Result._kinds[inner.attrs["kind"]](inner)


def without_nested(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` with none of the results that are kept inside it."""
    own = dataset.drop_vars([key for key in dataset.variables if NESTED in str(key)])
    own.attrs = {key: value for key, value in dataset.attrs.items() if NESTED not in key}
    return own
