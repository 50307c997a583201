"""Reading `offset`: a known part of a model's predictor."""

from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError
from mortbridge.models.estimation.cell_values import values_by_cell
from mortbridge.results.labels import name_cell

#: No log rate or logit is further from 0. A larger offset was not put on that scale.
LARGEST_OFFSET = 50.0
#: Most death rates are below this.
USUAL_RATE = 0.2


def checked_offset(needed: xr.DataArray, offset: Any) -> xr.Variable:
    """The offset over as few dimensions as it came with. It is NaN where it is unusable and not `needed`."""
    if isinstance(offset, Real):
        given = xr.Variable((), offset)
    else:
        given = values_by_cell(needed, offset, "offset", 'np.log(standard["rate"])')
        _require_same_age_groups(needed, offset)
    if given.dtype.kind not in "iuf":
        raise ArgumentError("offset must hold numbers, such as the log rates of a standard population.")
    given = xr.Variable(given.dims, given.values.astype(float)).transpose(*needed.dims, missing_dims="ignore")
    usable = np.abs(given.values) <= LARGEST_OFFSET
    faulty = needed.values & ~given.copy(data=usable).set_dims(needed.sizes).values
    if faulty.any():
        at = np.unravel_index(faulty.argmax(), faulty.shape)
        place = name_cell({str(dim): needed[dim].values[i] for dim, i in zip(needed.dims, at, strict=True)})
        raise ArgumentError(
            f"offset is {given.set_dims(needed.sizes).values[at]:g} at {place}. It is added to the log rate, "
            f"or to the logit of q, and must be a number from -{LARGEST_OFFSET:g} to {LARGEST_OFFSET:g}. "
            "Mend it, or leave the cell out."
        )
    return given.copy(data=np.where(usable, given.values, np.nan))


def caution_on_scale(offset: Any) -> list[str]:
    """A warning on an offset that has the name and the look of rates, and not of their logs."""
    if not isinstance(offset, xr.DataArray) or offset.name not in ("rate", "q"):
        return []
    known = offset.values[np.isfinite(offset.values)]
    if not known.size or known.min() < 0 or not 0 < np.median(known) < USUAL_RATE:
        return []
    return [
        "The offset looks like death rates, but it is added to the log rate, or to the logit of q. If they "
        "are rates, pass np.log(...) of them."
    ]


def _require_same_age_groups(needed: xr.DataArray, offset: Any) -> None:
    """An age's label is only the start of its group, so the rate at 60 would pass for that at 60-64."""
    if not isinstance(offset, xr.DataArray) or "age" not in offset.dims or "width" not in offset.coords:
        return
    ages = needed["age"].values
    own = needed["width"].values
    given = offset["width"].sel(age=ages).values
    differs = (given != own) & needed.any([dim for dim in needed.dims if dim != "age"]).values
    if differs.any():
        first = differs.argmax()
        theirs, ours = (_name_group(ages[first], width[first]) for width in (given, own))
        raise ArgumentError(
            f"The offset is for age {theirs} where the data have {ours}. Give the standard population the "
            "same age groups before you fit it, with group_ages(...) or ungroup(). To use it as it is, pass "
            'offset.drop_vars("width").'
        )


def _name_group(age: int, width: float) -> str:
    if np.isinf(width):
        return f"{age}+"
    return f"{age}" if width == 1 else f"{age}-{age + int(width) - 1}"
