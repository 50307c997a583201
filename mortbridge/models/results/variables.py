"""The labelled variables of a fit, from what its tasks returned."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.axes import year_step
from mortbridge.backends.structure import on_cells
from mortbridge.families.binomial import BINOMIAL, MEANING_OF_Q, probability
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.records import FittedSeries, Measured, has_converged
from mortbridge.models.results.labelling import (
    Variables,
    by_series,
    label_improvements,
    yearly_fall,
)


def series_sizes(deaths: xr.DataArray) -> dict[str, int]:
    """The sizes of the dimensions that tell series apart: the populations', and then `cause`."""
    return {str(dim): deaths.sizes[dim] for dim in deaths.dims[:-2]}


def fit_variables(spec: Specification, fitted: FittedSeries, deaths: xr.DataArray) -> Variables:
    """All the estimates of a fit, labelled like `deaths`."""
    sizes, step = series_sizes(deaths), year_step(deaths["year"].values)
    found = measured_variables(spec, fitted, deaths)
    if spec.structure.free.any():
        found["thin"] = by_series(sizes, ("age",), fitted.thin, "whether the age borrows its beta")
    text = "the simpler model of a sparse series; empty where the whole model was fitted"
    found["fallback"] = by_series(sizes, (), fitted.fallback, text)
    text = f"standard error of a straight trend in the {spec.family.predictor}; NaN for any other"
    found["trend_se"] = by_series(sizes, (), fitted.trend_se / step, text, "per year")
    if spec.family == BINOMIAL:
        found["q"] = by_series(sizes, ("age", "year"), probability(fitted.rate), f"fitted {MEANING_OF_Q}")
    if spec.family.has_size:
        found["size"] = label_size(fitted.size, sizes)
    if spec.own_age_terms is not None:
        text = "parameters that the open age group has to itself; 0 where it counts as one more age"
        found["open_npar"] = by_series(sizes, (), fitted.open_npar, text)
    return found


def label_size(size: Floats, sizes: Mapping[str, int]) -> xr.Variable:
    """The negative binomial's size, by series."""
    return by_series(
        sizes, (), size, "deaths with mean mu have variance mu + mu^2 / size; infinite if Poisson"
    )


def measured_variables(spec: Specification, fitted: Measured, deaths: xr.DataArray) -> Variables:
    """Parameters, rates and measures of fit, labelled like `deaths`."""
    sizes, step, p = series_sizes(deaths), year_step(deaths["year"].values), fitted.parameters
    found = spec.sharing.label(spec, p, sizes, step)
    found["rate"] = by_series(sizes, ("age", "year"), fitted.rate, "fitted rate", "per person-year")
    if spec.improvement:
        improvement = yearly_fall(np.log(np.where(fitted.rate > 0, fitted.rate, np.nan)), step)
        text = "fall in the fitted log rate since the year before (none for the first, or at rate 0)"
        found["improvement"] = by_series(sizes, ("age", "year"), improvement, text, "per year")
        if len(spec.as_defined().structure.by_year) == p.kappa.shape[1] == 1 and p.gamma.size:
            found |= _deviations(yearly_fall(p.kappa[:, 0], step), yearly_fall(p.gamma, step), sizes)
    if fitted.alternative is not None:
        found |= label_improvements(fitted.alternative, sizes, step, "alternative_")
    return found | _measures(spec, fitted, sizes)


def _deviations(kappa: Floats, gamma: Floats, sizes: Mapping[str, int]) -> Variables:
    """Kappa + gamma as an average over cells, and deviations by period and cohort that average zero there."""
    cohort = on_cells(gamma, gamma.shape[1] - kappa.shape[1] + 1)
    known = ~np.isnan(kappa[:, None] + cohort)
    count = np.where(known.any((1, 2)), known.sum((1, 2)), np.nan)
    by_year, by_cohort = (np.where(known, part, 0.0).sum((1, 2)) / count for part in (kappa[:, None], cohort))
    parts = {
        "average_improvement": ((), by_year + by_cohort, "mean improvement over the cells"),
        "period_deviation": (("year",), kappa - by_year[:, None], "the year's improvement above the average"),
        "cohort_deviation": (
            ("cohort",),
            gamma - by_cohort[:, None],
            "the cohort's improvement above the average",
        ),
    }
    return {name: by_series(sizes, *part, "per year") for name, part in parts.items()}


def _measures(spec: Specification, fitted: Measured, sizes: Mapping[str, int]) -> Variables:
    groups = spec.sharing.groups(sizes)
    scope = {dim: size for dim, size in sizes.items() if dim not in spec.sharing.dimensions}
    loglik, nobs, npar = (values[groups].sum(1) for values in (fitted.loglik, fitted.nobs, fitted.npar))
    bic = np.where(nobs > 0, npar * np.log(np.maximum(nobs, 1)) - 2 * loglik, np.nan)
    converged = has_converged(fitted.status)
    return {
        "loglik": by_series(sizes, (), fitted.loglik, f"{spec.family.title} log-likelihood"),
        "deviance": by_series(sizes, (), fitted.deviance, f"{spec.family.title} deviance"),
        "npar": by_series(scope, (), npar, "rank of the model"),
        "nobs": by_series(sizes, (), fitted.nobs, "cells with weight"),
        "bic": by_series(scope, (), bic, "npar log(nobs) - 2 loglik; lower is better"),
        "converged": by_series(sizes, (), converged, "whether the parameters are at a unique maximum"),
        "status": by_series(sizes, (), fitted.status, "how the fit ended"),
    }
