"""Small facts about an axis of years, which every layer needs."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mortbridge.arrays import Floats, Ints

#: The attribute that says how many calendar years each label stands for, where they are pooled into periods.
POOLED_YEARS = "pooled_years"
PANDEMIC_YEARS = (2020, 2021, 2022)


def year_step(years: ArrayLike) -> int:
    """The years between two columns of data, which are evenly spaced. A single year has a step of 1."""
    values = np.asarray(years)
    return int(values[1] - values[0]) if values.size > 1 else 1


def period_length(dataset: xr.Dataset) -> int:
    """The calendar years that each label stands for, from its own on. Single years at a step have 1."""
    return int(dataset.attrs.get(POOLED_YEARS, 1))


def pandemic_labels(dataset: xr.Dataset) -> list[int]:
    """The years of the COVID-19 pandemic that a dataset has, or the periods that hold any of them."""
    years = dataset["year"].values
    reaches = years + period_length(dataset) > PANDEMIC_YEARS[0]
    return [int(year) for year in years[reaches & (years <= PANDEMIC_YEARS[-1])]]


def last_known(values: Floats) -> Ints:
    """At each position of the last axis, that of the latest value that is not NaN; -1 before the first."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(values.shape[-1])), axis=-1)
