"""`projected_deaths`: the numbers of deaths that a forecast gives a projected population."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, require_choice, require_flag, require_type
from mortbridge.execution import one_blas_thread, progress, stream
from mortbridge.projection.core.parts import coupled_dims
from mortbridge.projection.core.paths import Draw
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.deaths.population import on_grid_of, read_population
from mortbridge.results import Result
from mortbridge.results.labels import defined, name_span, note_on, population_dims, variable
from mortbridge.results.tolerances import Tolerance, models

#: Deaths of a path's cell beyond which its Poisson noise is nothing, and NumPy cannot draw it.
_MOST_DRAWN = 1e15
#: Cells times paths that are worked on at a time.
_SLAB = 2_000_000


class ProjectedDeaths(Result):
    """Future numbers of deaths with their quantiles, as `mb.projected_deaths` gives them.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> future = mb.ensemble(data, 3, paths=20, seed=1)
        >>> mb.projected_deaths(future, data["exposure"].sel(year=2019))["total"].dims
        ('year',)
    """

    kind = "projected_deaths"
    title = "Projected deaths"

    def key_figures(self) -> pd.DataFrame:
        ends = self.dataset.isel(year=sorted({0, self.dataset.sizes["year"] - 1}))
        table = {"population": ends["population"].sum("age", skipna=False), "deaths": ends["total"]}
        for level in self["quantile"].values[[0, -1]]:
            table[f"{100 * level:g}%"] = ends["total_quantile"].sel(quantile=level)
        return pd.DataFrame({name: column.to_series() for name, column in table.items()}).round()

    def tolerances(self, other: Result) -> dict[str, Tolerance | None]:
        # A rate that differs in its last digit can turn a random count, so quantiles are not compared.
        return {
            str(name): None if "quantile" in array.dims else models.PROJECTED
            for name, array in self.dataset.data_vars.items()
        }


def projected_deaths(
    forecast: Forecast,
    population: Any,
    *,
    sum_over: str | Iterable[str] | None = None,
    chance: bool = True,
    open_age: bool = True,
) -> ProjectedDeaths:
    """The deaths that a forecast's rates give a population projection, which is taken as certain.

    Each path's underlying rates are multiplied by the population, and a Poisson count is drawn for each
    cell. Every sum is made within each path, before its quantiles are taken.

    Args:
        forecast: Any forecast. `select` from it for the sum over some ages, years or causes.
        population: Mid-year numbers of people, or person-years, by population, age and year: a `DataArray`,
            a `Series`, a table with a column `population` or with years across, or data with exposures.
            With no year it is held constant. Finer ages are added up; wider ones are split as the exposure
            was in the jump-off year, with a warning.
        sum_over: Populations to add up, such as `"sex"`.
        chance: False leaves out the Poisson noise, for quantiles of the expected deaths.
        open_age: Whether a last age that is a bare number, such as 85, is open.

    Returns:
        By population, on the central path: `deaths` by cause, age and year; `total` by year, `cause_total`
            by cause and year, and `age_total` by age and year; and over all the years `period_total` and
            `period_cause_total`, unless the years have gaps. Each has a `_quantile`. `population` is on the
            forecast's ages.

    Examples:
        >>> data = mb.example().select(ages=(60, 100), years=(2000, 2019))  # simulated
        >>> future = mb.ensemble(data, 3, paths=20, seed=1)
        >>> people = data["exposure"].sel(year=2019, drop=True)
        >>> mb.projected_deaths(future, people, sum_over="sex")["total_quantile"].dims
        ('quantile', 'year')
    """
    require_type("projected_deaths", forecast, Forecast, "a forecast, as from mb.forecast or mb.ensemble")
    chance = require_flag("chance", chance)
    dims = population_dims(forecast["rate"])
    summed = [] if sum_over is None else as_labels(sum_over, "sum_over")
    if summed and not dims:
        raise ArgumentError("The forecast is of one population, so sum_over has nothing to add up.")
    for dim in summed:
        require_choice("sum_over", dim, dims)
    length = period_length(forecast.dataset)
    given, notes = read_population(population, require_flag("open_age", open_age), length)
    people, more = on_grid_of(forecast, given)

    rate = forecast["rate"].sel(age=people["age"].values, year=people["year"].values)
    cells = (rate * people).where(people != 0, 0.0).transpose(*rate.dims)
    deaths = cells.sum(summed, skipna=False) if summed else cells
    dataset = _central(deaths)
    exposed = people.sum(summed, skipna=False) if summed else people
    dataset["population"] = defined(exposed, "people at the forecast's ages", "person-years")
    levels = forecast["quantile"].values
    dataset = dataset.assign_coords(quantile=levels)
    for name, values in _quantiles(forecast, people, summed, chance)._asdict().items():
        outer = deaths.dims[:-3]
        own = [dim for dim in dataset[name].dims if dim not in outer]
        meaning = f"quantile of {name} over the paths"
        bands = xr.DataArray(variable((*outer, "quantile", *own), values, meaning, "deaths"))
        order = [dim for dim in (*outer, "cause", "quantile", "age", "year") if dim in bands.dims]
        dataset[f"{name}_quantile"] = bands.transpose(*order)

    if length > 1:
        notes.append(
            f"Each rate is the mean of the {length} years that start with its year. A number of people gives "
            "the deaths of one such year, and the person-years of a period give those of the period."
        )
    if (np.diff(dataset["year"].values) > 1).any():
        dataset = dataset.drop_vars([name for name in dataset if str(name).startswith("period_")])
        notes.append("There are no totals over the period, since the years between these are not counted.")
    notes += [*more, *warn(_cautions(forecast, rate.isnull() & (people > 0), summed))]
    if summed:
        notes.append(f"Deaths are added up over {' and '.join(summed)}.")
    noise = "and Poisson chance" if chance else "and no chance in the number of deaths"
    notes.append(f"The quantiles hold the error of the rates {noise}. The population is taken as certain.")
    options = {"sum_over": summed, "chance": chance, "paths": forecast.paths}
    seed = int(forecast.dataset.attrs["seed"])
    return ProjectedDeaths.derive(forecast, dataset, notes, options=options, seed=seed)


def _central(deaths: xr.DataArray) -> xr.Dataset:
    period = name_span(deaths["year"].values)
    sums = {
        "total": (["cause", "age"], "in all"),
        "cause_total": (["age"], "by cause"),
        "age_total": (["cause"], "by age"),
        "period_total": (["cause", "age", "year"], f"in all, {period}"),
        "period_cause_total": (["age", "year"], f"by cause, {period}"),
    }
    variables = {"deaths": defined(deaths, "central rate times the population", "deaths")}
    for name, (dims, what) in sums.items():
        variables[name] = defined(deaths.sum(dims, skipna=False), f"deaths {what}", "deaths")
    return xr.Dataset(variables)


class _Quantiles(NamedTuple):
    """Of each variable, with the quantile before its own dimensions."""

    deaths: Floats
    total: Floats
    cause_total: Floats
    age_total: Floats
    period_total: Floats
    period_cause_total: Floats


def _quantiles(forecast: Forecast, people: xr.DataArray, summed: list[str], chance: bool) -> _Quantiles:
    """The quantiles of every population that is left after the sum over `summed`."""
    like = people.isel(age=0, year=0, drop=True)
    positions = like.copy(data=np.arange(like.size).reshape(like.shape)).transpose(..., *summed)
    outer = positions.shape[: positions.ndim - len(summed)]
    groups = positions.values.reshape(int(np.prod(outer)), -1)
    source = forecast.sources()
    key = forecast.stream_key()
    found = []
    with one_blas_thread(), progress("Simulating", len(groups)) as advance:
        for group in groups:
            places = [tuple(map(int, np.unravel_index(position, like.shape))) for position in group]
            members = [
                _Member(
                    draw=next(source(at).underlying().draws([forecast.paths])),
                    people=people.values[at],
                    rng=stream(*key(at), "deaths") if chance else None,
                )
                for at in places
            ]
            found.append(_of_group(forecast, members, people))
            advance()
    return _Quantiles(*(np.reshape(each, (*outer, *each[0].shape)) for each in zip(*found, strict=True)))


class _Member(NamedTuple):
    """One population's paths, its people by age and year, and what draws its chance."""

    draw: Draw
    people: Floats
    rng: np.random.Generator | None


