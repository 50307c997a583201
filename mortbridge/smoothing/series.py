"""Smoothing one series at a time: from labelled arrays to tasks, and from their outcomes back."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data import MortalityData
from mortbridge.execution.series import Gathered
from mortbridge.results.labels import note_on


class Noted(Protocol):
    """The outcome for one series, with the notes that apply to it."""

    @property
    def notes(self) -> tuple[str, ...]: ...


Outcome = TypeVar("Outcome", bound=Noted)


def observed_cells(data: MortalityData) -> tuple[xr.DataArray, xr.DataArray]:
    """Deaths and exposure, both 0 where either is missing: such a cell adds nothing to a likelihood."""
    deaths, exposure = data["deaths"], data["exposure"]
    known = deaths.variable.notnull() & (exposure.variable > 0)
    exposed = exposure.variable.set_dims(deaths.sizes).values
    return (
        deaths.copy(deep=False, data=np.where(known, deaths.values, 0.0)),
        xr.DataArray(np.where(known, exposed, 0.0), deaths.coords, deaths.dims, "exposure", exposure.attrs),
    )


class SeriesGrid:
    """The series of an array, one for each cause and population, in a flat order."""

    def __init__(self, array: xr.DataArray, within: Sequence[str]) -> None:
        self._array = array.transpose(..., *within)
        self._within = list(within)
        self._labels = self._array.isel(dict.fromkeys(within, 0), drop=True)

    def stack(self, array: xr.DataArray) -> Floats:
        """The values of `array` with the series along the first axis, and its own dimensions after it."""
        full = array.variable.set_dims({**self._labels.sizes, **array.sizes})
        values = full.transpose(*self._labels.dims, ...).values
        return values.reshape(self._labels.size, *values.shape[self._labels.ndim :])

    def unstack(self, values: Any, *dims: str) -> xr.DataArray:
        """The inverse of `stack`. Dimensions that the grid was made with get their labels back."""
        unstacked = self.variable(values, *dims)
        kept = self._array.isel({dim: 0 for dim in self._within if dim not in dims}, drop=True)
        return xr.DataArray(unstacked, kept.coords)

    def variable(self, values: Any, *dims: str) -> xr.Variable:
        """`unstack` without the labels."""
        flat = np.asarray(values)
        return xr.Variable((*self._labels.dims, *dims), flat.reshape((*self._labels.shape, *flat.shape[1:])))

    def notes(self, outcomes: Gathered[list[Outcome]], work: str) -> list[str]:
        """Each note of the outcomes, and each failure of the `work`, with the series that it applies to."""
        by_series = [outcome.notes for outcome in outcomes.rows]
        for position, reason in outcomes.failures.items():
            by_series[position] = (f"{work} failed ({reason}), so the values are NaN",)
        notes = []
        for text in dict.fromkeys(text for texts in by_series for text in texts):
            notes += note_on(self.unstack([text in texts for texts in by_series]), text)
        return notes
