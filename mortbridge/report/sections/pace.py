"""The pace of life expectancy in the recent years, beside that of the years before them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.report.blocks import Takeaway
from mortbridge.report.study import Study
from mortbridge.report.wording import beside, each_population, for_each, for_whom, listing
from mortbridge.results.labels import population_dims

#: Years over which the recent pace is measured, at most.
RECENT = 10
#: A change of pace, in months a year, that is worth explaining.
NOTABLE = 0.5
#: Years with no gain that are worth a sentence.
LEAST_STALL = 4


def takeaway(study: Study, e: xr.DataArray) -> Iterator[Takeaway]:
    """The title claims a turn only if every population shows it."""
    if not (bounds := periods(study, e)):
        return
    early, late = (
        12 * (e.sel(year=end, drop=True) - e.sel(year=start, drop=True)) / (end - start)
        for start, end in (bounds[:2], bounds[1:])
    )
    turn = late - early
    title = "The pace of change"
    if all(_is_turn(own, bounds, beside(turn, own).item()) for _, own in each_population(e)):
        tense = "Gains had {} before the pandemic" if study.pandemic_years else "Gains have {}"
        if ((turn < 0) & (late > 0)).all():
            title = tense.format("slowed")
        elif ((turn > 0) & (early > 0)).all():
            title = tense.format("quickened")
    rose = bool((early > 0).all() and (late > 0).all())
    months = ("{:.1f} months" if rose else "{:+z.1f} months").format
    first, middle, last = map(study.name_year, bounds)
    yield Takeaway(
        title,
        f"Each year from {middle} to {last}, {study.measure} {'rose' if rose else 'changed'} on "
        f"average by {for_each(late, months)}. From {first} to {middle} it was "
        f"{listing(map(months, early.values.ravel()))}.{_on_stall(study, e, *bounds[1:])}",
    )


def _on_stall(study: Study, e: xr.DataArray, first: int, last: int) -> str:
    """A mean gain can hide that the last years of its period brought none."""
    stalls = []
    for who, own in each_population(e.sel(year=slice(first + 1, last))):
        as_high = own["year"].values[own.values >= own.values[-1]]
        if last - as_high[0] >= LEAST_STALL:
            stalls.append(f"in {study.name_year(as_high[0])}{for_whom(who)}")
    if not stalls:
        return ""
    return f" In {study.name_year(last)}, life expectancy was no higher than {listing(stalls)}."


def periods(study: Study, e: xr.DataArray) -> list[int]:
    """The three bounds of an earlier and a recent period, if there is room.

    No bound is a shock year. Both periods end before the pandemic, which would pass for a slowdown.
    """
    known = (abs(e) < np.inf).all(population_dims(e))
    years = e["year"].values[known & ~e["year"].isin(study.unusual_years)]
    if study.pandemic_years:
        years = years[years < study.pandemic_years[0]]
    if years.size < 3 or np.ptp(years) < RECENT:
        return []
    start_of_recent = years[-1] - min(RECENT, np.ptp(years) // 2)
    return years[[0, np.abs(years[1:-1] - start_of_recent).argmin() + 1, -1]].tolist()


def _slope(e: xr.DataArray, first: int, last: int) -> float:
    """In months a year, by the median of Theil and Sen, which one odd year does not move."""
    period = e.sel(year=slice(first, last)).dropna("year")
    earlier, later = np.triu_indices(period.size, 1)
    rises = period.values[later] - period.values[earlier]
    spans = period["year"].values[later] - period["year"].values[earlier]
    return float(12 * np.median(rises / spans))


def causes_of_turn(study: Study, split: Any, population: xr.Dataset) -> str:
    """The causes behind the change of pace between the earlier and the recent period."""
    e = beside(study.observed()["e"].sel(age=study.first_age), population)
    if not (bounds := periods(study, e)):
        return ""
    gains = beside(split.by_period(bounds)["contribution"], population).to_pandas()
    turn = (12 * gains / np.diff(bounds)).diff(axis=1).iloc[:, -1]
    if not _is_turn(e, bounds, total := turn.sum(skipna=False)):
        return ""
    main = turn[(turn * np.sign(total)).nlargest(2).index]
    named = listing(
        f"{cause} ({value:+.2f} months a year)" for cause, value in main[main * total > 0].items()
    )
    pace = f"{abs(total):.1f} months a year {'higher' if total > 0 else 'lower'} than before"
    middle, last = map(study.name_year, bounds[1:])
    return f" From {middle} to {last} the change was {pace}, most of all through {named}."


def _is_turn(e: xr.DataArray, bounds: list[int], change: float) -> bool:
    """One good or bad year at a bound can make a `change` of pace that the other years do not show."""
    of_all_years = _slope(e, *bounds[1:]) - _slope(e, *bounds[:2])
    return bool(abs(change) >= NOTABLE and of_all_years * np.sign(change) >= NOTABLE / 2)
