"""Bringing exposure, which may come from another source, onto the grid of the deaths."""

import math
from collections.abc import Collection

import numpy as np
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.cells.age_labels import Span
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN
from mortbridge.readers.grid.age_groups import AgeLayout
from mortbridge.readers.grid.cube import Cube
from mortbridge.results.labels import name_cells

#: More deaths than this in a cell where nobody was counted are an error, and no accident of timing.
_MOST_UNCOUNTED_DEATHS = 10


def over_the_year(people: Cube, counted_on: str, notes: list[str]) -> Cube:
    """The mean of the people at the two ends of each year, from counts on its first or its last day."""
    years = people.labels("year")
    if counted_on not in ("start of year", "end of year"):
        return people
    step = 1 if counted_on == "start of year" else -1
    others = [str(int(year) + step) if year.isdigit() else f"after {year}" for year in years]
    if not set(others) & set(years):
        notes += warn([f"The population is that at the {counted_on}, and stands in for the whole year's."])
        return people
    notes.append(
        f"The population is that at the {counted_on}, so exposure is the mean of two years' counts. "
        'counted_on="mid-year" takes the counts as they stand.'
    )
    other_end = people.onto("year", others).values.values
    return Cube((people.values + other_end) / 2, people.state)


def warn_of_periods(deaths: Cube, notes: list[str]) -> None:
    """Warn where the deaths of several years stand against a count of people, which is no person-years."""
    periods = [label for label in deaths.labels("year") if "-" in label]
    if periods:
        first, last = map(int, periods[0].split("-"))
        length = last - first + 1
        notes += warn(
            [
                f"The population is taken as the person-years of {length} years, as in {periods[0]}. If it "
                f"counts people, and the deaths are those of all {length} years, rates are {length} times "
                "too high: multiply it. If it is right, name its column exposure."
            ]
        )


def on_grid_of(exposure: Cube, deaths: Cube, chosen: Collection[str], fill: bool, notes: list[str]) -> Cube:
    """The deaths with the ages, years and populations that only the exposure has, if they are to be filled.

    A table of deaths often has no row where nobody died. Dimensions that were `chosen` stay as they are.
    """
    for dim in [dim for dim in deaths.dims if dim in exposure.dims and dim != "country"]:
        have = deaths.labels(dim)
        if have == exposure.labels(dim):
            continue
        more = [label for label in exposure.used(dim) if label not in (*have, TOTAL, UNKNOWN)]
        if dim == "age":
            covered = AgeLayout(deaths).column
            spans = sorted(AgeLayout(exposure).chosen)
            more = [a.label for a in spans if not any(a.low < b.high and b.low < a.high for b in covered)]
        elif dim in chosen or len(more) == len(set(exposure.used(dim)) - {TOTAL, UNKNOWN}):
            continue
        if more and fill:
            deaths = deaths.onto(dim, [*have, *more])
            notes.append(f"Only the exposure has {dim} {_some(more)}; these count as missing rows of deaths.")
        elif more and dim != "year" and dim not in chosen:
            notes.append(
                f"Only the exposure has {dim} {_some(more)}, so that is left out. If nobody died there, give "
                "fill_missing=0."
            )
    return deaths


def with_uncounted_lives(dataset: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """The data with half a year of exposure for each death in a cell whose counted population is 0.

    Someone can reach an age and die in it between the two days on which people are counted.
    """
    exposure = dataset["exposure"]
    if not (exposure.values == 0).any():
        return dataset
    deaths = dataset["deaths"].sum("cause")
    uncounted = (exposure == 0) & (deaths > 0) & (deaths <= _MOST_UNCOUNTED_DEATHS)
    if not uncounted.any():
        return dataset
    notes.append(
        f"The population is 0 where there are deaths, at {name_cells(uncounted)}. Each who died there is "
        "given half a year of exposure."
    )
    return dataset.assign(exposure=exposure.where(~uncounted, deaths / 2))


def match_labels(exposure: Cube, deaths: Cube, strict: bool, notes: list[str]) -> Cube:
    """The exposure of the deaths' own populations and years, still in its own age groups.

    Unless `strict`, two sources may name their one country differently.
    """
    for dim in [dim for dim in exposure.dims if dim not in deaths.dims]:
        exposure = _collapse(exposure, dim, notes)
    for dim in deaths.dims:
        wanted = deaths.labels(dim)
        have = exposure.labels(dim)
        if dim == "cause" or have == wanted or (dim == "age" and have):
            continue
        alone = len(wanted) == 1 and len(have) <= 1
        if not have and not (alone and dim not in ("age", "year")):
            raise DataError(f"The deaths are by {dim} and the exposure is not. Give exposure by {dim}.")
        shared = set(wanted) & set(have) - {TOTAL}
        if not shared and alone and (not have or (dim == "country" and not strict)):
            theirs = f"is for {have[0]}" if have else f"names no {dim}"
            notes.append(f"The exposure {theirs}, and is taken to be that of {dim}={wanted[0]}.")
            exposure = exposure.at(dim, have[0]) if have else exposure
            label = {dim: np.array(wanted, dtype=object)}
            exposure = Cube(exposure.values.expand_dims(label), exposure.state.expand_dims(label))
        elif not shared:
            raise DataError(
                f"The deaths have {dim} {_some(wanted)}, but the exposure has {_some(have)}. "
                "Give the exposure of the same population and years."
            )
        else:
            exposure = exposure.onto(dim, wanted)
    order = [dim for dim in deaths.dims if dim != "cause"]
    return Cube(exposure.values.transpose(*order), exposure.state.transpose(*order))


def _collapse(exposure: Cube, dim: str, notes: list[str]) -> Cube:
    """The exposure of the whole population, where the deaths are not split by `dim`."""
    labels = exposure.labels(dim)
    if TOTAL in labels:
        return exposure.at(dim, TOTAL)
    if dim == "age":
        values = AgeLayout(exposure).onto(exposure.values, [Span(0, math.inf)]).isel(age=0, drop=True)
    elif dim == "sex" and {"female", "male"} <= set(labels):
        values = exposure.values.sel(sex=["female", "male"]).sum(dim, skipna=False)
    elif len(labels) == 1:
        notes.append(f"The exposure is for {dim}={labels[0]}, and the deaths are taken to be so too.")
        return exposure.at(dim, labels[0])
    else:
        raise ArgumentError(
            f"The exposure is by {dim} and the deaths are not. Choose one, as in {dim}={labels[0]!r}, "
            f"from {_some(labels)}."
        )
    notes.append(f"The deaths are not by {dim}, so the exposure is summed over it.")
    return Cube(values, exposure.state.max(dim))


def deaths_from_rates(rates: Cube, exposure: Cube, notes: list[str]) -> Cube:
    """Rates times exposure, in the age groups of the rates."""
    at_risk = exposure.values
    if "age" in rates.dims:
        at_risk = AgeLayout(exposure).onto(at_risk, list(AgeLayout(rates).column))
        at_risk = at_risk.reindex(age=rates.values["age"].values)
    notes.append("Deaths are rates times exposure, and are only as precise as the rates were printed.")
    return Cube(xr.where(at_risk == 0, 0.0, rates.values * at_risk).transpose(*rates.dims), rates.state)


def _some(labels: list[str]) -> str:
    return ", ".join(labels) if len(labels) <= 12 else f"{', '.join(labels[:10])}, ..., {labels[-1]}"
