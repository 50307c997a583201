"""Reading `shock_years`: the years of an epidemic or a war, and how much each of them counts."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.axes import year_step
from mortbridge.cautions import warn
from mortbridge.errors import ArgumentError

#: Years to leave out, or a weight from 0 to 1 for each year.
ShockYears = int | Iterable[int] | Mapping[int, float]

_FORMS = "Give years, as in [2020, 2021] or range(2020, 2023), or weights, as in {2020: 0, 2022: 0.5}."


def shock_weights(shock_years: Any, years: Iterable[int]) -> dict[int, float]:
    """The weight of each year that is named, in order of year.

    Args:
        shock_years: A year or several, which get weight 0; a mapping or `Series` from year to weight; or
            `None`. A year with weight 1 stays in, and counts as named. The `shock_weights` in a result's
            options, whose years are text, serve too.
        years: The years of the data. Any other is refused.
    """
    known = np.asarray(years if hasattr(years, "__array__") else list(years)).tolist()
    weights: dict[int, float] = {}
    for label, value in _entries(shock_years):
        year = _year(label, known)
        weight = _weight(value, year)
        if weights.setdefault(year, weight) != weight:
            raise ArgumentError(f"shock_years gives {year} two different weights. Keep one.")
    warn(caution_on_pair(shock_years, known))
    return dict(sorted(weights.items()))


def left_out(shock_years: Any, years: Iterable[int]) -> list[int]:
    """The years with weight 0, for a method in which a year is either in or out."""
    weights = shock_weights(shock_years, years)
    for year, weight in weights.items():
        if 0 < weight < 1:
            raise ArgumentError(
                f"shock_years gives {year} the weight {weight:g}, but here a year is either in or out. Give "
                "it 0 or 1. Weights in between are for mb.fit and mb.ensemble."
            )
    return [year for year, weight in weights.items() if weight == 0]


def caution_on_pair(shock_years: Any, years: Iterable[int]) -> list[str]:
    """What `shock_weights` warns with if a pair of years looks like the `(low, high)` of `select`."""
    if not isinstance(shock_years, tuple) or len(shock_years) != 2:
        return []
    first, last = (int(year) for year in shock_years)
    if not any(first < year < last for year in years):
        return []
    return [
        f"shock_years=({first}, {last}) names those two years, and not the ones between. For all of them "
        f"give range({first}, {last + 1}); for the two alone, [{first}, {last}]."
    ]


def _entries(shock_years: Any) -> list[tuple[Any, Any]]:
    """Each year with its weight, as they were given."""
    if shock_years is None:
        return []
    if isinstance(shock_years, xr.DataArray):
        shock_years = shock_years.to_series() if shock_years.ndim == 1 else shock_years.values
    if isinstance(shock_years, pd.Series):
        # A column of years has values above 1, which no weight has.
        holds_years = (pd.to_numeric(shock_years, errors="coerce") > 100).all()
        if not holds_years:
            return list(zip(shock_years.index.tolist(), shock_years.tolist(), strict=True))
    if isinstance(shock_years, Mapping):
        return list(shock_years.items())
    if isinstance(shock_years, np.ndarray):
        shock_years = shock_years.tolist()
    if isinstance(shock_years, str | pd.DataFrame) or not isinstance(shock_years, Iterable):
        return [(shock_years, 0.0)]
    return [(year, 0.0) for year in shock_years]


def _year(label: Any, known: list[int]) -> int:
    if isinstance(label, xr.DataArray | np.ndarray) and label.ndim == 0:
        label = label.item()
    if isinstance(label, str) and label.strip().isdecimal():
        label = int(label)
    if isinstance(label, bool) or not isinstance(label, Real) or not float(label).is_integer():
        raise ArgumentError(f"shock_years holds {label!r}, which is not a year. {_FORMS}")
    year = int(float(label))
    if year not in known:
        step = f", in steps of {year_step(known)}" if known[0] < year < known[-1] else ""
        raise ArgumentError(
            f"In shock_years, a year cannot be {year}: the data run from {known[0]} to {known[-1]}{step}. "
            "Name only years of the data."
        )
    return year


def _weight(value: Any, year: int) -> float:
    # True could mean that the year is a shock, or that it keeps its weight.
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ArgumentError(
            f"shock_years gives {year} the weight {value!r}, which is not a number from 0 to 1. {_FORMS}"
        )
    return float(value)
