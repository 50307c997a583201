"""What a fitted improvement model must say of the cells that it leaves out, and of its fit."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Ints
from mortbridge.data.dispersion import variance_factor
from mortbridge.decomposition.improvement.fits import Problem
from mortbridge.decomposition.improvement.terms import PARAMETERS, has_age_function, has_cohorts
from mortbridge.errors import DataError
from mortbridge.results.labels import age_label, note_on

#: A model fits poorly once its residuals have this many times the variance that noise explains.
POOR_FIT = 1.5
#: Fewer degrees of freedom than this cannot tell a poor fit from chance.
FEWEST_RESIDUALS = 50


def on_the_open_group(problem: Problem) -> list[str]:
    """What a model that takes age as a number makes of an open group, which has no one age or cohort."""
    age = problem.grid.age
    if np.isfinite(problem.counts["width"].values[-1]):
        return []
    group = age_label(age[-1], np.inf)
    closed = age_label(age[0], age[-1] - age[0])
    if has_age_function(problem.terms):
        return [
            f"The open group, {group}, has no one age, so it gets weight zero. The terms are those of ages "
            f"{closed}."
        ]
    if not has_cohorts(problem.terms):
        return []
    if problem.terms[0].axis == "age":
        apart = (
            f"The open group, {group}, holds many cohorts, so kappa and gamma are those of ages {closed}, "
            "and the group has only an alpha of its own"
        )
    else:
        apart = (
            f"The open group, {group}, holds many cohorts, so it gets weight zero (apci gives it an alpha of "
            f"its own), and the terms are those of ages {closed}"
        )
    as_one_age = f"The open group, {group}, counts as the cohort aged {age[-1]}"
    if problem.open_apart.all():
        return [f"{apart}."]
    if not problem.open_apart.any():
        return [f"{as_one_age}."]
    is_apart = _by_population(problem, problem.open_apart)
    return note_on(is_apart, apart) + note_on(~is_apart, as_one_age)


def _by_population(problem: Problem, values: Bools, **axes: Ints) -> xr.DataArray:
    """`values` with the labels of the populations, and of any further `axes`."""
    coords = {dim: problem.counts[dim].values for dim in problem.populations} | axes
    return xr.DataArray(values, coords, list(coords))


def on_what_is_left_out(dataset: xr.Dataset, problem: Problem) -> list[str]:
    """Notes on cells with no weight and parameters with no estimate; raises if nothing is estimated."""
    first = dataset[f"total_{problem.terms[0].name}"]
    failed = first.isnull().all([dim for dim in first.dims if dim not in problem.populations])
    if failed.all():
        ways = "Keep more ages and years"
        ways += f", lower clip from {problem.clip}" if problem.clip else ""
        ways += ', or use model="api"' if has_cohorts(problem.terms) else ""
        raise DataError(
            f"Too few ages and years have deaths to tell the terms of {problem.model} apart. {ways}."
        )
    notes = note_on(failed, f"Not estimated, since too few cells tell the terms of {problem.model} apart")
    text = "Cells with no deaths or with missing data have no improvement, and get weight zero"
    notes += note_on(dataset["total"].isnull(), text, most=3)
    if problem.clip:
        notes.append(f"The {problem.clip} oldest and youngest cohorts get weight zero, and have no gamma.")
    for name in PARAMETERS:
        if f"total_{name}" in dataset:
            lacking = dataset[f"total_{name}"].isnull() & ~failed
            if name == "gamma":
                lacking = lacking & _fitted_cohorts(problem)
            elif "age" in lacking.dims:
                lacking = lacking.isel(age=problem.grid.fitted)
            notes += note_on(lacking, f"No {name}, for lack of a cell with weight", most=5)
    return notes


def _fitted_cohorts(problem: Problem) -> xr.DataArray:
    """By population and cohort: whether the model is meant to have a gamma."""
    cohorts = problem.grid.levels("cohort")
    born = problem.grid.labels("cohort")
    fitted = [np.isin(cohorts, born[cells]) for cells in problem.unclipped.reshape(-1, *born.shape)]
    return _by_population(problem, np.reshape(fitted, (*problem.open_apart.shape, -1)), cohort=cohorts)


def on_lack_of_fit(dataset: xr.Dataset, problem: Problem, noise: xr.DataArray) -> list[str]:
    """A note if all-cause improvements lie further from the model than the dispersion `noise` explains."""
    grid = problem.grid
    populations = list(problem.populations)
    deaths = problem.counts["deaths"].transpose(problem.parts, *populations, "age", "year").values.sum(0)
    # The Poisson variance of an improvement is 4 over the deaths of its two years.
    precision = (deaths[..., :-1] + deaths[..., 1:]) * problem.step**2 / 4
    residuals = dataset["total"].transpose(*populations, "age", "year").values
    parameters = np.zeros(residuals.shape[:-2])
    for place, term in enumerate(problem.terms):
        estimates = dataset[f"total_{term.name}"].variable
        if "term" in estimates.dims:
            estimates = estimates.isel(
                term=sum(earlier.name == term.name for earlier in problem.terms[:place])
            )
        values = estimates.transpose(*populations, ...).values.reshape(*parameters.shape, -1)
        level = np.searchsorted(grid.levels(term.axis), grid.labels(term.axis))
        residuals = residuals - values[..., level] * grid.by_age(term)[:, None]
        parameters += np.isfinite(values).sum(-1) - term.flat
    if problem.terms[0].axis == "age":
        parameters[problem.open_apart] -= 1
    used = problem.unclipped & np.isfinite(residuals)
    freedom = used.sum((-2, -1)) - parameters
    judged = freedom >= FEWEST_RESIDUALS
    if not judged.any():
        return []
    dispersion = np.sum(precision * residuals**2, axis=(-2, -1), where=used)[judged] / freedom[judged]
    explained = variance_factor(noise).transpose(*populations).values[judged]
    if np.median(dispersion / explained) < POOR_FIT:
        return []
    return [
        f"The all-cause improvements have a dispersion of {np.median(dispersion):.1f} about the "
        f"{problem.model} model, which is more than the noise in deaths explains. The terms are averages "
        "over that lack of fit, and their standard errors leave it out."
    ]
