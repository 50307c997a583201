"""`bridge`: deaths as the latest coding would have counted them."""

import numpy as np
import xarray as xr

from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.errors import ArgumentError, require_flag, require_type
from mortbridge.results.labels import defined, name_span, note_on, population_dims, selected_populations
from mortbridge.smoothing.breaks import CodingBreaks
from mortbridge.smoothing.scan import CodingScan


def bridge(data: MortalityData, *breaks: CodingBreaks | CodingScan, keep_total: bool = True) -> MortalityData:
    """Restate earlier years' deaths in the latest coding.

    A cause's deaths before each significant revision are multiplied by its comparability ratio, at every
    age. The causes are then scaled alike, so that they add up to the deaths of each age and year as before.

    Args:
        data: Deaths and exposures for all causes.
        *breaks: Results of `mb.coding_breaks` or `mb.scan_coding_breaks` for the same causes and populations.
        keep_total: Whether to scale back to the total. Pass `False` where the data hold only some causes,
            whose sum a revision can change.

    Returns:
        Data with the restated `deaths` and the same `exposure`.
        The ratios are those of Villegas et al. (2021).

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(1985, 2015))  # simulated
        >>> two = data.select(causes=["Cardiovascular", "Dementia"])
        >>> bridged = mb.bridge(two, mb.coding_breaks(two, [1999]))
        >>> np.allclose(bridged["deaths"].sum("cause"), two["deaths"].sum("cause"))
        True
    """
    require_data("bridge", data)
    keep_total = require_flag("keep_total", keep_total)
    if not breaks:
        raise ArgumentError(
            "bridge needs the steps to take out: mb.bridge(data, mb.coding_breaks(data, ...))."
        )
    if keep_total and len(data.causes) == 1:
        raise ArgumentError(
            "With one cause, keeping the total would undo the bridge. Bridge all causes and select "
            "afterwards, or pass keep_total=False."
        )
    deaths = data["deaths"]
    each = [_steps_of(result, deaths).rename(year="revision") for result in breaks]
    aligned = xr.align(*each, join="outer", fill_value=0.0)
    if (np.count_nonzero([steps.values for steps in aligned], axis=0) > 1).any():
        raise ArgumentError(
            "Two of these results hold the same step, which would be taken out twice. Give the named years "
            "to the scan too: mb.scan_coding_breaks(data, coding_years)."
        )
    steps = sum(aligned[1:], aligned[0])
    ahead = (steps * (steps["revision"] > deaths["year"])).sum("revision")
    bridged = deaths * xr.ufuncs.exp(ahead)
    notes = []
    if keep_total:
        total = bridged.sum("cause")
        bridged = bridged * (deaths.sum("cause") / total.where(total > 0)).fillna(1.0)
        partial = deaths.isnull().any("cause") & (ahead != 0).any("cause")
        notes = note_on(partial, "Where a count is missing, the other causes keep their own sum", most=5)
    moved = (steps != 0).any(set(steps.dims) - {"revision"})
    if moved.any():
        kept = "Each age and year keeps its total." if keep_total else "The total is not kept."
        years = name_span(steps["revision"].values[moved.values])
        notes.insert(
            0, f"Deaths are estimates, bridged across the steps of {years} to the coding after them. {kept}"
        )
    else:
        notes = ["No step is significant, so bridging changed nothing."]
    bridged = defined(bridged.transpose(*deaths.dims), "number of deaths, in the latest coding", "deaths")
    return type(data)(data.dataset.assign(deaths=bridged), [*data.notes, *notes])


def _steps_of(result: CodingBreaks | CodingScan, deaths: xr.DataArray) -> xr.DataArray:
    """The log ratios to take out, 0 where there is none, for the series of `deaths`."""
    wanted = "the result of mb.coding_breaks or mb.scan_coding_breaks"
    require_type("bridge", result, (CodingBreaks, CodingScan), wanted)
    steps = xr.ufuncs.log(result["ratio"]).where(
        result["significant" if "significant" in result else "found"], 0.0
    )
    ours = {dim: deaths[dim].values for dim in (*population_dims(deaths), "cause")}
    ours |= selected_populations(deaths)
    theirs = {dim: steps[dim].values for dim in (*population_dims(steps), "cause")}
    theirs |= selected_populations(steps)
    for dim in dict.fromkeys([*ours, *theirs]):
        have, need = (set(np.ravel(labels.get(dim, [])).tolist()) for labels in (theirs, ours))
        if not need or not need <= have:
            label = f"{dim}={sorted(need - have, key=str)[0]!r}" if need else f"data without {dim}"
            raise ArgumentError(
                f"These steps were not estimated for {label}. Estimate them from the same data."
            )
    steps = steps.transpose(*(dim for dim in ours if dim in steps.dims), "year")
    return steps.sel({dim: labels for dim, labels in ours.items() if dim in steps.dims}).reset_coords(
        drop=True
    )
