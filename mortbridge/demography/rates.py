"""The rates by cause that data, a fit or a forecast give to a life table."""

from typing import Any

import numpy as np
import xarray as xr

from mortbridge.data import MortalityData
from mortbridge.errors import ArgumentError, DataError, require_choice
from mortbridge.results import Result
from mortbridge.results.labels import age_label, note_on

CLOSURES = (None, "kannisto", "temporary")


def rates_of(call: str, source: Any) -> xr.DataArray:
    """Observed rates of data, or the `rate` of a fit, a smooth surface or a forecast."""
    if isinstance(source, MortalityData):
        source.require(call, "exposure", "age")
        return source.rate
    if isinstance(source, Result) and "rate" in source:
        return source["rate"]
    raise ArgumentError(f"{call} takes data, a fit or a forecast, not a {type(source).__name__}.")


def male_share(rate: xr.DataArray) -> xr.DataArray:
    """1 for males, 0 for females and one half otherwise, for the separation factors of infants."""
    if "sex" not in rate.coords:
        return xr.DataArray(0.5)
    sex = rate["sex"].reset_coords(drop=True)
    return 0.5 + 0.5 * (sex == "male") - 0.5 * (sex == "female")


def check_closure(rate: xr.DataArray, closure: str | None) -> list[str]:
    """Raise if the last age group is closed and the user has not said how the table ends."""
    require_choice("closure", closure, CLOSURES)
    age, width = rate["age"].values[-1], rate["width"].values[-1]
    if closure == "kannisto":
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


def carry_to_top(rate: xr.DataArray, source: Result) -> tuple[xr.DataArray, list[str]]:
    """Give the rates of the group below to the oldest groups, where these would leave a table without end.

    Those are groups in which nobody was exposed, and an open group with no deaths.
    """
    total = rate.sum("cause", skipna=False)
    empty = xr.zeros_like(total, dtype=bool)
    if isinstance(source, MortalityData):
        empty = empty | (source["exposure"] == 0).reindex_like(empty, fill_value=False)
    if np.isinf(rate["width"].values[-1]):
        empty = empty | (total == 0)
    backwards = {"age": slice(None, None, -1)}
    top = empty.isel(backwards).cumprod("age").isel(backwards).astype(bool)
    top = top & ~top.all("age")
    if not top.any():
        return rate, []
    below = rate.isel(age=(~top).sum("age") - 1).drop_vars(["age", "width"])
    text = "The oldest ages have no deaths or no exposure, and take the rates of the last age that has both"
    return rate.where(~top, below).transpose(*rate.dims), note_on(top.any("age"), text, most=5)
