"""What a forecast says about the causes that it held level, and when it warns that it may mislead."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.axes import PANDEMIC_YEARS
from mortbridge.data.missing import Suppression
from mortbridge.projection.core.safeguards.holding import LARGEST_RISE, RECENT_YEARS, Held
from mortbridge.results.labels import name_span, note_on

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


def runaway_note(runaway: xr.DataArray) -> list[str]:
    """A note on the causes with ages that were held level."""
    return note_on(
        runaway, f"Some ages would rise more than {LARGEST_RISE:g}-fold in ten years, and are held level"
    )


def takes_targets(dataset: xr.Dataset, options: Mapping[str, Any]) -> bool:
    """Whether a target is a way out: the forecast's method has that option, and its model has a drift."""
    return "targets" in options and "drift" in dataset


def runaway_shares(dataset: xr.Dataset, options: Mapping[str, Any]) -> list[str]:
    """A warning on causes whose share of deaths doubles, and gains 10 points overall or 30 at some age."""
    start = dataset["jump_off_rate"]
    rates = np.nan_to_num([start.values, dataset["rate"].values[..., -1]])
    deaths = rates @ np.nan_to_num(dataset["jump_off_exposure"].values)[..., None]
    found = np.zeros(start.shape[:-1], dtype=bool)
    for amounts, gain in ((deaths, 0.1), (rates, 0.3)):
        before, after = amounts / np.maximum(amounts.sum(-2, keepdims=True), 1e-300)
        found |= np.any((after > 2 * before) & (after > before + gain), -1)
    way_out = "a target" if takes_targets(dataset, options) else "a scenario"
    text = (
        "A cause's share of deaths runs away, as after a coding change or an epidemic inside the window. "
        f"Consider coding_years=, a later window or {way_out} for"
    )
    return note_on(start.isel(age=0, drop=True).copy(data=found), text, 20)


def unhandled_shocks(
    years: np.ndarray, named: Collection[int] | None, pandemic: Collection[int] = PANDEMIC_YEARS
) -> list[str]:
    """A warning on the `pandemic` years among `years` that are not `named`, unless that list is empty."""
    if named is not None and not named:
        return []
    counted = [int(year) for year in years if year in pandemic and year not in (named or ())]
    if not counted:
        return []
    return [
        f"COVID-19 pandemic years ({name_span(counted)}) count in the drift, the volatility and the "
        f"jump-off. Pass shock_years={sorted({*counted, *(named or ())})} to keep them out, or "
        "shock_years=[] to keep them in."
    ]


def suppression_warning(limits: Suppression, *, cells: int, estimated: float, known: float) -> list[str]:
    """A warning that some cells were taken for suppressed counts, with their `estimated` deaths."""
    if not cells:
        return []
    share = estimated / (estimated + known)
    return [
        f"{cells:,} missing cells look like suppressed counts of {limits.lowest} to "
        f"{limits.highest}, and are estimated as such. They hold {share:.1%} of the deaths. The trends of "
        "rare causes rest on that estimate; a download with wider groups of causes or ages needs less."
    ]
