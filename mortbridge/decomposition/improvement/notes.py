"""What a fitted improvement model must say of the cells that it leaves out, and of its fit."""

import numpy as np
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.data.dispersion import variance_factor
from mortbridge.decomposition.improvement.designs import MODELS, PARAMETERS, has_age_slope, has_cohorts
from mortbridge.decomposition.improvement.fits import Problem
from mortbridge.errors import DataError
from mortbridge.results.labels import age_label, note_on

#: An open group outweighs a cohort's own cells once it has this many times the deaths of the age below.
HEAVY_OPEN_GROUP = 3
#: A model fits poorly once its residuals have this many times the variance that noise explains.
POOR_FIT = 1.5
#: Fewer degrees of freedom than this cannot tell a poor fit from chance.
FEWEST_RESIDUALS = 50


def on_the_open_group(problem: Problem) -> list[str]:
    """What a model with a cohort term makes of an open group, which has no one age or year of birth."""
    age = problem.grid.age
    if np.isfinite(problem.counts["width"].values[-1]) or not has_cohorts(problem.model):
        return []
    group = age_label(age[-1], np.inf)
    if has_age_slope(problem.model):
        return [
            f"The open group, {group}, has no one age, so it gets weight zero. The terms are those of ages "
            f"{age_label(age[0], age[-1] - age[0])}."
        ]
    deaths = problem.counts["deaths"]
    if age.size > 1 and deaths.isel(age=-1).sum() > HEAVY_OPEN_GROUP * deaths.isel(age=-2).sum():
        text = (
            f"The open group, {group}, holds many cohorts but counts as the one aged {age[-1]}, whose gamma "
            f"it blurs. For cohort effects, leave it out with data.select(ages=({age[0]}, {age[-1] - 1}))."
        )
        return warn([text])
    return [f"The open group, {group}, counts as the cohort aged {age[-1]}."]


def on_what_is_left_out(dataset: xr.Dataset, problem: Problem) -> list[str]:
    """Notes on cells with no weight and parameters with no estimate; raises if nothing is estimated."""
    kappa = dataset["total_kappa"]
    failed = kappa.isnull().all([dim for dim in kappa.dims if dim not in problem.populations])
    if failed.all():
        ways = "Keep more ages and years"
        ways += f", lower clip from {problem.clip}" if problem.clip else ""
        ways += ', or use model="api"' if has_cohorts(problem.model) else ""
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
                lacking = lacking.sel(
                    cohort=np.unique(problem.grid.labels("cohort")[problem.grid.unclipped()])
                )
            notes += note_on(lacking, f"No {name}, for lack of a cell with weight", most=5)
    return notes


def on_lack_of_fit(dataset: xr.Dataset, problem: Problem, noise: xr.DataArray) -> list[str]:
    """A note if all-cause improvements lie further from the model than the dispersion `noise` explains."""
    grid = problem.grid
    populations = list(problem.populations)
    deaths = problem.counts["deaths"].transpose(problem.parts, *populations, "age", "year").values.sum(0)
    # The Poisson variance of an improvement is 4 over the deaths of its two years.
    precision = (deaths[..., :-1] + deaths[..., 1:]) * problem.step**2 / 4
    residuals = dataset["total"].transpose(*populations, "age", "year").values
    parameters = np.zeros(residuals.shape[:-2])
    for term in MODELS[problem.model]:
        estimates = dataset[f"total_{term.name}"].variable
        if "term" in estimates.dims:
            estimates = estimates.isel(term=int(term.is_slope))
        values = estimates.transpose(*populations, ...).values.reshape(*parameters.shape, -1)
        level = np.searchsorted(grid.levels(term.axis), grid.labels(term.axis))
        residuals = residuals - values[..., level] * grid.by_age(term)[:, None]
        parameters += np.isfinite(values).sum(-1) - term.flat
    used = grid.unclipped() & np.isfinite(residuals)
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
