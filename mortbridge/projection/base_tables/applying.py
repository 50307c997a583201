"""`apply_scale`: a base table under a scale or under a forecast."""

import re
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.actuarial import BaseTable, Scale
from mortbridge.arrays import Floats, Ints
from mortbridge.cautions import quietly, warn
from mortbridge.data.mortality_data import ALL_CAUSES
from mortbridge.demography.arguments import whole_number
from mortbridge.demography.experience import rates_from_jump_off
from mortbridge.demography.from_tables import PAST_MARK, TABLE_MARK
from mortbridge.demography.plausibility import WARNING, warn_if_not_plausible
from mortbridge.demography.rates import carry_to_top, male_share
from mortbridge.errors import ArgumentError, DataError, require_type
from mortbridge.projection.base_tables import result as stored
from mortbridge.projection.base_tables.matching import ended, in_years, matched, on_ages
from mortbridge.projection.base_tables.result import ProjectedTable, groups_of
from mortbridge.projection.base_tables.table_paths import central_rate, chance_of_dying, one_path
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.safeguards.checking import verdict_on
from mortbridge.results.labels import defined, name_cells, name_span, note_on, variable

#: Under a scale, the years last by default for the whole life of those who have the first age in this year.
LAST_VALUATION_YEAR = 2050
YEARS = range(1800, 2301)
LONGEST_HORIZON = 1000
#: The first years of a forecast, whose typical improvement stands in for that of the years before it.
FIRST_YEARS = 10


def apply_scale(
    table: BaseTable,
    scale: Scale | Forecast,
    year: int,
    *,
    history: Scale | None = None,
    horizon: int | None = None,
) -> ProjectedTable:
    """Carry a base table into later years, by a scale or by a forecast.

    Under a scale f, q(x, t) is the table's q(x) times the product of 1 - f(x, s) over the years s after
    `year`, up to t (Retirement Plans Experience Committee, 2020). Under a forecast, q falls in proportion to
    the forecast's q, on the central path and on every other, and is split among the forecast's causes.
    A q of 1 stays 1.

    Args:
        table: From `read_table`.
        scale: A scale, or any forecast.
        year: The year that the table describes, such as 2012 for Pri-2012.
        history: A scale for the years from the table's to a forecast's jump-off. Without it they take the
            improvement of the forecast's first years, with a warning.
        horizon: The years to project under a scale. By default they serve any valuation up to 2050.

    Returns:
        A `Forecast` from `year`, for life tables, annuities, sheets and scenarios. It also has `q`.

    Examples:
        >>> table = mb.read_table({age: min(0.15 * 1.1 ** (age - 90), 1) for age in range(90, 111)})
        >>> data = mb.example().select(sex="male", ages=(90, 100), years=(2000, 2019))  # simulated
        >>> future = mb.forecast(mb.fit(data.total(), "lc"), 12, paths=20, seed=1)
        >>> mb.annuity(mb.apply_scale(table, future, 2019), 90, 0.03)["value_quantile"].dims
        ('quantile', 'age')
    """
    require_type("apply_scale", table, BaseTable, "a base table from read_table first")
    require_type("apply_scale", scale, (Scale, Forecast), "a scale or a forecast second")
    year = whole_number("year", year)
    if year not in YEARS:
        raise ArgumentError(f"year is the calendar year that the table describes, such as 2012, not {year}.")
    q, notes = ended(table["q"])
    notes = [*table.notes, *notes, *_on_year_in_title(table, year)]
    if isinstance(scale, Scale):
        if history is not None:
            raise ArgumentError("history= is for the years before a forecast. A scale has its own.")
        dataset, more = _under_scale(q, scale, year, horizon)
        paths = 1
        levels = np.array([0.5])
        is_past = True
    else:
        if horizon is not None:
            raise ArgumentError("horizon= is for a scale. Under a forecast the table has its years.")
        dataset, more = _under_forecast(q, scale, year, history)
        paths = scale.paths
        levels = scale["quantile"].values
        is_past = year < scale.jump_off_year
    dataset["age"].attrs[PAST_MARK] = int(is_past)
    seed = int(scale.dataset.attrs.get("seed", 0))
    if table.simulated or (history is not None and history.simulated):
        dataset.attrs["simulated"] = 1
    options = {"paths": paths, "year": year, "table": table.dataset.attrs.get("name"), "under": scale.kind}
    result = ProjectedTable.derive(scale, dataset, notes + more, options=options, seed=seed)
    if (of_all := scale.dataset.attrs.get(WARNING)) != dataset.attrs.get(WARNING):
        # The forecast's verdict speaks of populations that the table does not use.
        result.notes = [note for note in result.notes if note != of_all]
    return result.with_quantiles(levels)


