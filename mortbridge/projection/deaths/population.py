"""A user's population projection, read and put on the populations, ages and years of a forecast."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.axes import period_length, year_step
from mortbridge.cautions import quietly, warn
from mortbridge.data import MortalityData
from mortbridge.data.checks import note_incomplete
from mortbridge.data.selection import find_label
from mortbridge.data.words import key, words
from mortbridge.errors import ArgumentError, DataError, MortbridgeError
from mortbridge.projection.core.result import Forecast
from mortbridge.readers import from_frame
from mortbridge.results.labels import age_label, name_span, note_on, population_dims, selected_populations
from mortbridge.results.tables import SIMULATED

_FORMS = (
    "Give people by age and year: a DataArray, a Series, a table with the columns age, year and population, "
    "or one with ages down and years across."
)
_VALUE_COLUMNS = ("column exposure", "column value")
#: Populations whose sizes differ by less than this share may be the same one, some years apart.
_SAME_SIZE = 0.2


def read_population(population: Any, open_age: bool, length: int) -> tuple[xr.DataArray, list[str]]:
    """People by population, age and perhaps year, with labels read as in any table; and notes.

    `length` is that of the forecast's periods.
    """
    if isinstance(population, MortalityData):
        population.require("projected_deaths", "exposure", "age")
        _require_periods(population, length)
        return population["exposure"], []
    table = _long_table(population)
    try:
        with quietly():
            data = from_frame(table.assign(deaths=0.0), open_age=open_age)
    except MortbridgeError as error:
        raise DataError(f"The population cannot be read. {error}") from error
    if "age" not in data or "exposure" not in data:
        raise DataError(f"The population has no ages. {_FORMS}")
    _require_periods(data, length)
    people = data["exposure"]
    if "year" in people.dims:
        people = people.dropna("year", how="all")
    on_gaps = note_incomplete(data.dataset)
    return people, [f"In the population: {note}" for note in data.notes if note not in on_gaps]


def _require_periods(population: MortalityData, length: int) -> None:
    if (own := period_length(population.dataset)) not in (1, length):
        raise DataError(
            f"The population is by periods of {own} years, and the forecast is not, so one year's rate would "
            "meet the person-years of a whole period. Give the mid-year population of single years."
        )


def _on_person_years(forecast: Forecast, people: xr.DataArray, step: int) -> list[str]:
    """A bare array does not say that its years are pooled, but its size can."""
    if step == 1 or period_length(forecast.dataset) > 1:
        return []
    own = forecast["jump_off_exposure"].sel(age=people["age"].values).sum()
    if not own > 0 or abs(people.isel(year=0).sum() / (step * own) - 1) > _SAME_SIZE:
        return []
    return [
        f"The population comes every {step} years, and is about {step} times that of the forecast. If it is "
        "the person-years of periods, the deaths are too. Give the mid-year population of single years."
    ]


def _long_table(population: Any) -> pd.DataFrame:
    """A row for each cell, with the people in the column `exposure`."""
    if isinstance(population, xr.DataArray):
        return _table_of_array(population)
    if isinstance(population, pd.Series):
        is_plain = population.index.names == [None]
        return (population.rename_axis("age") if is_plain else population).rename("exposure").reset_index()
    if not isinstance(population, pd.DataFrame):
        raise ArgumentError(f"population cannot be a {type(population).__name__}. {_FORMS}")
    table = population.drop(columns=SIMULATED, errors="ignore")
    if any(table.index.names):
        table = table.reset_index()
    years = [name for name in table if str(name).strip().isdecimal() and int(name) > 1000]
    if years:
        if len(years) == table.shape[1]:
            table = table.rename_axis("age").reset_index()
        labels = [name for name in table if name not in years]
        return table.melt(labels, years, var_name="year", value_name="exposure")
    for meaning in _VALUE_COLUMNS:
        named = [name for name in table if key(name) in words(meaning)]
        if len(named) == 1:
            return table.rename(columns={named[0]: "exposure"})
    raise DataError(f"The population's table has no one column named population. {_FORMS}")


def _table_of_array(array: xr.DataArray) -> pd.DataFrame:
    if not array.ndim or any(dim not in array.coords for dim in array.dims):
        raise DataError(f"The population needs labels on each of its dimensions. {_FORMS}")
    if "width" in array.coords and "age" in array.dims:
        groups = zip(array["age"].values, array["width"].values, strict=True)
        spelled = [age_label(age, width) if width > 1 else f"{age}-{age}" for age, width in groups]
        array = array.assign_coords(age=spelled)
    fixed = selected_populations(array)
    return array.reset_coords(drop=True).to_series().rename("exposure").reset_index().assign(**fixed)


def on_grid_of(forecast: Forecast, people: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """The people in the forecast's populations, and in those of its ages and years that they cover."""
    rate = forecast["rate"].isel(cause=0, drop=True)
    people, notes = _of_populations(rate, people)
    step = year_step(people["year"]) if "year" in people.dims else 1
    people, on_years = _in_years(rate, people)
    people = people.transpose(*rate.dims)
    spread, on_ages = _spread_over_ages(forecast, people)
    covered = spread.any((*range(spread.ndim - 2), -1))
    values = spread @ np.nan_to_num(people.values)
    values[(spread > 0) @ np.isnan(people.values)] = np.nan
    placed = rate.sel(year=people["year"].values).copy(data=values).isel(age=covered)
    missing = note_on(placed.isnull().any("age"), "The population has gaps, so total deaths are NaN for", 5)
    return placed, [*notes, *on_years, *on_ages, *warn(missing + _on_person_years(forecast, placed, step))]


