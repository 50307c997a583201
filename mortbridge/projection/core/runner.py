"""The one way from a method and a source to a forecast."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Ints
from mortbridge.backends import get_backend
from mortbridge.cautions import warn
from mortbridge.data.oldest_ages import open_group_growth
from mortbridge.errors import ArgumentError, require_type
from mortbridge.execution import Chunks
from mortbridge.execution.records import map_arrays, stack
from mortbridge.execution.series import Gathered, run_series
from mortbridge.projection.core.method import ForecastMethod, Input, Job, Outcome, Output
from mortbridge.projection.core.projection import (
    Projection,
    labelled_variables,
    require_shapes,
    stored_fields,
)
from mortbridge.projection.core.request import Request, note_on_horizon
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.safeguards import cautions
from mortbridge.projection.core.safeguards.checking import check
from mortbridge.projection.core.safeguards.coding_steps import unseen_codings
from mortbridge.projection.core.safeguards.holding import latest_exposure
from mortbridge.projection.core.safeguards.last_year import incomplete_last_year
from mortbridge.projection.core.walks import MethodForecast
from mortbridge.results.labels import note_on, population_dims, variable
from mortbridge.results.nesting import nest


def run(method: ForecastMethod[Input, Output], source: Any, request: Request) -> Forecast:
    """Project every group of populations, then label, describe, check and simulate the result."""
    # Whatever the method worked with is let go before the quantiles, which take the most memory.
    result = _central_forecast(method, source, request)
    check(result)
    if not request.quantiles_by_cause:
        return result.with_total_quantiles(request.quantiles)
    return result.with_quantiles(request.quantiles, request.workers, request.executor)


def _central_forecast(method: ForecastMethod[Input, Output], source: Any, request: Request) -> Forecast:
    job = method.prepare(source, request)
    across = request.dimensions_across(job.source)
    gathered = _project_all(method, job, across, request)
    outcome = Outcome(
        source=job.source, grid=job.grid, projections=gathered.rows, dataset=_labelled(job, gathered.rows)
    )
    described = method.describe(outcome)
    dataset = outcome.dataset.assign(described.variables)
    for name, other in job.nested.items():
        dataset = nest(dataset, name, other.generator())

    notes = [*job.notes, *note_on_horizon(job.grid.years, request.horizon), *described.notes]
    if "held" in dataset:
        notes += cautions.held_notes(dataset["held"])
    for reason, failed in gathered.failed_by_reason().items():
        notes += note_on(outcome.by_population(failed), f"Failed ({reason}), so the forecast is NaN")
    notes += warn(
        [
            *_on_data(job),
            *_on_paths(method, across),
            *described.warnings,
            *cautions.runaway_shares(dataset, job.options),
            *job.warnings,
        ]
    )
    options = {
        "method": method.label,
        "horizon": request.horizon,
        "paths": request.paths,
        "coding_years": job.grid.years[job.grid.recoded],
        "across": across,
        **job.options,
    }
    return method.result.derive(
        job.source,
        dataset,
        notes,
        options=options,
        backend=job.grid.backend,
        versions=get_backend(job.grid.backend).versions(),
        seed=request.seed,
    )


def _on_data(job: Job) -> list[str]:
    """Warnings on the last years of the data, which bear on every method."""
    counted = job.population(0).counted
    warnings = unseen_codings(job.grid.years, job.grid.recoded, counted)
    if job.grid.all_causes:
        warnings += incomplete_last_year(job.source["deaths"], job.source["exposure"], counted)
    return warnings


def _on_paths(method: ForecastMethod, across: list[str]) -> list[str]:
    if not across or method.result is not MethodForecast:
        return []
    return [
        f"The method gets the populations across {' and '.join(across)} together, but their paths are "
        "independent, which understates the risk of their sum. mb.ensemble and the fitted models correlate "
        "them."
    ]


def _groups(job: Job, across: list[str]) -> Ints:
    """The positions of the populations, with a row for each group."""
    like = job.source["exposure"].isel(age=0, year=0, drop=True)
    positions = like.copy(data=np.arange(like.size).reshape(like.shape)).transpose(..., *across)
    return positions.values.reshape(-1, int(np.prod([like.sizes[dim] for dim in across])))


def _project_all(
    method: ForecastMethod[Input, Output], job: Job[Input], across: list[str], request: Request
) -> Gathered[Output]:
    """The projections with a row for each population, in the data's order."""
    groups = _groups(job, across)
    tasks = Chunks(
        len(groups),
        max(1, job.per_task // groups.shape[1]),
        lambda span: [[job.population(position) for position in group] for group in groups[span].tolist()],
    )
    by_group = run_series(
        partial(_project, method),
        tasks,
        label="Projecting",
        workers=request.workers,
        executor=request.executor,
    )
    order = np.argsort(groups.ravel()) if across else slice(None)
    rows = map_arrays(lambda values: values.reshape(groups.size, *values.shape[2:])[order], by_group.rows)
    failures = {
        position: reason for group, reason in by_group.failures.items() for position in groups[group].tolist()
    }
    for values, how in stored_fields(rows).values():
        if how.if_failed is not None:
            values[list(failures)] = how.if_failed
    return Gathered(rows, failures, groups.size)


def _project(method: ForecastMethod[Input, Output], groups: Sequence[Sequence[Input]]) -> Output:
    """One task: the projections by group and by population within it."""
    found = []
    for group in groups:
        projected: Any = method.project(group)
        projections: list[Any] = [projected] if isinstance(projected, Projection) else list(projected)
        if len(projections) != len(group):
            raise ArgumentError(
                f"The method gave {len(projections)} projections for {len(group)} populations. Its project() "
                "must give one for each."
            )
        grid = group[0].grid
        causes = len(grid.causes)
        sizes = {"cause": causes, "other_cause": causes, "age": grid.ages.size, "year": grid.future.size}
        for projection in projections:
            require_type("A forecast", projection, Projection, "an mb.Projection from the method's project()")
            require_shapes(projection, sizes)
        found.append(stack(projections))
    return stack(found)


def _labelled(job: Job, projections: Projection) -> xr.Dataset:
    deaths = job.source["deaths"]
    exposure = job.source["exposure"]
    populations = {dim: deaths.sizes[dim] for dim in population_dims(deaths)}
    variables = labelled_variables(projections, populations)
    variables["jump_off_exposure"] = variable(
        exposure.dims[:-1], latest_exposure(exposure.values), "last known exposure", "person-years"
    )
    coords = {**deaths.drop_vars("year").coords, "year": job.grid.future}
    dataset = xr.Dataset(variables, coords, {"jump_off_year": int(job.grid.years[-1])})
    dataset["open_group_growth"] = open_group_growth(exposure).isel(year=-1, drop=True)
    added = {"other_cause": deaths["cause"].values, "past_year": job.grid.years, **job.coords}
    return dataset.assign_coords({dim: labels for dim, labels in added.items() if dim in dataset.dims})