def _on_year_in_title(table: BaseTable, year: int) -> list[str]:
    """A warning where `year` looks like that of the valuation, which would leave out years of improvement."""
    name = table.dataset.attrs.get("name", "")
    # A span such as 1999-01 ends in a later year than it spells out.
    named = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d|[-\u2013/]\d)", name)
    if not named or year <= max(map(int, named)):
        return []
    text = (
        f"The table is called {name!r}, but is taken to describe {year}, and is not improved up to then. "
        "apply_scale takes the table's own year, and annuity that of the valuation."
    )
    return warn([text])


def _improved(q: xr.DataArray, scale: Scale, years: Ints) -> tuple[xr.DataArray, list[str]]:
    """`q`, which is that of the first of `years`, in all of them; and notes."""
    q, improvement, notes = matched(q, scale["improvement"], "scale")
    notes += on_ages(q, improvement, "scale")
    group = groups_of(q["age"].values, improvement["age"].values)
    return _compounded(q, in_years(improvement, years[1:]).values[..., group, :], years), notes


def _compounded(q: xr.DataArray, improvement: Floats, years: Ints) -> xr.DataArray:
    base = q.values[..., None]
    later = np.where(base == 1, 1.0, np.minimum(base * np.cumprod(1 - improvement, -1), 1.0))
    return xr.DataArray(np.concatenate([base, later], -1), {**q.coords, "year": years}, (*q.dims, "year"))


def _under_scale(q: xr.DataArray, scale: Scale, year: int, horizon: Any) -> tuple[xr.Dataset, list[str]]:
    if horizon is None:
        horizon = max(LAST_VALUATION_YEAR - year, 0) + q.sizes["age"]
    horizon = whole_number("horizon", horizon, 1)
    if horizon > LONGEST_HORIZON:
        raise ArgumentError(f"horizon is a number of years, up to {LONGEST_HORIZON}, not {horizon}.")
    q, notes = _improved(q, scale, np.arange(year, year + horizon + 1))
    ages = q["age"].values
    rate = np.empty(q.shape)
    for at, male in np.ndenumerate(_male(q)):
        rate[at] = central_rate(q.values[at], ages, male)
    by_cause = q.copy(data=rate).expand_dims(cause=np.array([ALL_CAUSES], dtype=object), axis=-3)
    notes.append(f"The table is that of {year}, under a scale, which has one path and shows no uncertainty.")
    return _dataset(by_cause, plausible=np.ones(q.shape[:-2], dtype=bool), last_age_needed=ages[-1]), notes


def _under_forecast(
    q: xr.DataArray, forecast: Forecast, year: int, history: Scale | None
) -> tuple[xr.Dataset, list[str]]:
    end = int(forecast["year"].values[-1])
    if year >= end:
        raise ArgumentError(
            f"The table is for {year}, and the forecast ends in {end}. Give a longer horizon."
        )
    own = rates_from_jump_off("apply_scale", forecast)
    total = carry_to_top(own, forecast)[0].sum("cause", skipna=False)
    places = total.isel(age=0, year=0, drop=True)
    with quietly():
        position = matched(q, places.copy(data=np.arange(places.size).reshape(places.shape)), "forecast")[1]
        unfilled = matched(q, own.sum("cause", skipna=False), "forecast")[1]
    q, total, notes = matched(q, total, "forecast")
    notes += on_ages(q, total, "forecast") + _on_empty_ages(q, total, unfilled)
    known, on_gap = _up_to_jump_off(q, total, year, history)
    known = known.rename(year=stored.KNOWN_YEAR)
    source = stored.table_sources(known, position, forecast)
    years = np.arange(year, end + 1)
    central = forecast["rate"].values.reshape(-1, *forecast["rate"].shape[-3:])
    rate = np.empty((*position.shape, central.shape[1], q.sizes["age"], years.size))
    for at, place in np.ndenumerate(position.values):
        rates = source(at).on(one_path(central[place]), 1)
        rate[at] = np.concatenate([rates(index - 1, slice(None)) for index in range(years.size)], -1)
    coords = {**q.coords, "cause": forecast["cause"].values, "year": years}
    by_cause = xr.DataArray(rate, coords, (*position.dims, "cause", "age", "year"))
    plausible, doubts = _verdicts(forecast, position.values)
    dataset = _dataset(by_cause, plausible=plausible, last_age_needed=forecast["age"].values[-1])
    if doubts:
        dataset.attrs[WARNING] = doubts[0]
    dataset[stored.POSITION] = variable(
        position.dims, position.values, "place among the forecast's populations"
    )
    dataset[stored.KNOWN_Q] = variable(known.dims, known.values, "q until the forecast moves it")
    dataset[stored.KNOWN_YEAR] = known[stored.KNOWN_YEAR].values
    notes.append(
        f"The table is that of {year}. It takes the forecast's improvement and its shares of causes."
    )
    return stored.put_inside(dataset, forecast), notes + on_gap + doubts


