"""Whether projected all-cause rates stay within what countries have shown.

The limits on rises and on rates lie just beyond the extremes of 19 countries since 1950 (Human Mortality
Database). Life expectancy has fallen further than its limit, but in crises, not as a country's trend.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import pandemic_labels, year_step
from mortbridge.cautions import quietly, warn
from mortbridge.demography.period_tables import life_table
from mortbridge.errors import DataError
from mortbridge.results import Result
from mortbridge.results.labels import age_label, name_cells, selected_populations

#: The attribute in which a forecast keeps its warning.
WARNING = "not_plausible"
#: The populations whose figures a warning gives.
MOST_NAMED = 4

PENSION_AGE = 65
#: Years of life expectancy that may be lost for good, and for a while, as in a pandemic.
LASTING_FALL = 1.0
PASSING_FALL = 3.0
#: A fall has lasted if it is there in the last year, or in more than this many years.
PASSING_YEARS = 5
#: Years of life expectancy that may be gained, at birth and at the pension age: at once, and in each year.
GAIN_AT_ONCE = (6.5, 1.0)
GAIN_EACH_YEAR = (0.4, 0.225)
#: Rates are checked in these bands of age.
BANDS = (0, 20, 40, 50, 60, 70, 80, 90)
LARGEST_RISE = 3.0
#: The fall allowed in the log rate, below age 40 and from then on: at once, and in each year.
FALL_AT_ONCE = (1.0, 0.6)
FALL_EACH_YEAR = (0.065, 0.035)
#: The limits of the first years are those of this year, which leaves room for a scenario.
SHORTEST_SPAN = 10
#: A mean age at death above this shows rates that are not those of all causes.
OLDEST_MEAN_AGE = 105


class Departure(NamedTuple):
    """How one population's forecast leaves the limits."""

    figure: str
    #: Whether mortality is too high, and not too low. `None` where the rates are missing.
    too_high: bool | None


class Expectancy(NamedTuple):
    """Life expectancy at one age, by population and year."""

    name: str
    age: int
    values: Floats


def departures_of(forecast: Result) -> dict[int, Departure]:
    """The `departures` of a forecast's central path."""
    start = forecast["jump_off_rate"].expand_dims(year=[int(forecast.dataset.attrs["jump_off_year"])])
    rate = xr.concat([start, forecast["rate"]], "year", coords="minimal", compat="override", join="exact")
    total = rate.sum("cause", skipna=False).transpose(*forecast["jump_off_exposure"].dims, "year")
    timeline = xr.Dataset(coords={"year": total["year"]}, attrs=forecast.dataset.attrs)
    return departures(
        total,
        forecast["jump_off_exposure"],
        all_causes=not forecast.has_some_causes,
        starts_in_pandemic=start["year"].item() in pandemic_labels(timeline),
    )


def not_plausible(forecast: Result, found: Mapping[int, Departure], advice: Callable[[int], str]) -> str:
    """The warning. `advice` gives the reason and the way out for the population at a position."""
    like = forecast["jump_off_exposure"].isel(age=0, drop=True)
    sentences = []
    for position in list(found)[:MOST_NAMED]:
        place = name_population(like, position)
        subject = f"The forecast for {place}" if place else "The forecast"
        sentences.append(f"{subject} is not plausible: {found[position].figure}.")
        if (text := advice(position)) in sentences:
            text = "The likely reason is as above."
        sentences.append(text)
    if len(found) > MOST_NAMED:
        sentences.append(f"Nor are those of {len(found) - MOST_NAMED:,} more populations: see `plausible`.")
    return " ".join(sentences)


def warn_if_not_plausible(source: Result) -> list[str]:
    """Repeat a forecast's warning for what is made from it. One saved without the check is checked now."""
    if "plausible" in source:
        return warn([source.dataset.attrs[WARNING]] if WARNING in source.dataset.attrs else [])
    if "jump_off_rate" in source and (found := departures_of(source)):
        return warn([not_plausible(source, found, lambda _: "Forecast again to learn the likely reason.")])
    return []


def name_population(like: xr.DataArray, position: int) -> str:
    """`sex=male`, for the population at a position of `like`; empty for data that name none."""
    if not like.ndim and not selected_populations(like):
        return ""
    return name_cells(like.copy(data=np.arange(like.size).reshape(like.shape) == position))


def departures(
    total: xr.DataArray, exposure: xr.DataArray, all_causes: bool, starts_in_pandemic: bool = False
) -> dict[int, Departure]:
    """The first departure of each population that has one, by its position.

    Args:
        total: Rates by population, age and year, from the jump-off year on.
        exposure: By population and age, in the jump-off year.
        all_causes: False where the rates are known to leave out some causes. They are then only checked
            for gaps.
        starts_in_pandemic: Whether the jump-off holds a pandemic's deaths, whose passing is no trend.
    """
    years = total["year"].values
    measures = expectancies(total, exposure)
    human = np.any([measure.age + measure.values[:, 0] <= OLDEST_MEAN_AGE for measure in measures], axis=0)
    found: dict[int, Departure] = {}
    for position in np.flatnonzero(np.isnan(measures[-1].values).any(1)).tolist():
        found[position] = Departure("some all-cause rates are missing, so it cannot be checked", None)
    if not all_causes:
        return found
    for measure in measures:
        for position, departure in _of_life_expectancy(measure, years, human, starts_in_pandemic):
            found.setdefault(position, departure)
    for position, departure in _of_rates(total, exposure):
        found.setdefault(position, departure)
    return dict(sorted(found.items()))


