"""What every analysis assumes of the oldest ages: the open group, and ages where nobody is left."""

import numpy as np
import scipy
import xarray as xr

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.results.labels import defined, note_on

#: The years over which the open group's growth is measured.
GROWTH_YEARS = 5
#: Growth beyond this, up or down, is the noise of a handful of lives.
MOST_GROWTH = 0.15
#: A year's growth that is this far from that of every other year is a census's new base, and no growth.
REBASING = 0.04
#: An age with fewer person-years is too thin to lend its rate to another.
LEAST_EXPOSURE = 1.0

# A typical national population: the logit of its rate by age, and the yearly growth of its old.
_TYPICAL_SLOPE = 0.115
_AGE_OF_RATE_ONE_HALF = 103.0
_TYPICAL_GROWTH = 0.02


def open_group_growth(exposure: xr.DataArray) -> xr.DataArray:
    """The yearly growth of the open group's exposure over the last five years, by population and year.

    It is the mean yearly step in the log of exposure. Years with missing or no exposure are passed over.
    The first years take the growth of the first five, and data at longer steps take their last step. One
    step that stands apart from all the others, as when a census rebases the population, is left out.
    It is NaN where it cannot be measured: with one year of exposure, or a closed last age group.
    """
    people = exposure.isel(age=-1, drop=True)
    growth = xr.full_like(people, np.nan, dtype=float)
    is_open = "width" not in exposure.coords or np.isinf(exposure["width"].values[-1])
    if is_open and "year" in people.dims:
        growth = growth.transpose(..., "year")
        series = people.transpose(..., "year").values
        years = people["year"].values
        for at in np.ndindex(series.shape[:-1]):
            growth.values[at] = _growth_by_year(series[at], years)
    growth = growth.transpose(*people.dims).rename("open_group_growth")
    return defined(growth, "growth of the open age group's exposure over the last five years", "per year")


def _growth_by_year(people: Floats, years: Ints) -> Floats:
    known = people > 0
    if known.sum() < 2:
        return np.full(years.size, np.nan)
    seen = years[known]
    spans = np.diff(seen)
    steps = np.diff(np.log(people[known])) / spans
    last = np.searchsorted(seen, np.maximum(years, seen[0] + GROWTH_YEARS), "right") - 1
    last = np.maximum(last, 1)
    first = np.minimum(np.searchsorted(seen, seen[last] - GROWTH_YEARS), last - 1)
    # A row for each year, with the positions of the steps that it looks back on.
    window = last[:, None] - 1 - np.arange(GROWTH_YEARS)
    inside = window >= first[:, None]
    steps = steps[window.clip(0)]
    spans = spans[window.clip(0)]
    near = np.abs(steps[:, :, None] - steps[:, None, :]) <= REBASING
    alone = inside & ((near & inside[:, None, :]).sum(-1) == 1)
    rebased = alone & (alone.sum(-1, keepdims=True) == 1)
    rebased &= inside.sum(-1, keepdims=True) > 2
    growth = np.average(steps, axis=-1, weights=spans * (inside & ~rebased))
    return growth.clip(-MOST_GROWTH, MOST_GROWTH)


def stable_rate(m: Floats, growth: Floats | float) -> Floats:
    """The death rate of all who are in these single ages together, if their number grows steadily.

    `m` has age as its last axis, and its last age is open. `growth` broadcasts against the other axes.
    """
    leaving = m + np.asarray(growth)[..., None]
    people = np.exp(leaving - leaving.cumsum(-1)) * scipy.special.exprel(-leaving)
    # The last age is open, and its people stay until they die.
    people[..., -1] /= -np.expm1(-np.maximum(leaving[..., -1], m[..., -1] / 2))
    return (people * m).sum(-1) / people.sum(-1)


def open_group_age(lower_bound: float) -> float:
    """The single age whose rate typically equals that of the open group from `lower_bound`.

    The population is one whose rate at age x is 1 / (1 + exp(0.115 (103 - x))), and which grows by 2% a
    year. The result is on the scale of the labels of single ages, where 84 stands for 84 to 85: 60+ gives
    74.9, 85+ gives 89.1 and 110+ gives 110.8.
    """
    ages = np.arange(lower_bound, max(lower_bound, 100) + 30, dtype=float)
    rate = stable_rate(scipy.special.expit(_TYPICAL_SLOPE * (ages - _AGE_OF_RATE_ONE_HALF)), _TYPICAL_GROWTH)
    return float(_AGE_OF_RATE_ONE_HALF + scipy.special.logit(rate) / _TYPICAL_SLOPE)


def lending_ages(total: Floats, exposure: Floats) -> Ints:
    """For each age, the position of the age whose rates it takes: its own, unless nobody is left in it.

    Nobody is left where the exposure is 0 and the all-cause rate `total` is NaN or 0; a model may still
    give such an age a rate, which stands. It takes the rates of the nearest younger age with a person-year
    of exposure, or failing that with any. Age is the last axis, and `exposure` broadcasts against `total`.
    """
    own = np.arange(total.shape[-1])
    empty = (exposure == 0) & ~(total > 0)
    nearest = last_where(~empty)
    solid = last_where(~empty & ~(exposure < LEAST_EXPOSURE))
    lender = np.where(solid >= 0, solid, nearest)
    return np.where(empty & (lender >= 0), lender, own)


def last_where(mask: Bools) -> Ints:
    """At each position of the last axis, the latest position up to it where `mask` holds; -1 for none."""
    return np.maximum.accumulate(np.where(mask, np.arange(mask.shape[-1]), -1), axis=-1)


def take_ages(rate: xr.DataArray, lender: xr.DataArray) -> xr.DataArray:
    """`rate` with each age's values taken from the age at the position `lender`, in every cause alike."""
    positions = lender.variable.set_dims(rate.sizes).values
    return rate.copy(data=np.take_along_axis(rate.values, positions, rate.dims.index("age")))


def fill_empty_ages(rate: xr.DataArray, exposure: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """`rate` with the ages where nobody is left filled as `lending_ages` says, and a note on them.

    `rate` may be by cause. `exposure` has its ages, and may lack its years, as a forecast's does. A rate
    that is missing where people were exposed stays missing, and so do the ages below the first with people.
    """
    total = rate.sum("cause", skipna=False) if "cause" in rate.dims else rate
    total = total.transpose(..., "age")
    people = exposure.reindex_like(total).variable.set_dims(total.sizes).values
    lender = total.copy(data=lending_ages(total.values, people))
    filled = total.copy(data=lender.values != np.arange(total.sizes["age"]))
    if not filled.any():
        return rate, []
    text = "Ages with no exposure take the rates of the nearest younger age that has some"
    return take_ages(rate, lender), note_on(filled.any("age"), text, most=5)
