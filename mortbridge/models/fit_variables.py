"""The labelled variables of a fit, from the rows that its tasks returned."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.backends.structure import Parameters, on_cells
from mortbridge.models.batches import Rows
from mortbridge.models.common_cohorts import factorise
from mortbridge.models.labelling import (
    Variables,
    by_series,
    label_improvements,
    label_parameters,
    yearly_fall,
)
from mortbridge.models.records import has_converged
from mortbridge.models.specification import Specification


def fit_variables(spec: Specification, rows: Rows, deaths: xr.DataArray) -> Variables:
    """Parameters, rates and measures of fit, labelled like `deaths`."""
    lead = {str(dim): deaths.sizes[dim] for dim in deaths.dims[:-2]}
    step = int(np.diff(deaths["year"].values[:2])[0])
    p = Parameters(*(rows[name] for name in Parameters._fields))
    found = label_parameters(spec, p, lead, step)
    found["rate"] = by_series(lead, ("age", "year"), rows["rate"], "fitted rate", "per person-year")
    if spec.effects:
        found |= common_effects(spec, p.gamma, lead)
    if spec.improvement:
        with np.errstate(divide="ignore"):
            improvement = yearly_fall(np.log(np.where(rows["rate"] > 0, rows["rate"], np.nan)), step)
        text = "fall in the fitted log rate since the year before (none for the first, or at rate 0)"
        found["improvement"] = by_series(lead, ("age", "year"), improvement, text, "per year")
        if len(spec.as_defined().structure.by_year) == p.kappa.shape[1] == 1 and p.gamma.size:
            found |= _deviations(yearly_fall(p.kappa[:, 0], step), yearly_fall(p.gamma, step), lead)
    if spec.alternative is not None:
        other = Parameters(*(rows[f"other_{name}"] for name in Parameters._fields))
        found |= label_improvements(other, lead, step, "alternative_")
    found |= _measures(spec, rows, lead)
    if spec.structure.free.any():
        found["thin"] = by_series(lead, ("age",), rows["thin"], "whether the age borrows its beta")
    if "fallback" in rows:
        text = "the simpler model of a sparse series; empty where the whole model was fitted"
        found["fallback"] = by_series(lead, (), rows["fallback"], text)
        text = "standard error of a straight trend in the log rate; NaN for any other"
        found["trend_se"] = by_series(lead, (), rows["trend_se"] / step, text, "per year")
    if spec.own_age_terms is not None:
        text = "parameters that the open age group has to itself; 0 where it counts as one more age"
        found["open_npar"] = by_series(lead, (), rows["open_npar"], text)
    return found


def common_effects(spec: Specification, gamma: Floats, lead: Mapping[str, int]) -> Variables:
    """Chi and delta for each population. `cause` is the last of the `lead` dimensions."""
    chi, delta = zip(
        *(factorise(spec, one) for one in gamma.reshape(-1, lead["cause"], gamma.shape[1])), strict=True
    )
    outer = {dim: size for dim, size in lead.items() if dim != "cause"}
    return {
        "chi": by_series(outer, ("effect", "cohort"), np.array(chi), "common cohort effect"),
        "delta": by_series(
            outer, ("cause", "effect"), np.array(delta), "the cause's loading on the common effect"
        ),
    }


def _deviations(kappa: Floats, gamma: Floats, lead: Mapping[str, int]) -> Variables:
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
    return {name: by_series(lead, *part, "per year") for name, part in parts.items()}


def _measures(spec: Specification, rows: Rows, lead: Mapping[str, int]) -> Variables:
    loglik, nobs, npar, scope = rows["loglik"], rows["nobs"], rows["npar"], lead
    if spec.effects:
        scope = {dim: size for dim, size in lead.items() if dim != "cause"}
        loglik, nobs = (values.reshape(-1, lead["cause"]).sum(1) for values in (loglik, nobs))
        npar = npar[:: lead["cause"]]
    bic = np.where(nobs > 0, npar * np.log(np.maximum(nobs, 1)) - 2 * loglik, np.nan)
    converged = has_converged(rows["status"])
    return {
        "loglik": by_series(lead, (), rows["loglik"], "Poisson log-likelihood"),
        "deviance": by_series(lead, (), rows["deviance"], "Poisson deviance"),
        "npar": by_series(scope, (), npar, "rank of the model"),
        "nobs": by_series(lead, (), rows["nobs"], "cells with weight"),
        "bic": by_series(scope, (), bic, "npar log(nobs) - 2 loglik; lower is better"),
        "converged": by_series(lead, (), converged, "whether the parameters are at a unique maximum"),
        "status": by_series(lead, (), rows["status"], "how the fit ended"),
    }
