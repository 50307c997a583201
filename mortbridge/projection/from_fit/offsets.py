"""The offset of a fit, carried into the projected years."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError
from mortbridge.models.estimation.offsets import caution_on_scale, checked_offset
from mortbridge.models.estimation.thin_ages import interpolated
from mortbridge.models.results.fit import Fit


class Offsets(NamedTuple):
    """The offset by population, cause, age, and year of the data and then of the forecast; or `None`."""

    values: Floats | None
    notes: list[str]
    warnings: list[str]


def offsets_of(fit: Fit, offset: Any, future: np.ndarray) -> Offsets:
    """Join the forecast's `offset` to the fit's. Only one that never changed goes on by itself."""
    if "offset" not in fit:
        if offset is not None:
            raise ArgumentError(
                "offset= continues the offset of a fit, and this fit has none. Pass one to mb.fit too, or "
                "move the rates with a scenario, such as mb.Cut."
            )
        return Offsets(None, [], [])
    deaths = fit["deaths"]
    past = interpolated(fit["offset"].variable.set_dims(deaths.sizes).values)
    if offset is None:
        if np.ptp(past, axis=-1).any():
            raise ArgumentError(
                f"The fit's offset changes over the years, so the forecast needs it for {future[0]} to "
                f'{future[-1]}. Pass offset=, such as np.log(standard["rate"]) from the forecast of the '
                "standard population."
            )
        ahead = np.repeat(past[..., -1:], future.size, -1)
        return Offsets(np.concatenate([past, ahead], -1), ["The offset stays as it was in the fit."], [])
    needed = xr.ones_like(deaths.isel(year=0, drop=True), dtype=bool).expand_dims(year=future, axis=-1)
    ahead = checked_offset(needed, offset).set_dims(needed.sizes).values
    return Offsets(
        np.concatenate([past, ahead], -1),
        ["The rates follow the offset of the projected years, also where they are otherwise held level."],
        [
            "The offset of the projected years is taken as known, so the intervals leave out its "
            "uncertainty.",
            *caution_on_scale(offset),
        ],
    )