def expectancies(total: xr.DataArray, exposure: xr.DataArray) -> list[Expectancy]:
    """Life expectancy at the pension age and at the first age, under each closure that a user may choose.

    The first is the one to quote.
    """
    ages = total["age"].values
    chosen = {int(ages[0])}
    if ages[0] < PENSION_AGE <= ages[-1]:
        chosen.add(int(ages[ages <= PENSION_AGE][-1]))
    rate = total.expand_dims(cause=["all"], axis=total.ndim - 2)
    source = Result(xr.Dataset({"rate": rate, "jump_off_exposure": exposure}))
    closures = [None] if np.isinf(total["width"].values[-1]) else ["kannisto", "temporary"]
    found = []
    for closure in closures:
        try:
            with quietly(), np.errstate(all="ignore"):
                e = life_table(source, closure=closure)["e"]
        except DataError:
            continue  # too few old ages for the Kannisto extension
        for age in sorted(chosen, reverse=True):
            name = f"life expectancy at {age or 'birth'}"
            if closure == "temporary":
                name = f"temporary {name}"
            values = e.sel(age=age).transpose(..., "year").values
            found.append(Expectancy(name, age, values.reshape(-1, values.shape[-1])))
    return found


def largest_gain(age: float, years_ahead: Floats) -> Floats:
    """The most years of life expectancy at `age` that a forecast may gain."""
    at_once, each_year = (np.interp(age, (0, PENSION_AGE), ends) for ends in (GAIN_AT_ONCE, GAIN_EACH_YEAR))
    return at_once + each_year * np.maximum(years_ahead, SHORTEST_SPAN)


def _of_life_expectancy(
    measure: Expectancy, years: np.ndarray, checked: Bools, starts_in_pandemic: bool
) -> Iterator[tuple[int, Departure]]:
    """Changes count from the jump-off year and from the first projected one, since tables start there."""
    e = measure.values
    step = year_step(years)
    limit = largest_gain(measure.age, (years - years[0]).astype(float))
    if starts_in_pandemic:
        # The first years may also win back a passing fall. The limits of the long run stay as they are.
        limit = np.maximum(limit, limit[0] + PASSING_FALL)
    for start in (0, 1):
        with np.errstate(invalid="ignore"):
            change = e - e[:, start, None]
        change[:, :start] = 0.0
        fallen = change < -LASTING_FALL
        lasting = fallen[:, -1] | (step * fallen.sum(1) > PASSING_YEARS)
        falls = checked & (lasting | np.any(change < -PASSING_FALL, 1))
        rises = checked & np.any(change > limit, 1)
        for position in np.flatnonzero(falls | rises).tolist():
            if rises[position]:
                end = int(np.flatnonzero(change[position] > limit)[-1])
                verb = "rises"
                bound = "faster than in any country"
            else:
                end = int(np.nanargmin(change[position]))
                verb = "falls"
                bound = "as it has only in a country in crisis"
            figure = (
                f"{measure.name} {verb} from {_in_years(e[position, start])} in {years[start]} to "
                f"{_in_years(e[position, end])} in {years[end]}, {bound}"
            )
            yield position, Departure(figure, too_high=not rises[position])


def _in_years(expectancy: float) -> str:
    return f"{expectancy:,.1f}" if expectancy < 1e6 else "over a million years"


def _of_rates(total: xr.DataArray, exposure: xr.DataArray) -> Iterator[tuple[int, Departure]]:
    """Life expectancy can hide an age at which rates run away, if few die there or others make up for it."""
    ages = total["age"].values
    widths = total["width"].values
    years = total["year"].values
    starts = np.unique(np.searchsorted(BANDS, ages, side="right"), return_index=True)[1]
    deaths = np.nan_to_num(total.values * exposure.values[..., None]).reshape(-1, ages.size, years.size)
    deaths = np.add.reduceat(deaths, starts, axis=1)
    ratio = np.divide(deaths, deaths[..., :1], out=np.ones_like(deaths), where=deaths[..., :1] > 0)
    older = (ages[starts] >= 40).astype(int)[:, None]
    span = np.maximum(years - years[0], SHORTEST_SPAN)
    lowest = np.exp(-np.take(FALL_AT_ONCE, older) - np.take(FALL_EACH_YEAR, older) * span)
    outside = (ratio > LARGEST_RISE) | (ratio < lowest)
    for position in np.flatnonzero(outside.any((1, 2))).tolist():
        end = int(np.flatnonzero(outside[position].any(0))[-1])
        band = int(np.flatnonzero(outside[position, :, end])[-1])
        times = ratio[position, band, end]
        label = age_label(ages[starts[band]], np.add.reduceat(widths, starts)[band])
        change = f"rises {times:,.1f}-fold" if times > 1 else f"falls by {1 - times:.1%}"
        figure = (
            f"the all-cause rate at ages {label} {change} from {years[0]} to {years[end]}, more than any "
            "country has shown"
        )
        yield position, Departure(figure, too_high=bool(times > 1))
