"""Cutting a fit's series into tasks, each with whole groups, and putting the outcomes in the data's order."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.backends import get_backend
from mortbridge.execution import Chunks
from mortbridge.execution.records import take_rows
from mortbridge.execution.series import Gathered, Record, Task, run_series
from mortbridge.models.definition.specification import Specification


class Observed(NamedTuple):
    """By series, age and year, as the data and the user give them."""

    deaths: Floats
    exposure: Floats
    weight: Floats
    offset: Floats | None


def observed(
    dataset: xr.Dataset, weight: xr.Variable | None, offset: xr.Variable | None, series: Ints
) -> Observed:
    """Some series, counted through populations and then causes."""
    deaths = dataset.variables["deaths"]
    index = np.unravel_index(series, deaths.shape[:-2])

    def rows(cells: xr.Variable) -> Floats:
        return cells.set_dims(deaths.sizes).values[index]

    return Observed(
        deaths=rows(deaths),
        exposure=rows(dataset.variables["exposure"]),
        weight=rows(xr.Variable((), 1.0) if weight is None else weight),
        offset=None if offset is None else rows(offset),
    )


def run_in_groups(
    work: Callable[[Task], Record],
    build: Callable[[Ints], Task],
    *,
    spec: Specification,
    sizes: Mapping[str, int],
    backend: str,
    label: str,
    workers: int | None,
    executor: Executor | None,
) -> Gathered[Record]:
    """Run `work` on all series, whose dimensions have these `sizes`. `build` makes a task of some."""
    groups, joint = spec.sharing.groups(sizes), bool(spec.sharing.dimensions)
    order = groups.ravel()
    per_task = groups.shape[1] if joint else _series_per_task(spec, backend)
    tasks = Chunks(order.size, per_task, lambda span: build(order[span]))
    found = run_series(work, tasks, joint=joint, label=label, workers=workers, executor=executor)
    if np.array_equal(order, np.arange(order.size)):
        return found
    failures = {int(order[position]): reason for position, reason in found.failures.items()}
    return Gathered(take_rows(found.rows, np.argsort(order)), failures, found.count)


def _series_per_task(spec: Specification, backend: str) -> int:
    """A fraction of a second's work."""
    structure, effort = spec.structure, 1
    if structure.cohorts:
        effort = 100 if structure.free.any() else 10
    return max(1, get_backend(backend).CELLS_PER_TASK // (structure.ages * structure.years * effort))
