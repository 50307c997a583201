"""`improvement_scale`: past improvement that converges to long-term rates, as in the MP scales."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.actuarial.history import history_of
from mortbridge.actuarial.schedules import Schedule
from mortbridge.actuarial.tables import DEFINITIONS, Scale
from mortbridge.actuarial.valuation_sheets import valuation_table
from mortbridge.arrays import Floats
from mortbridge.cautions import quietly, warn
from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels, is_number
from mortbridge.demography.arguments import whole_number
from mortbridge.demography.experience import is_forecast
from mortbridge.errors import ArgumentError, DataError, shown
from mortbridge.results import Result
from mortbridge.results.labels import defined, name_cells, name_span, note_on

#: Improvement beyond this, either way, is seldom kept up at the ages of pensioners.
STEEP = 0.06
LONGEST_CONVERGENCE = 100


def improvement_scale(
    source: Result,
    long_term: float | Mapping[int, float] | None = None,
    last_year: int | None = None,
    *,
    period_years: int = 10,
    cohort_years: int = 20,
    cohort_weight: float = 0.5,
    shock_years: Iterable[int] | None = None,
) -> Scale:
    """A scale whose smooth history converges to long-term rates, along ages and along cohorts.

    It has the form of the Society of Actuaries' MP scales (Retirement Plans Experience Committee, 2020): a
    blend of two cubic curves that leave the last smoothed year, and reach the long-term rate, with no slope.

    Args:
        source: Data, whose causes are added up and smoothed; or a scale, whose history is kept. A forecast,
            with no `long_term`, gives the scale of its own central path.
        long_term: The yearly fall in q, as a fraction; or `{age: rate}`, in straight lines between the ages.
        last_year: The last year of the history. For data it is by default two before their last.
        period_years: The years that each age takes to reach its long-term rate.
        cohort_years: The years that each cohort takes.
        cohort_weight: The weight of the cohorts' curve, from 0 to 1.
        shock_years: Years of the data to leave out; by default 2020 to 2022. Pass `[]` to count them.

    Returns:
        `improvement` by population, single age and year, from the history until the rates have converged.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(80, 100), years=(2005, 2019))  # simulated
        >>> scale = mb.improvement_scale(data, {80: 0.012, 110: 0.0})
        >>> scale["improvement"].sel(age=95, year=2037).round(4).item()
        0.006
    """
    if isinstance(source, Result) and is_forecast(source):
        if long_term is not None or last_year is not None:
            raise ArgumentError(
                "A forecast gives its own scale, so leave out long_term and last_year. To make that scale "
                "converge, pass it to improvement_scale in turn."
            )
        return _of_forecast(source)
    if not isinstance(source, MortalityData | Scale):
        raise ArgumentError(
            f"improvement_scale takes data, a scale or a forecast, not a {type(source).__name__}."
        )
    wanted = "long_term is a fraction, such as 0.01 for 1% a year, or {age: fraction}"
    ultimate = Schedule.of(long_term, (-0.1, 0.1), wanted)
    period_years = _years("period_years", period_years)
    cohort_years = _years("cohort_years", cohort_years)
    if not is_number(cohort_weight) or not 0 <= cohort_weight <= 1:
        raise ArgumentError(f"cohort_weight must lie from 0 to 1, not {shown(cohort_weight)}.")
    last_year = None if last_year is None else whole_number("last_year", last_year)
    if shock_years is not None:
        shock_years = [whole_number("shock_years", year) for year in as_labels(shock_years, "shock_years")]
    if isinstance(source, Scale):
        if shock_years:
            raise ArgumentError("shock_years is for data. For a scale, pass a last_year before the shock.")
        past, notes = _history_of_scale(source, last_year)
    else:
        past, source, notes = history_of(source, last_year, shock_years)
    last_year = int(past["year"].values[-1])
    start = past.isel(year=-1, drop=True)
    ahead = np.arange(1, max(period_years, cohort_years) + 1)
    by_period = _along_ages(start, ultimate, ahead, period_years)
    by_cohort = _along_cohorts(start, ultimate, ahead, cohort_years)
    blend = (1 - cohort_weight) * by_period + cohort_weight * by_cohort
    future = xr.DataArray(blend, {**start.coords, "year": last_year + ahead}, past.dims)
    steep = abs(start.sel(age=slice(50, None))) > STEEP
    text = (
        f"The scale starts from a change of over {STEEP:.0%} a year in {last_year}, as a shock or few deaths "
        "can cause. Look at its plot(), and try an earlier last_year"
    )
    notes += warn(note_on(steep, text, 3))
    options: dict[str, Any] = {
        "long_term": ultimate.as_option(),
        "last_year": last_year,
        "period_years": period_years,
        "cohort_years": cohort_years,
        "cohort_weight": cohort_weight,
        "shock_years": shock_years,
    }
    return Scale.derive(source, _dataset(xr.concat([past, future], "year")), notes, options=options)


def _years(argument: str, value: Any) -> int:
    years = whole_number(argument, value, 1)
    if years > LONGEST_CONVERGENCE:
        raise ArgumentError(f"{argument} is a number of years, up to {LONGEST_CONVERGENCE}, not {years}.")
    return years


def _dataset(improvement: xr.DataArray) -> xr.Dataset:
    return xr.Dataset({"improvement": defined(improvement, *DEFINITIONS["improvement"])})


def _cubic(start: Floats, end: Floats, share: Floats) -> Floats:
    """From `start` to `end` as `share` goes from 0 to 1, with no slope at either."""
    return start + (end - start) * (3 * share**2 - 2 * share**3)


def _along_ages(start: xr.DataArray, ultimate: Schedule, ahead: np.ndarray, years: int) -> Floats:
    end = ultimate.at(start["age"].values[:, None])
    return _cubic(start.values[..., None], end, np.minimum(ahead / years, 1))


def _along_cohorts(start: xr.DataArray, ultimate: Schedule, ahead: np.ndarray, years: int) -> Floats:
    """Each cohort goes from its own last rate to the long-term rate of the age that it has after `years`."""
    ages = start["age"].values
    elapsed = np.minimum(ahead, years)
    age_at_start = ages[:, None] - elapsed
    own = start.values[..., np.maximum(age_at_start - ages[0], 0)]
    return _cubic(own, ultimate.at(age_at_start + years), elapsed / years)


def _history_of_scale(scale: Scale, last_year: int | None) -> tuple[xr.DataArray, list[str]]:
    improvement = scale["improvement"]
    if "year" not in improvement.dims:
        if last_year is None:
            raise ArgumentError("This scale has no years. Pass last_year, after which it is to converge.")
        return improvement.expand_dims(year=[last_year], axis=-1), []
    years = improvement["year"].values
    notes = []
    if last_year is None and scale.last_year in years.tolist():
        last_year = scale.last_year
    if last_year is None:
        last_year = int(years[-1])
        text = (
            f"The whole scale is kept, and converges only after {last_year}. If its later years are a "
            "projection, pass the last year of its history as last_year."
        )
        notes = warn([text])
    if last_year not in years:
        raise ArgumentError(
            f"The scale has the years {name_span(years)}, so last_year cannot be {last_year}."
        )
    return improvement.sel(year=slice(None, last_year)), notes


def _of_forecast(forecast: Result) -> Scale:
    is_open = np.isinf(forecast["width"].values[-1])
    with quietly():
        sheet = valuation_table(forecast, closure=None if is_open else "temporary")
    improvement = sheet["improvement"].isel(year=slice(1, None))
    if (unknown := improvement.isnull().any("year")).any():
        raise DataError(
            f"The forecast has no rate, or one of 0, at {name_cells(unknown)}. Forecast other ages, or pool "
            "them with group_ages()."
        )
    improvement = improvement.assign_coords(width=("age", np.ones(improvement.sizes["age"])))
    notes = ["The scale is that of the forecast's central path. Each age has the improvement of its group."]
    options = {"last_year": int(forecast.dataset.attrs["jump_off_year"])}
    return Scale.derive(forecast, _dataset(improvement), notes, options=options)
