"""Past improvement by single age and year, from a smooth surface of the deaths of all causes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.axes import PANDEMIC_YEARS
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.oldest_ages import open_group_age
from mortbridge.demography.kannisto import LAST_AGE
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results import Result
from mortbridge.results.labels import name_cells, name_span
from mortbridge.smoothing import smooth

#: A smooth surface is least sure at its edge, so the history stops this many years before the data do.
STEP_BACK = 2
FEWEST_YEARS = 10
#: The years that must follow a shock for the surface to be carried across it.
FEWEST_AFTER_SHOCK = 3
#: As in the MP scales, improvement is estimated up to the first age, and falls from there to 0 at the second.
OLDEST_ESTIMATED = 95
NO_IMPROVEMENT_FROM = 115
#: Data whose closed ages end below this say nothing of the oldest.
LOWEST_AGE_TO_TAPER = 84


class History(NamedTuple):
    """`improvement` up to the last smoothed year, the surface behind it, and notes."""

    improvement: xr.DataArray
    surface: Result
    notes: list[str]


def history_of(data: MortalityData, last_year: int | None, shock_years: Iterable[int] | None) -> History:
    """The yearly fall in the smooth q of all causes together."""
    data.require("improvement_scale", "exposure", "age", "year")
    total, notes = _without_shocks(data.total(), last_year, shock_years)
    years = total["year"].values
    if years[-1] - years[0] + 1 < FEWEST_YEARS or years.size < 3:
        raise DataError(
            f"improvement_scale needs data that span {FEWEST_YEARS} years, apart from shocks, and these have "
            f"{name_span(years)}. Give more years, or start from a published scale."
        )
    if last_year is None:
        last_year = int(years[-1]) - STEP_BACK
    if not years[0] < last_year <= years[-1]:
        raise ArgumentError(f"last_year must lie from {years[0] + 1} to {years[-1]}, not {last_year}.")
    surface = smooth(total, overdispersion=True)
    rate = surface["rate"].isel(cause=0, drop=True)
    rate = rate.isel(age=rate["age"].values <= OLDEST_ESTIMATED)
    if not rate.sizes["age"]:
        raise DataError(f"improvement_scale needs ages up to {OLDEST_ESTIMATED}. Select younger ages too.")
    if (unknown := ~(rate > 0).all("year")).any():
        raise DataError(
            f"There are too few deaths to estimate improvement at {name_cells(unknown)}. Select other ages, "
            "or pool them with group_ages()."
        )
    log_q = xr.ufuncs.log(-xr.ufuncs.expm1(-rate)).interp(year=np.arange(years[0], last_year + 1))
    by_group = -xr.ufuncs.expm1(log_q.diff("year"))
    improvement, on_ages = _by_single_age(by_group)
    notes.append(
        f"Improvement up to {last_year} is that of a smooth surface of the deaths of {years[0]}-{years[-1]}."
    )
    if data.has_some_causes:
        notes += warn(["Only some causes were selected, so this is no scale for the deaths of all causes."])
    return History(improvement, surface, notes + on_ages)


def _without_shocks(
    total: MortalityData, last_year: int | None, shock_years: Iterable[int] | None
) -> tuple[MortalityData, list[str]]:
    years = total["year"].values
    shocked = np.isin(years, PANDEMIC_YEARS if shock_years is None else list(shock_years))
    if not shocked.any():
        return total, []
    named = name_span(years[shocked])
    end = years.size
    while shocked[max(end - FEWEST_AFTER_SHOCK, 0) : end].any():
        end -= 1
    if not end:
        raise DataError(f"Too few years are left without the shock years {named}. Give earlier years too.")
    if last_year is not None and years[end - 1] < last_year <= years[-1]:
        raise ArgumentError(
            f"The history ends in {years[end - 1]}, before the shock years {named}, so last_year cannot be "
            f"{last_year}. To count them as part of the trend, pass shock_years=[]."
        )
    note = f"The shock years {named} are left out of the history"
    if not shocked[end:].all():
        note += f", and so are the years after {years[end - 1]}, too few to show a trend"
    deaths = total["deaths"].where(~total["year"].isin(years[shocked]))
    kept = total.dataset.assign(deaths=deaths).isel(year=slice(end))
    return MortalityData(kept, total.notes), [f"{note}. Pass shock_years=[] to count them."]


def _by_single_age(by_group: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """Straight lines between the middles of the age groups, and from the oldest down to 0."""
    bounds = by_group["age"].values
    widths = by_group["width"].values
    middles = bounds + (widths - 1) / 2
    if np.isinf(widths[-1]):
        middles[-1] = open_group_age(bounds[-1])
    top = bounds[-1] + widths[-1] - 1
    tapers = top >= LOWEST_AGE_TO_TAPER
    ages = np.arange(bounds[0], (LAST_AGE if tapers else int(top)) + 1)

    def spread(values: Floats) -> Floats:
        if tapers:
            return np.interp(ages, [*middles, NO_IMPROVEMENT_FROM], [*values, 0.0])
        return np.interp(ages, middles, values)

    single = xr.apply_ufunc(
        spread,
        by_group.drop_vars("width"),
        input_core_dims=[["age"]],
        output_core_dims=[["age"]],
        exclude_dims={"age"},
        vectorize=True,
    )
    notes = []
    if (widths[np.isfinite(widths)] > 1).any():
        notes.append("Past improvement at single ages is interpolated between the middles of the age groups.")
    if tapers:
        notes.append(
            f"Past improvement falls in a straight line from age {middles[-1]:.0f}, the oldest that is "
            f"estimated, to 0 at {NO_IMPROVEMENT_FROM}."
        )
    coords = {"age": ages, "width": ("age", np.ones(ages.size))}
    return single.assign_coords(coords).transpose(..., "age", "year"), notes