def _verdicts(forecast: Forecast, position: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Whether the forecast's population at each `position` is plausible, and a warning on those alone."""
    if "plausible" not in forecast:
        doubts = warn_if_not_plausible(forecast)
        return np.full(position.shape, not doubts), doubts
    every = forecast["plausible"].values.ravel().astype(bool)
    plausible = every[position]
    if plausible.all():
        return plausible, []
    used = set(position.ravel().tolist())
    if set(np.flatnonzero(~every).tolist()) - used and (own := verdict_on(forecast, used)):
        return plausible, warn([own])
    return plausible, warn_if_not_plausible(forecast)


def _on_empty_ages(q: xr.DataArray, total: xr.DataArray, unfilled: xr.DataArray) -> list[str]:
    """A note on the table's ages at which the forecast has nobody. Raises if it lacks any other rate."""
    used = {"age": np.unique(groups_of(q["age"].values, total["age"].values))}
    if (missing := total.isel(used).isnull().any("year")).any():
        raise DataError(
            f"The forecast has no rate at {name_cells(missing)}, so it cannot improve the table there. "
            "Forecast other ages, or pool them with group_ages()."
        )
    text = "Where the forecast has no deaths or no exposure, the table improves as at a younger age"
    return note_on((total != unfilled).isel(used).any("year"), text, 5)


def _up_to_jump_off(
    q: xr.DataArray, total: xr.DataArray, year: int, history: Scale | None
) -> tuple[xr.DataArray, list[str]]:
    """`q` from the table's year to the forecast's jump-off, if that is later; and notes."""
    forecast_years = total["year"].values
    years = np.arange(year, forecast_years[0] + 1)
    if history is not None:
        require_type("history=", history, Scale, "a scale, such as mb.improvement_scale(data, 0.01)")
    if years.size < 2:
        return q.expand_dims(year=[year], axis=-1), []
    gap = name_span(years[1:])
    if history is not None:
        known, notes = _improved(q, history, years)
        if set(known.dims) != {*q.dims, "year"}:
            raise ArgumentError("history= has other populations than the table and forecast. Give the same.")
        notes.append(f"In {gap}, before the forecast, the table improves by the scale given as history.")
        return known.transpose(*q.dims, "year"), [*history.notes, *notes]
    first = slice(FIRST_YEARS + 1)
    own_q = -np.expm1(-total.values[..., first])
    steps = np.diff(np.log(np.maximum(own_q, np.finfo(float).tiny))) / np.diff(forecast_years[first])
    typical = -np.expm1(np.median(steps, -1))[..., groups_of(q["age"].values, total["age"].values), None]
    text = (
        f"The table is for {year}, and the forecast starts from {years[-1]}. In {gap} the table is assumed "
        "to improve as in the forecast's first years. For what was observed, pass "
        "history=mb.improvement_scale(data, long_term)."
    )
    return _compounded(q, np.repeat(typical, years.size - 1, -1), years), warn([text])


def _male(by_age_and_year: xr.DataArray) -> Floats:
    like = by_age_and_year.isel(age=0, year=0, drop=True)
    return male_share(like).broadcast_like(like).transpose(*like.dims).values


def _dataset(rate: xr.DataArray, *, plausible: np.ndarray, last_age_needed: int) -> xr.Dataset:
    """The variables of a forecast, from rates by cause that start in the table's year."""
    total = rate.sum("cause", skipna=False)
    q = total.copy()
    for at, male in np.ndenumerate(_male(total)):
        q.values[at] = chance_of_dying(total.values[at], total["age"].values, male)
    q = q.where(np.isfinite(q["width"]), 1.0)
    first = q.isel(year=0, drop=True)
    alive = (1 - first).cumprod("age").shift(age=1, fill_value=1.0)
    later = {"year": slice(1, None)}
    dataset = xr.Dataset(
        {
            "rate": defined(rate.isel(later), "central rate", "per person-year"),
            "q": defined(q.isel(later), "chance of dying within the year of age"),
            "jump_off_rate": defined(rate.isel(year=0, drop=True), "the table's rate", "per person-year"),
            "jump_off_exposure": defined(
                100_000 * alive * (1 - first / 2), "the table's stationary population", "person-years"
            ),
            "plausible": variable(q.dims[:-2], plausible, "false where it follows an implausible forecast"),
        },
        attrs={"jump_off_year": int(rate["year"].values[0])},
    )
    return dataset.assign_coords(age=("age", rate["age"].values, {TABLE_MARK: int(last_age_needed)}))