def _of_group(forecast: Forecast, members: list[_Member], people: xr.DataArray) -> _Quantiles:
    """One year and a few ages at a time, so that memory never holds every cell of every path."""
    levels = forecast["quantile"].values
    causes = forecast.dataset.sizes["cause"]
    ages, years = (forecast["rate"].indexes[dim].get_indexer(people[dim].values) for dim in ("age", "year"))
    cells = np.empty((levels.size, causes, ages.size, years.size))
    by_age = np.empty((levels.size, ages.size, years.size))
    by_cause = np.zeros((causes, years.size, forecast.paths))
    width = max(1, _SLAB // (causes * forecast.paths))
    for column, year in enumerate(years.tolist()):
        for first in range(0, ages.size, width):
            rows = slice(first, first + width)
            deaths = np.sum([_deaths(one, year, ages[rows], one.people[rows, column]) for one in members], 0)
            by_cause[:, column] += deaths.sum(1)
            by_age[:, rows, column] = _at_levels(deaths.sum(0), levels)
            cells[:, :, rows, column] = _at_levels(deaths, levels)
    return _Quantiles(
        deaths=cells,
        total=_at_levels(by_cause.sum(0), levels),
        cause_total=_at_levels(by_cause, levels),
        age_total=by_age,
        period_total=_at_levels(by_cause.sum((0, 1)), levels),
        period_cause_total=_at_levels(by_cause.sum(1), levels),
    )


def _deaths(member: _Member, year: int, ages: Ints, people: Floats) -> Floats:
    """By cause, age and path, for the forecast's ages at these positions."""
    rates = member.draw.rates(year, slice(ages[0], ages[-1] + 1))[:, ages - ages[0]]
    deaths = np.where(people[:, None] == 0, 0.0, rates * people[:, None])
    if member.rng is not None:
        can_be_drawn = deaths < _MOST_DRAWN
        deaths[can_be_drawn] = member.rng.poisson(deaths[can_be_drawn])
    return deaths


def _at_levels(paths: Floats, levels: Floats) -> Floats:
    """Quantiles over the last axis, as the first. Sorting beforehand is the faster way to several."""
    return np.quantile(np.sort(paths), levels, axis=-1, overwrite_input=True)


def _cautions(forecast: Forecast, lacks_rate: xr.DataArray, summed: list[str]) -> list[str]:
    cautions = note_on(
        lacks_rate.any(["cause", "year"]),
        "The forecast has no rate where the population has people, so total deaths are NaN. Pool the oldest "
        "ages with group_ages() before you forecast, for",
        3,
    )
    apart = [dim for dim in summed if dim not in coupled_dims(forecast.dataset.attrs)]
    if apart := [dim for dim in apart if forecast[dim].size > 1]:
        cautions.append(
            f"The paths of each {' and '.join(apart)} are independent, so the quantiles of their sum are too "
            f"narrow. Forecast with across={summed}."
        )
    return cautions