def _of_populations(rate: xr.DataArray, people: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    notes = []
    for dim in [*population_dims(rate), *selected_populations(rate)]:
        wanted = np.atleast_1d(rate[dim].values).tolist()
        if dim not in people.coords:
            if len(wanted) > 1:
                raise DataError(
                    f"The forecast is by {dim}, and the population is not. Give it by {dim}, or pick one "
                    f"with forecast.select({dim}=...)."
                )
            people = people.expand_dims(dim) if dim in rate.dims else people
            continue
        people = people if dim in people.dims else people.expand_dims(dim)
        known = people[dim].values.tolist()
        found = [find_label(dim, label, known) for label in wanted]
        if None in found:
            raise DataError(
                f"The population has no {dim}={wanted[found.index(None)]}. Add it, or leave it out with "
                f"forecast.select({dim}=[...])."
            )
        if unused := [str(label) for label in known if label not in found]:
            notes.append(f"The population's {dim}={', '.join(unused)} has no forecast, and is left out.")
        people = people.sel({dim: found if dim in rate.dims else found[0]})
    for dim in [dim for dim in population_dims(people) if dim not in rate.dims]:
        if people.sizes[dim] > 1:
            raise DataError(
                f"The population is by {dim}, and the forecast is not. Add it up, or pick one {dim}."
            )
        notes.append(f"The population is of {dim}={people[dim].item()}, which the forecast does not name.")
        people = people.squeeze(dim, drop=True)
    return people, notes


def _in_years(rate: xr.DataArray, people: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    years = rate["year"].values
    if "year" not in people.dims:
        return people.expand_dims(year=years), ["The population has no years, and is the same in each."]
    shared = np.intersect1d(years, people["year"].values)
    if not shared.size:
        raise DataError(
            f"The population is of {name_span(people['year'].values)}, and the forecast of "
            f"{name_span(years)}. Give the population in projected years, or with no year to hold it fixed."
        )
    notes = []
    if shared.size < years.size:
        notes.append(
            f"Of the forecast's years the population has {name_span(shared)}; the rest are left out."
        )
    if (beyond := people["year"].values > years[-1]).any():
        notes.append(f"The forecast ends in {years[-1]}, so {beyond.sum()} later years are left out.")
    return people.sel(year=shared), notes


def _spread_over_ages(forecast: Forecast, people: xr.DataArray) -> tuple[Floats, list[str]]:
    """The share of each of the population's age groups (columns) in each of the forecast's (rows).

    A group that spans several of the forecast's is split as the exposure was in the jump-off year.
    """
    low = forecast["age"].values[:, None].astype(float)
    high = low + forecast["width"].values[:, None]
    start = people["age"].values.astype(float)
    end = start + people["width"].values
    overlap = np.maximum(np.minimum(high, end) - np.maximum(low, start), 0)
    meets = overlap > 0
    span = age_label(low[0, 0], high[-1, 0] - low[0, 0])
    names = np.array([age_label(age, width) for age, width in zip(start, end - start, strict=True)])
    inside = meets.any(0)
    if not inside.any():
        raise DataError(f"The population has nobody at the forecast's ages, {span}. Check its ages.")
    is_split = meets.sum(0) > 1
    cuts_open_group = is_split & (meets & np.isinf(high)).any(0) & np.isfinite(end)
    unplaced = inside & ((start < low[0]) | (end > high[-1]) | cuts_open_group)
    if unplaced.any():
        raise DataError(
            f"The population's age group {names[unplaced][0]} lies across the start, the end or the open "
            f"group of the forecast's ages, {span}. Give finer ages there, or leave that group out. If it is "
            "not open, pass open_age=False."
        )
    part = np.divide(overlap, high - low, out=meets.astype(float), where=np.isfinite(high))
    exposure = np.nan_to_num(forecast["jump_off_exposure"].values)
    weight = exposure[..., None] * part
    weight = np.where(weight.sum(-2, keepdims=True) > 0, weight, part)
    total = weight.sum(-2, keepdims=True)
    spread = np.divide(weight, total, out=np.zeros(weight.shape), where=total > 0)

    notes = []
    cautions = []
    if not inside.all():
        notes.append(f"The forecast is of ages {span}, so the population at other ages is left out.")
    reached = meets.any(1)
    if not reached.all():
        notes.append("The forecast's ages at which the population has no group are left out.")
    if is_split.any():
        text = (
            f"The population's wider age groups, up to {names[is_split][-1]}, are split among the "
            f"forecast's as the exposure was in {forecast.jump_off_year}. If their mix of ages changes, so "
            "do the deaths, by more than the quantiles allow. Give finer ages if you can."
        )
        cautions.append(text)
    # An open group overlaps without end, however late the population starts in it.
    is_short = (overlap.sum(1) < (high - low)[:, 0]) | (start[0] > low[:, 0])
    if (partly := reached & is_short).any():
        group = age_label(low[partly][0, 0], (high - low)[partly][0, 0])
        cautions.append(
            f"The population covers only part of the forecast's ages {group}, and gets their rate."
        )
    return spread, notes + warn(cautions)
