"""A table as its source states it, and the checks that make it a base table or a scale."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.cautions import warn
from mortbridge.errors import DataError
from mortbridge.results.labels import name_cells, name_span

#: What the numbers are divided by, under each name that `units=` takes.
UNITS = {"fraction": 1.0, "percent": 100.0, "per mille": 1_000.0, "per 100,000": 100_000.0}
OLDEST_AGE = 150
#: Published scales reach 0.13 in single cells, and average under 0.03.
LARGEST_IMPROVEMENT = 0.3
LARGEST_MEAN_IMPROVEMENT = 0.06
#: A scale that nowhere reaches this has probably been divided by 100 once too often.
LEAST_PEAK_IMPROVEMENT = 0.001

_GIVE_UNITS = 'If they are not fractions, pass units="percent" or units="per mille"'


@dataclass
class Stated:
    """Numbers by age, and perhaps by sex and year, before their units are applied."""

    #: The file or object, for messages.
    place: str
    #: With the columns `age` and `value`, and `sex` and `year` where the source has them.
    cells: pd.DataFrame
    #: `"q"` or `"improvement"`; `None` where the source does not say.
    kind: str | None
    units: str | None = None
    name: str = ""
    notes: list[str] = field(default_factory=list)
    simulated: bool = False


def sex_named(text: str) -> str | None:
    """The one sex that a title names. One that names both, or a blend such as `80% male`, gives none."""
    words = text.casefold().replace("_", " ")
    female = re.search(r"\b(females?|women)\b", words)
    male = re.search(r"\b(males?|men)\b", words)
    if bool(female) == bool(male) or re.search(r"unisex|blend|\d ?% ?(fe)?male", words):
        return None
    return "female" if female else "male"


def as_array(stated: Stated) -> xr.DataArray:
    """The cells on a full grid of single ages and single years."""
    dims = [dim for dim in ("sex", "age", "year") if dim in stated.cells]
    cells = stated.cells.set_index(dims)["value"]
    if cells.empty:
        raise DataError(f"{stated.place} holds no rates. Check that it is the right table.")
    if cells.index.has_duplicates:
        twice = cells.index.to_frame()[cells.index.duplicated()].iloc[0]
        cell = ", ".join(f"{dim}={label}" for dim, label in twice.items())
        raise DataError(f"{stated.place} has {cell} more than once. Keep one table, with each age once.")
    for dim, highest in (("age", OLDEST_AGE), ("year", 2500)):
        if dim in dims:
            _require_run(stated.place, dim, np.unique(stated.cells[dim]), highest)
    array = xr.DataArray.from_series(cells.sort_index()).astype(float)
    if (blank := ~xr.ufuncs.isfinite(array)).any():
        raise DataError(
            f"{stated.place} has no number at {name_cells(blank)}. Fill these cells, or cut "
            "the table to the ages that are complete."
        )
    if array.sizes.get("sex") == 1:
        array = array.isel(sex=0)
    return array.assign_coords(width=("age", np.ones(array.sizes["age"])))


def _require_run(place: str, dim: str, labels: np.ndarray, highest: int) -> None:
    if labels[0] < 0 or labels[-1] > highest:
        raise DataError(f"{place} has {dim}s from {labels[0]} to {labels[-1]}. Check its column of {dim}s.")
    if (absent := np.setdiff1d(np.arange(labels[0], labels[-1]), labels)).size:
        raise DataError(
            f"{place} is abridged or has gaps: it lacks the {dim}s {name_span(absent)}. Give every {dim}."
        )


def check_q(place: str, q: xr.DataArray) -> list[str]:
    """Refuse numbers that are no chances of dying, and warn of those that look like other units."""
    if (outside := (q < 0) | (q > 1)).any():
        raise DataError(
            f"{place} holds numbers that are no chances of dying, from {q.min():g} to {q.max():g}, as at "
            f"{name_cells(outside, 1)}. {_GIVE_UNITS}. Survivors (lx) and factors cannot be read."
        )
    young = q.sel(age=slice(5, 55))
    retired = q.sel(age=slice(60, None))
    old = q.sel(age=slice(80, None))
    if young.size and young.median() > 0.04:
        figure = f"a typical q of {young.median():.3g} at ages up to 55, which is very high"
    elif old.size and old.median() < 0.01:
        figure = f"a typical q of {old.median():.3g} from age 80, which is very low"
    elif retired.size and retired.median() < 0.0005:
        figure = f"a typical q of {retired.median():.3g} from age 60, which is very low"
    elif (old == 0).any():
        figure = f"a q of 0 from age 80, where it may stand for no rate: {name_cells(old == 0)}"
    else:
        return []
    return warn([f"{place} has {figure}. Check that it holds chances of dying, and in which units=."])


def check_improvement(place: str, improvement: xr.DataArray) -> list[str]:
    """Refuse numbers that are too large for yearly rates of improvement, and warn of tiny ones."""
    size = abs(improvement)
    if size.max() > LARGEST_IMPROVEMENT or size.mean() > LARGEST_MEAN_IMPROVEMENT:
        raise DataError(
            f"{place} holds numbers up to {size.max():g}, too large for yearly rates of improvement, where "
            f"0.01 is 1%. {_GIVE_UNITS}. Cumulative factors, and q by year, cannot be read."
        )
    if 0 < size.max() < LEAST_PEAK_IMPROVEMENT:
        text = (
            f"{place} has no improvement beyond {size.max():.3%} a year, which is very low. If its cells "
            'are fractions under a heading in percent, pass units="fraction".'
        )
        return warn([text])
    return []


def kind_of(place: str, values: xr.DataArray) -> str:
    """What numbers with no name are: q if they are by age and rise with it, a scale if by year and do not."""
    by_age = values.mean([dim for dim in values.dims if dim != "age"]).values
    is_positive = bool((values > 0).all())
    if "year" in values.dims:
        if is_positive and by_age[-1] > 3 * by_age.min() and by_age[-1] >= by_age.max():
            raise DataError(
                f"{place} rises with age like q by year, and generational tables cannot be read. Give one "
                'year\'s q; or, if it is a scale, pass kind="improvement".'
            )
        return "improvement"
    if by_age[-1] <= by_age.min():
        raise DataError(
            f'{place} does not rise with age, and does not say what it holds. Pass kind="q" or '
            'kind="improvement".'
        )
    return "q"
