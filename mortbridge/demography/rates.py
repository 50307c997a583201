"""The rates by cause that data, a fit or a forecast give to a life table."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats, Ints
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.oldest_ages import last_where, lending_ages, open_group_growth, take_ages
from mortbridge.demography.arguments import one_of
from mortbridge.demography.kannisto import LAST_AGE
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results import Result
from mortbridge.results.labels import age_label, note_on

CLOSURES = (None, "extend", "kannisto", "temporary")
#: An open group that starts lower holds too many ages for one rate to say much about them.
LOWEST_OPEN_AGE = 80
#: The yearly growth that is assumed of an open group where it cannot be measured.
TYPICAL_GROWTH = 0.03


def rates_of(call: str, source: Any) -> xr.DataArray:
    """Observed rates of data, or the `rate` of a fit, a smooth surface or a forecast."""
    if isinstance(source, MortalityData):
        source.require(call, "exposure", "age")
        return source.rate
    if isinstance(source, Result) and "rate" in source:
        return source["rate"]
    raise ArgumentError(f"{call} takes data, a fit or a forecast, not a {type(source).__name__}.")


def all_causes(rate: xr.DataArray) -> xr.DataArray:
    """The sum of the causes' rates, which is missing where any is, with age as the last dimension."""
    return rate.sum("cause", skipna=False).transpose(..., "age")


def male_share(rate: xr.DataArray) -> xr.DataArray:
    """1 for males, 0 for females and one half otherwise, for the separation factors of infants."""
    if "sex" not in rate.coords:
        return xr.DataArray(0.5)
    sex = rate["sex"].reset_coords(drop=True)
    return sex.copy(data=np.select([sex.values == "male", sex.values == "female"], [1.0, 0.0], 0.5))


def check_closure(rate: xr.DataArray, closure: str | None) -> list[str]:
    """Notes on how the table ends. Raises if the last age group is closed and the user has not said."""
    one_of("closure", closure, CLOSURES)
    age = rate["age"].values[-1]
    width = rate["width"].values[-1]
    if closure == "extend" and np.isinf(width):
        return _notes_on_extension(age)
    if closure in ("extend", "kannisto"):
        return ["Rates above the last closed age group follow the Kannisto extension, fitted from age 80."]
    if np.isinf(width):
        return []
    if closure is None:
        raise DataError(
            f"The last age group, {age_label(age, width)}, is closed, so the life table has no end. Pass "
            f'closure="kannisto" to extend the rates, or closure="temporary" for the years lived before age '
            f"{age + width:g}."
        )
    return [f"Life expectancy is temporary: it counts the years lived before age {age + width:g}."]


def _notes_on_extension(bound: int) -> list[str]:
    notes = [
        f"Single ages to {max(LAST_AGE, bound)} replace the open group {bound}+. Their rates follow a "
        "logistic curve that gives back the group's own rate, allowing for the growth of its numbers."
    ]
    if bound >= LOWEST_OPEN_AGE:
        return notes
    rough = (
        f"The open group starts at {bound}, so its extension is rough: life expectancy is typically off by "
        f"0.15 years from 75+, and by more from lower ages. Use data that reach {LOWEST_OPEN_AGE}+ or beyond."
    )
    return notes + warn([rough])


def exposure_of(source: Result, like: xr.DataArray) -> xr.DataArray:
    """The exposure behind each rate of `like`: in a forecast the jump-off's, and NaN where it is unknown."""
    if "jump_off_exposure" in source:
        # A forecast has no last known exposure at an age that never had anybody.
        return _shaped(source["jump_off_exposure"].fillna(0.0), like)
    if "exposure" in source:
        return _shaped(source["exposure"], like)
    return xr.full_like(like, np.nan)


def growth_of(source: Result, like: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """The yearly growth of the open group in each table of `like`, which has no age or cause; and notes.

    A forecast keeps that of its jump-off year: its rates carry on from the mix of ages that the group had.
    One that lets the group age, as the ensemble does, has its own for each year.
    """
    if "open_group_growth" in source:
        growth = _shaped(source["open_group_growth"], like)
    elif "exposure" in source:
        growth = _shaped(open_group_growth(source["exposure"]), like)
    else:
        growth = xr.full_like(like, np.nan, dtype=float)
    if "projected_growth" in source and "year" in like.dims:
        growth = _shaped(source["projected_growth"], like).fillna(growth)
    unknown = growth.isnull().any("year") if "year" in growth.dims else growth.isnull()
    text = (
        "The growth of the open group is taken to be a typical "
        f"{TYPICAL_GROWTH:.0%} a year, since its exposure in two years or more is not at hand"
    )
    notes = note_on(unknown, text, most=5) if np.isinf(source["width"].values[-1]) else []
    return growth.fillna(TYPICAL_GROWTH), notes


def direct_factor_of(source: Result, like: xr.DataArray) -> xr.DataArray:
    """The part of each all-cause rate of `like` that was laid on the ages directly, as by a scenario.

    It changes every age in the open group alike, and says nothing of how the group's ages are mixed. It is 1
    for observed and fitted rates, and in a forecast's jump-off year.
    """
    if "direct_factor" not in source:
        return xr.ones_like(like, dtype=float)
    return _shaped(source["direct_factor"], like).fillna(1.0)


def _shaped(values: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    return like.copy(data=values.reindex_like(like).variable.set_dims(like.sizes).values)


def ending_ages(total: Floats, exposure: Floats, is_open: bool) -> Ints:
    """`lending_ages`, and an end to the table: an open group with no deaths would live for ever.

    It takes the rate of the last age with deaths, and so do the ages between.
    """
    lender = lending_ages(total, exposure)
    if not is_open:
        return lender
    last = last_where(np.take_along_axis(total, lender, -1) != 0)[..., -1:]
    beyond = (np.arange(total.shape[-1]) > last) & (last >= 0)
    return np.where(beyond, np.take_along_axis(lender, last, -1), lender)


def carry_to_top(rate: xr.DataArray, source: Result) -> tuple[xr.DataArray, list[str]]:
    """`rate` by cause with the ages where nobody is left, or nobody dies, filled as `ending_ages` says."""
    total = all_causes(rate)
    is_open = np.isinf(rate["width"].values[-1])
    lender = total.copy(data=ending_ages(total.values, exposure_of(source, total).values, is_open))
    borrows = total.copy(data=lender.values != np.arange(total.sizes["age"]))
    if not borrows.any():
        return rate, []
    text = "Old ages with no deaths or no exposure take the rates of the nearest younger age that has them"
    return take_ages(rate, lender), note_on(borrows.any("age"), text, most=5)
