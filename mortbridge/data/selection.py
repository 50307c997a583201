"""Picking ages, years, causes and populations."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError, DataError, require_choice
from mortbridge.results.labels import population_dims, selected_populations


def within(labels: xr.DataArray, bounds: Any, argument: str) -> np.ndarray:
    """Which ages or years lie in `bounds`: one number, a `range`, or `(low, high)` with both included."""
    if isinstance(bounds, Real):
        bounds = (bounds, bounds)
    if isinstance(bounds, range) and bounds.step == 1:
        bounds = (bounds.start, bounds.stop - 1)
    pair = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    if len(pair) != 2 or not all(bound is None or isinstance(bound, Real) for bound in pair):
        raise ArgumentError(f"{argument} must be a pair (low, high), both included, not {bounds!r}.")
    low = -np.inf if pair[0] is None else pair[0]
    high = np.inf if pair[1] is None else pair[1]
    values = labels.values
    inside = (values >= low) & (values <= high)
    if not inside.any():
        raise ArgumentError(
            f"{argument}={tuple(pair)} picks nothing: the data run from {values[0]} to {values[-1]}."
        )
    return inside


def as_labels(chosen: Any) -> list[Any]:
    """One label or several, as a list with no repeats."""
    single = isinstance(chosen, str) or not isinstance(chosen, Iterable)
    return [chosen] if single else list(dict.fromkeys(np.asarray(list(chosen), dtype=object).tolist()))


def require_labels(labelled: xr.Dataset | xr.DataArray, dim: str, chosen: Any) -> list[Any]:
    """`chosen` as a list of labels of `dim`; raises on one that is not there."""
    known = np.atleast_1d(labelled[dim].values).tolist()
    labels = as_labels(chosen)
    present = set(known)
    for label in labels:
        if label not in present:
            require_choice(dim, label, known)
    return labels


def select(
    dataset: xr.Dataset, ages: Any, years: Any, causes: Any, populations: dict[str, Any]
) -> tuple[xr.Dataset, list[str]]:
    """The chosen part of a dataset, and notes where it is less than was asked for."""
    notes = []
    for dim, bounds in (("age", ages), ("year", years)):
        if bounds is None:
            continue
        if dim not in dataset.dims:
            raise DataError(f"These data have no {dim}, so {dim}s= cannot pick from them.")
        dataset = dataset.isel({dim: within(dataset[dim], bounds, f"{dim}s")})
    if isinstance(years, tuple | list) and None not in years:
        have = dataset["year"].values
        step = have[1] - have[0] if have.size > 1 else 1
        if have[0] - step >= years[0] or have[-1] + step <= years[1]:
            notes.append(f"Years {years[0]}-{years[1]} were asked for; the data cover {have[0]}-{have[-1]}.")
    chosen = {dim: label for dim, label in populations.items() if label is not None}
    if "cause" in chosen:
        if causes is not None:
            raise ArgumentError("Give causes= or cause=, and not both.")
        causes = chosen.pop("cause")
    for dim in chosen:
        require_choice(
            "A population to select", dim, [*population_dims(dataset), *selected_populations(dataset)]
        )
    if causes is not None:
        chosen["cause"] = as_labels(causes)
    for dim, label in chosen.items():
        labels = require_labels(dataset, dim, label)
        if not labels:
            raise ArgumentError(f"The list for {dim} is empty. Name at least one.")
        if dim == "cause" and _leaves_out_deaths(dataset, labels):
            dataset = dataset.assign_attrs(some_causes=1)
        if dim in dataset.dims:
            single = isinstance(label, str) or not isinstance(label, Iterable)
            dataset = dataset.sel({dim: labels[0] if single else labels})
    return dataset, notes


def _leaves_out_deaths(dataset: xr.Dataset, causes: list[str]) -> bool:
    """Whether any other cause has deaths, or missing counts that may hide some."""
    return bool((dataset["deaths"].drop_sel(cause=causes) != 0).any())
