"""What makes deaths and exposures impossible, and what only makes them incomplete."""

import numpy as np
import xarray as xr

from mortbridge.errors import DataError
from mortbridge.results.labels import name_cell, name_cells, note_on

#: Below this age, no population has a death rate above 1.
_NEVER_ALL_DIE_BELOW = 80


def refuse_negative(name: str, counts: xr.DataArray) -> None:
    """Raise on a negative or infinite count, naming the first cell."""
    wrong = (counts.values < 0) | np.isinf(counts.values)
    if wrong.any():
        value, place = _first(counts, wrong)
        raise DataError(
            f"{name.capitalize()} cannot be {value:g}, as at {place}. "
            "Correct the value, or leave the cell empty if it is unknown."
        )


def refuse_impossible(dataset: xr.Dataset) -> None:
    """Raise on negative or infinite counts, and on deaths with no exposure, naming the first cell."""
    for name in ("deaths", "exposure"):
        if name in dataset:
            refuse_negative(name, dataset[name])
    if "exposure" in dataset and (dataset["exposure"].values == 0).any():
        deaths = dataset["deaths"].sum("cause")
        wrong = ((deaths > 0) & (dataset["exposure"] == 0)).transpose(*deaths.dims).values
        if wrong.any():
            value, place = _first(deaths, wrong)
            raise DataError(
                f"Exposure is 0 but deaths are {value:g} at {place}. Correct the exposure, leave it empty "
                'if it is unknown, or pool the oldest ages as you read, as in age="0-100+".'
            )


def note_incomplete(dataset: xr.Dataset) -> list[str]:
    """Notes on missing deaths and missing exposure."""
    notes = []
    for name in ("deaths", "exposure"):
        if name not in dataset:
            notes.append("There is no exposure, so there are no rates. Add it with mb.read(..., exposure=).")
        elif count := int(np.isnan(dataset[name].values).sum()):
            notes.append(
                f"{name.capitalize()}: {count:,} missing cell{'s' * (count > 1)}, kept as NaN and given "
                f"weight zero: {name_cells(dataset[name].isnull())}."
            )
    if "exposure" in dataset and "age" in dataset.dims:
        young = dataset[["deaths", "exposure"]].isel(age=dataset["age"].values < _NEVER_ALL_DIE_BELOW)
        notes += note_on(
            young["deaths"].sum("cause") > young["exposure"],
            "Deaths exceed exposure, which may be in thousands or in the wrong column",
            most=3,
        )
    return notes


def _first(array: xr.DataArray, wrong: np.ndarray) -> tuple[float, str]:
    cell = array[np.unravel_index(np.argmax(wrong), wrong.shape)]
    return float(cell), name_cell({dim: cell[dim].item() for dim in array.dims})
