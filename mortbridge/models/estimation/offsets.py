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


def checked_offset(needed: xr.DataArray, offset: Any) -> xr.Variable:
    """The offset over as few dimensions as it came with. It is NaN where it is unusable and not `needed`."""
    if isinstance(offset, Real):
        given = xr.Variable((), offset)
    else:
        given = values_by_cell(needed, offset, "offset", 'np.log(standard["rate"])')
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
