"""The fit that a forecast continues: the user's own, or the same model on data that are fit for a trend.

Leaving a shock or a coding step out of kappa is not enough, since it has bent beta and gamma too.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.missing import complete, find_suppression
from mortbridge.models.estimation import usable
from mortbridge.models.fit import Fit
from mortbridge.models.fitting import fit_specified
from mortbridge.models.weights import cell_weights
from mortbridge.projection.cautions import suppression_warning
from mortbridge.projection.coding_steps import comparability_ratios


def refitted(
    fit: Fit,
    *,
    shock_years: Sequence[int] = (),
    recoded: Bools,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """`fit` again: without the shock years, on the latest coding, and with suppressed counts estimated.

    Where none of these applies, it is `fit` itself. The new fit keeps the notes and weights of the old.
    """
    if not shock_years and not recoded.any() and find_suppression(fit["deaths"].values) is None:
        return fit
    weight, weight_notes = cell_weights(fit["deaths"], fit.dataset.get("weight"), 0, shock_years or None)
    notes = [*fit.notes, *(weight_notes[-1:] if shock_years else [])]
    deaths, suppression_notes = _with_suppressed_counts(fit)
    if not shock_years and not recoded.any() and not suppression_notes:
        return fit
    if recoded.any():
        deaths, weight = _on_latest_coding(deaths, fit["exposure"], weight, recoded)
        notes.append("Each cause and age is scaled to the latest coding, by the step in its own log rates.")
    notes += [*warn(suppression_notes), "The model was fitted again on that basis."]
    data = MortalityData(fit.data.dataset.assign(deaths=deaths), fit.data.notes)
    return fit_specified(data, fit.specification, weight, notes, fit.options, fit.backend, workers, executor)


def _with_suppressed_counts(fit: Fit) -> tuple[xr.DataArray, list[str]]:
    """A fit that leaves out the small counts sees only the large ones, and overstates the rates."""
    deaths = fit["deaths"]
    suppression = find_suppression(deaths.values)
    if suppression is None:
        return deaths, []
    values = deaths.values.copy()
    for at in np.ndindex(deaths.shape[:-3]):
        completed = complete(values[at], fit["exposure"].values[at], fit["year"].values, suppression)
        values[at] = np.where(completed.suppressed, completed.deaths, values[at])
    estimated = values[np.isnan(deaths.values) & ~np.isnan(values)]
    notes = suppression_warning(
        suppression, cells=estimated.size, estimated=estimated.sum(), known=float(deaths.sum())
    )
    return deaths.copy(data=values), notes


def _on_latest_coding(
    deaths: xr.DataArray, exposure: xr.DataArray, weight: xr.Variable | None, recoded: Bools
) -> tuple[xr.DataArray, xr.Variable]:
    """Scaled deaths, and weights that leave each cell with the information of its true count."""
    exposed = exposure.variable.set_dims(deaths.sizes).values
    weights: Floats = np.ones(deaths.shape) if weight is None else weight.set_dims(deaths.sizes).values
    ratios = comparability_ratios(deaths.values, exposed, usable(deaths.values, exposed, weights), recoded)
    return deaths.copy(data=deaths.values * ratios), xr.Variable(deaths.dims, weights / ratios)
