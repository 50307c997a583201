"""What a fit says about the series, ages, years and cohorts that it could not estimate in full."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools
from mortbridge.execution.series import Gathered
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.records import Fallback, FittedSeries, Status, Troubles
from mortbridge.models.estimation.screening import FEWEST_LIVES, THIN_DEATHS
from mortbridge.results.labels import note_on

_BY_STATUS = {
    Status.NO_DATA: "No cell has deaths, exposure and weight, so every estimate is NaN",
    Status.NO_DEATHS: "No deaths, so the rate is 0 and the parameters are NaN",
    Status.NO_TREND: "Too few deaths, or years with deaths, for a trend, so rates are level",
    Status.NOT_UNIQUE: "Too few deaths to tell the model's terms apart. The rates are the best fit, but "
    "other parameters fit as well; pool ages or causes, or use a smaller model",
    Status.NOT_CONVERGED: "Did not converge, as when the likelihood keeps rising while parameters grow "
    "without bound. The estimates are the last reached; pool ages or causes, or use a smaller model",
}
_BY_FALLBACK = {
    Fallback.NO_COHORTS: "the model without its cohort term",
    Fallback.ONE_BETA: "one period index for all ages",
    Fallback.STRAIGHT_TREND: "one straight trend for all ages, whose only uncertainty is `trend_se`",
}


def fit_notes(spec: Specification, like: xr.DataArray, gathered: Gathered[FittedSeries]) -> list[str]:
    """One note for each kind of trouble, naming its series. `like` has the series' labels."""

    def note(mask: np.ndarray, text: str) -> list[str]:
        return note_on(like.copy(data=mask.reshape(like.shape)), text) if mask.any() else []

    fitted, status = gathered.rows, gathered.rows.status
    notes = [line for kind, text in _BY_STATUS.items() for line in note(status == kind.value, text)]
    for reason, failed in gathered.failed_by_reason().items():
        notes += note(failed, f"Failed ({reason}), so every estimate is NaN")
    for model, simpler in _BY_FALLBACK.items():
        text = (
            f"Too few deaths for the whole {spec.name} model, so fitted by a simpler one (see `fallback`), "
        )
        notes += note(fitted.fallback == model.value, f"{text}which is {simpler}")
    if fitted.open_npar.any():
        notes.append(
            f"The open group {spec.ages[-1]}+ is older than {spec.ages[-1]}, so the model is fitted to "
            "the ages below it. The group follows the model with a level and a trend of its own."
        )
    estimated = ~np.isin(status, [Status.NO_DATA.value, Status.NO_DEATHS.value, Status.FAILED.value])
    for text, series in (_by_trouble(fitted.troubles) | spec.sharing.notes(fitted)).items():
        notes += note(series & estimated, text)
    return notes


def _by_trouble(troubles: Troubles) -> dict[str, Bools]:
    thin = (
        f"Thin ages (under {THIN_DEATHS} deaths, or none in over a quarter of the years; see `thin`) borrow "
        "the nearest other age's beta"
    )
    extinct = (
        f"The oldest ages, with under {FEWEST_LIVES} person-years in some year, stay out of the estimate of "
        "trends and cohort effects, and follow the younger ages"
    )
    mixed = "Beta changes sign and nearly sums to zero, so its absolute values are scaled to sum to 1"
    return {
        thin: troubles.thin_ages,
        extinct: troubles.extinct_ages,
        "Ages, years or cohorts with no deaths have rate 0 and NaN parameters": troubles.empty_cells,
        "Ages, years or cohorts with no data have NaN parameters and rates": troubles.unknown_cells,
        mixed: troubles.mixed_beta,
    }
