"""Smoothing one series at a time: from labelled arrays to tasks, and from their outcomes back."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, Protocol, TypeVar

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data import MortalityData
from mortbridge.execution import Failure, run_tasks
from mortbridge.results.labels import note_on


class Noted(Protocol):
    """The outcome for one series, with the notes that apply to it."""

    @property
    def notes(self) -> tuple[str, ...]: ...


Outcome = TypeVar("Outcome", bound=Noted)


def observed_cells(data: MortalityData) -> tuple[xr.DataArray, xr.DataArray]:
    """Deaths and exposure, both 0 where either is missing: such a cell adds nothing to a likelihood."""
    known = data["deaths"].notnull() & (data["exposure"] > 0)
    return data["deaths"].where(known, 0.0), data["exposure"].where(known, 0.0)


class SeriesGrid:
    """The series of an array, one for each cause and population, in a flat order."""

    def __init__(self, array: xr.DataArray, within: Sequence[str]) -> None:
        self._array = array.transpose(..., *within)
        self._within = list(within)
        self._labels = self._array.isel(dict.fromkeys(within, 0), drop=True).drop_attrs()

    def stack(self, array: xr.DataArray) -> Floats:
        """The values of `array` with the series along the first axis, and its own dimensions after it."""
        full = array.variable.set_dims({**self._labels.sizes, **array.sizes})
        values = full.transpose(*self._labels.dims, ...).values
        return values.reshape(self._labels.size, *values.shape[self._labels.ndim :])

    def unstack(self, values: Any, *dims: str) -> xr.DataArray:
        """The inverse of `stack`. Dimensions that the grid was made with get their labels back."""
        flat = np.asarray(values)
        kept = self._array.isel({dim: 0 for dim in self._within if dim not in dims}, drop=True)
        shape = (*self._labels.shape, *flat.shape[1:])
        return xr.DataArray(flat.reshape(shape), kept.coords, (*self._labels.dims, *dims))

    def gather(self, outcomes: Sequence[Any], field: str, *dims: str) -> xr.DataArray:
        """One field of every series' outcome."""
        return self.unstack([getattr(outcome, field) for outcome in outcomes], *dims)

    def run(
        self,
        work: Callable[[Any], Outcome],
        tasks: Sequence[Any],
        failed: Outcome,
        *,
        label: str,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> tuple[list[Outcome], list[str]]:
        """Each series' outcome, or `failed` where it raised, and notes that name the series they apply to."""
        outcomes = [failed] * len(tasks)
        told: list[tuple[str, ...]] = [()] * len(tasks)
        for i, outcome in run_tasks(work, tasks, label=label, workers=workers, executor=executor):
            if isinstance(outcome, Failure):
                told[i] = (f"{label} failed ({outcome.reason}), so the values are NaN",)
            else:
                outcomes[i], told[i] = outcome, outcome.notes
        texts = dict.fromkeys(text for notes in told for text in notes)
        places = ((text, self.unstack([text in notes for notes in told])) for text in texts)
        return outcomes, [note for text, mask in places for note in note_on(mask, text)]
