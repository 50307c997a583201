"""The fit that a forecast continues: the user's own, or the same model on data that are fit for a trend.

Leaving a shock or a coding step out of kappa is not enough, since it has bent beta and gamma too.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.cautions import quietly, warn
from mortbridge.data import MortalityData
from mortbridge.data.missing import complete, find_suppression
from mortbridge.models.estimation.records import Fallback, Status, usable
from mortbridge.models.estimation.weights import cell_weights
from mortbridge.models.maximum_likelihood import fit_specified
from mortbridge.models.results.fit import Fit
from mortbridge.projection.core.safeguards.cautions import suppression_warning
from mortbridge.projection.core.safeguards.coding_steps import comparability_ratios
from mortbridge.results.labels import note_on, population_dims

#: The variables of a fit that no model changes.
_INPUTS = ("deaths", "exposure", "weight", "offset")


def refitted(
    fit: Fit,
    *,
    shock_years: Sequence[int] = (),
    recoded: Bools,
    backend: str,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """`fit` again: without the shock years, on the latest coding, and with suppressed counts estimated.

    Where none of these applies, it is `fit` itself. The new fit keeps the notes and weights of the old,
    and is estimated by `backend`.
    """
    if not shock_years and not recoded.any() and find_suppression(fit["deaths"].values) is None:
        return fit
    weights = cell_weights(fit["deaths"], fit.dataset.get("weight"), 0, shock_years or None)
    weight = weights.weight
    notes = [*fit.notes, *weights.on_shocks]
    deaths, suppression_notes = _with_suppressed_counts(fit)
    if not shock_years and not recoded.any() and not suppression_notes:
        return fit
    if recoded.any():
        deaths, weight = _on_latest_coding(deaths, _exposure_with_offset(fit), weight, recoded)
        notes.append("Each cause and age is scaled to the latest coding that counts, by its own steps.")
    notes += [*warn(suppression_notes), "The model was fitted again on that basis."]
    data = MortalityData(fit.data.dataset.assign(deaths=deaths), fit.data.notes)
    offset = fit.dataset.variables.get("offset")
    return fit_specified(
        data, fit.specification, weight, notes, fit.options, backend, workers, executor, offset=offset
    )


def with_trends(fit: Fit, backend: str, workers: int | None = None, executor: Executor | None = None) -> Fit:
    """`fit`, with a simpler model for each series whose parameters are not at a unique maximum."""
    failed = fit["status"].isin([Status.NOT_CONVERGED.value, Status.NOT_UNIQUE.value])
    if not failed.any():
        return fit
    again = _to_fit_again(fit, failed)
    some = type(fit)(fit.dataset.isel(again), fit.notes)
    with quietly():
        simple = fit_specified(
            some.data,
            fit.specification,
            some.dataset.variables.get("weight"),
            [],
            fit.options,
            backend,
            workers,
            executor,
            fallback=np.full(some["status"].shape, Fallback.ONE_BETA.value, dtype=object),
            offset=some.dataset.variables.get("offset"),
        )
    if simple.specification.to_json() != fit.specification.to_json():
        # The fit was saved before open groups were set apart, so its parameters have another shape.
        return fit
    # A population that was not fitted again has nothing that failed, so any other may stand in its place.
    stand_ins = {
        dim: np.minimum(np.searchsorted(positions, np.arange(failed.sizes[dim])), positions.size - 1)
        for dim, positions in again.items()
    }

    def simpler(name: str) -> xr.Variable:
        return simple.dataset.variables[name].isel(stand_ins, missing_dims="ignore")

    failed &= simpler("converged")
    replaced = {
        name: values.where(~failed, simpler(str(name))).transpose(*values.dims)
        for name, values in fit.dataset.data_vars.items()
        if "cause" in values.dims and name in simple.dataset and name not in _INPUTS
    }
    text = "The fit did not converge, so the forecast follows a simpler model, with one trend for all ages"
    return type(fit)(fit.dataset.assign(replaced), [*fit.notes, *warn(note_on(failed, text))])


def _to_fit_again(fit: Fit, failed: xr.DataArray) -> dict[str, Ints]:
    """Positions that hold every series that failed, on the dimensions that can be cut without effect."""
    spec = fit.specification
    if spec.own_age_terms is not None:
        # Whether the parameters have room for an open group depends on all the series.
        return {}
    return {
        dim: np.flatnonzero(failed.any([other for other in failed.dims if other != dim]))
        for dim in population_dims(failed)
        if dim not in spec.sharing.dimensions
    }


def on_two_backends(fit: Fit, backend: str) -> list[str]:
    """A note where one backend estimates the trends of a fit that the other made."""
    if fit.backend == backend:
        return []
    fitted, continued = ("R", "Python") if fit.backend == "r" else ("Python", "R")
    return [
        f"The model was fitted in {fitted}, and {continued} estimated only the trends of its indices. For "
        f'both in {continued}, pass backend="{backend}" to mb.fit.'
    ]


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


def _exposure_with_offset(fit: Fit) -> xr.DataArray:
    """What a coding step is measured against. A step that the offset holds is already allowed for."""
    return fit["exposure"] * np.exp(fit["offset"]) if "offset" in fit else fit["exposure"]


def _on_latest_coding(
    deaths: xr.DataArray, exposure: xr.DataArray, weight: xr.Variable | None, recoded: Bools
) -> tuple[xr.DataArray, xr.Variable]:
    """Scaled deaths, and weights that leave each age with the information of its true counts."""
    exposed = exposure.variable.set_dims(deaths.sizes).values
    weights: Floats = np.ones(deaths.shape) if weight is None else weight.set_dims(deaths.sizes).values
    ratios = comparability_ratios(deaths.values, exposed, usable(deaths.values, exposed, weights), recoded)
    scaled = deaths.values * ratios
    true_sum, scaled_sum = (np.nansum(values, -1, keepdims=True) for values in (deaths.values, scaled))
    information = np.divide(true_sum, scaled_sum, out=np.ones_like(true_sum), where=scaled_sum > 0)
    return deaths.copy(data=scaled), xr.Variable(deaths.dims, weights * information)
