"""What a forecast says about the causes that it held level, and when it warns that it may mislead."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from mortbridge.data.missing import Suppression
from mortbridge.demography.plausibility import OLDEST_MEAN_AGE, expectancies
from mortbridge.models.batches import Rows
from mortbridge.models.fit import Fit
from mortbridge.projection.holding import LARGEST_RISE, RECENT_YEARS, Held
from mortbridge.projection.steps import MIN_LENGTH
from mortbridge.projection.targets import Target
from mortbridge.results.labels import name_span, note_on

PANDEMIC_YEARS = (2020, 2021, 2022)
#: Years of life expectancy by which a fitted jump-off may miss the observed one, beyond chance.
POOR_START = 1.0

_HELD = {
    Held.NO_DEATHS: "No deaths, so forecast at 0",
    Held.NEW: f"Deaths in fewer than half of the last {RECENT_YEARS} years, so held at the last observed "
    "rates (to let one fade or grow, use a scenario, such as mb.Fade)",
    Held.NO_TREND: "Too few deaths for a trend, so held level",
    Held.UNKNOWN: "No data, so the forecast and its total are NaN",
}


def held_notes(held: xr.DataArray) -> list[str]:
    """Notes on the causes that have no trend by their nature."""
    return [note for reason, text in _HELD.items() for note in note_on(held == reason.value, text)]


def not_estimated(held: xr.DataArray) -> list[str]:
    """A warning on the causes that have a trend, which the fit did not find."""
    text = (
        "The fit did not converge, so held at the mean observed rates of the last five years, with no trend"
    )
    return note_on(held == Held.NOT_ESTIMATED.value, text)


def targets_not_met(held: xr.DataArray, rows: Rows) -> list[str]:
    """A warning on the causes with deaths that a target could not move."""
    text = "The target is not applied, since the cause is held level (use a scenario, such as mb.Cut), for"
    return note_on(held.copy(data=rows["target_without_trend"].reshape(held.shape)), text)


def runaway_note(runaway: xr.DataArray) -> list[str]:
    """A note on the causes with ages that were held level."""
    return note_on(
        runaway, f"Some ages would rise more than {LARGEST_RISE:g}-fold in ten years, and are held level"
    )


def runaway_shares(dataset: xr.Dataset) -> list[str]:
    """A warning on causes whose share of deaths doubles, and gains 10 points overall or 30 at some age."""
    start = dataset["jump_off_rate"]
    rates = np.nan_to_num([start.values, dataset["rate"].values[..., -1]])
    deaths = rates @ np.nan_to_num(dataset["jump_off_exposure"].values)[..., None]
    found = np.zeros(start.shape[:-1], dtype=bool)
    for amounts, gain in ((deaths, 0.1), (rates, 0.3)):
        before, after = amounts / np.maximum(amounts.sum(-2, keepdims=True), 1e-300)
        found |= np.any((after > 2 * before) & (after > before + gain), -1)
    text = (
        "A cause's share of deaths runs away, as after a coding change or an epidemic inside the window. "
        "Consider coding_years=, a later window or a target for"
    )
    return note_on(start.isel(age=0, drop=True).copy(data=found), text, 20)


def unhandled_shocks(years: np.ndarray, named: Collection[int] | None) -> list[str]:
    """A warning on the pandemic years among `years` that are not `named`, unless that list is empty."""
    if named is not None and not named:
        return []
    counted = [int(year) for year in years if year in PANDEMIC_YEARS and year not in (named or ())]
    if not counted:
        return []
    return [
        f"COVID-19 pandemic years ({name_span(counted)}) count in the drift, the volatility and the "
        f"jump-off. Pass shock_years={sorted({*counted, *(named or ())})} to keep them out, or "
        "shock_years=[] to keep them in."
    ]


def partial_shocks(weights: Mapping[int, float]) -> list[str]:
    """A warning on the years whose lower weight in a fit does not reach the trend."""
    years = [year for year, weight in weights.items() if 0 < weight < 1]
    if not years:
        return []
    return [
        f"The fit gives a lower weight to {name_span(years)}, but the period index of each still counts in "
        f"full in the drift and the jump-off. Pass shock_years={years} to keep them out."
    ]


def suppression_warning(limits: Suppression, *, cells: int, estimated: float, known: float) -> list[str]:
    """A warning that some cells were taken for suppressed counts, with their `estimated` deaths."""
    if not cells:
        return []
    share = estimated / (estimated + known)
    return [
        f"{cells:,} missing cells look like suppressed counts of {limits.lowest} to "
        f"{limits.highest}, and are estimated as such. They hold {share:.1%} of the deaths. The trends of "
        "rare causes rest on that estimate; data with wider groups of causes or ages need less of it."
    ]


def poor_start(fit: Fit) -> list[str]:
    """A warning where the fitted life expectancy of the last year that counts is far from the observed."""
    counted = np.flatnonzero(fit.weight.any([dim for dim in fit.weight.dims if dim != "year"]).values)
    if not counted.size:
        return []
    last = fit.dataset.isel(year=counted[-1])
    exposure, deaths = last["exposure"], last["deaths"].sum("cause", skipna=False)
    # Ages with a handful of deaths say nothing about the fit, so they take the fitted rate on both sides.
    fitted = last["rate"].sum("cause", skipna=False)
    observed = (deaths / exposure.where(exposure > 0)).where(deaths >= 10).fillna(fitted)
    sides = [side.drop_vars("year") for side in (fitted.fillna(observed), observed)]
    rates = xr.concat(sides, "year").assign_coords(year=[0, 1]).transpose(..., "age", "year")
    # The standard error of life expectancy is about 12 years over the root of the deaths.
    allowed = POOR_START + 3 * 12 / np.sqrt(np.maximum(deaths.sum("age").values.ravel(), 1))
    for measure in expectancies(rates, exposure.drop_vars("year")):
        with np.errstate(invalid="ignore"):
            gap = np.abs(measure.values[:, 0] - measure.values[:, 1])
        far = (gap > allowed) & (measure.age + measure.values[:, 1] <= OLDEST_MEAN_AGE)
        if far.any():
            first = int(far.argmax())
            like = exposure.isel(age=0, drop=True).drop_vars("year")
            text = (
                f"The forecast starts from a poor fit: {measure.name} in {int(last['year'])} is fitted as "
                f"{measure.values[first, 0]:.1f} and was {measure.values[first, 1]:.1f}. Use "
                'jump_off="observed", fewer years or ages, or another model, for'
            )
            return note_on(like.copy(data=far.reshape(like.shape)), text, 5)
    return []


def projection_notes(
    held: xr.DataArray, rows: Rows, failures: Mapping[int, str], targets: list[Target]
) -> list[str]:
    """Whatever a model's forecast held level, could not look for or did in another way."""

    def flag(values: np.ndarray) -> xr.DataArray:
        return held.copy(data=values.reshape(held.shape))

    flags = {
        "A break that the search found reverses the trend of all the years. The search also finds breaks in "
        "noise, so check plot('trend') and, if in doubt, set breaks= for": rows["reversed"],
        f"Some ages are so erratic that their 95% interval would span over {LARGEST_RISE:g}-fold in ten "
        "years, and "
        "their noise is scaled down to that (see `damping`)": np.any(rows["damping"] < 1, -1),
        f"Too short to look for a break, which needs {2 * MIN_LENGTH} steps": rows["short"],
        "One step gives no volatility, so the quantiles have no width": rows["no_spread"],
        "An index is too short, constant or not stationary for its autoregression, and follows a random "
        "walk with drift": rows["fell_back"],
        "Ages with no data have a NaN forecast, and so has their total": np.any(
            np.isnan(rows["jump_off_rate"]), -1
        ),
        "The trend is a straight line, so the paths hold only its sampling error": np.any(
            rows.get("straight_se", np.zeros((held.size, 1))) > 0, -1
        ),
        "The target does not apply where there are no deaths at its ages": rows["target_without_deaths"],
    }
    notes = held_notes(held) + runaway_note(flag(np.any(rows["runaway"], -1)))
    notes += [note for text, mask in flags.items() for note in note_on(flag(mask), text)]
    notes += failure_notes(held, failures)
    if "sigma" not in rows:
        notes.append("The model has no period index, so the quantiles leave out all risk from year to year.")
    return notes + [
        f"{t.cause} follows a target of {t.improvement:.2%} a year, not its own drift." for t in targets
    ]


def failure_notes(held: xr.DataArray, failures: Mapping[int, str]) -> list[str]:
    """A note for each reason why populations, given by their position, have no forecast."""
    like, notes = held.isel(cause=0, drop=True), []
    for reason in dict.fromkeys(failures.values()):
        lost = np.isin(
            np.arange(like.size), [position for position, why in failures.items() if why == reason]
        )
        notes += note_on(
            like.copy(data=lost.reshape(like.shape)), f"Failed ({reason}), so the forecast is NaN"
        )
    return notes
