"""Standard errors of a decomposition of life expectancy, from the rates and exposures that it keeps."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.dispersion import (
    dispersion_of_total,
    dispersion_variables,
    note_on_total,
    variance_factor,
)
from mortbridge.decomposition.life_expectancy.linearisation import Linearised
from mortbridge.results.labels import defined

#: The ends of the names of the earlier side's variables, and of the later side's.
_SIDES = ("_before", "")


def with_errors(dataset: xr.Dataset, method: str) -> xr.Dataset:
    """A decomposition that keeps its rates and their variances, with `contribution_se` added."""
    like = dataset["contribution"].transpose("cause", ..., "age")
    error = like.copy(data=np.sqrt(linearised(dataset, method).of_cells()).reshape(like.shape))
    error = error.where(like.notnull()).transpose(*dataset["contribution"].dims)
    return dataset.assign(contribution_se=defined(error, "standard error of contribution", "years"))


def with_dispersions(dataset: xr.Dataset) -> xr.Dataset:
    """The decomposition with the dispersion of its deaths. A gap's first side has its own, as `_before`."""
    for side, counts in _counts(dataset).items():
        dataset = dataset.assign({name + side: array for name, array in dispersion_variables(counts).items()})
    return dataset


def note_on_dispersion(dataset: xr.Dataset) -> list[str]:
    """The note on the dispersion of the deaths on both sides, and on whether it was allowed for."""
    sides = _counts(dataset)
    allowed = None
    if "dispersion" in dataset:
        allowed = xr.concat([dataset[f"dispersion{side}"] for side in sides], "side")
    counts = xr.concat(list(sides.values()), "side")
    return note_on_total(dispersion_of_total(counts), "standard errors", allowed)


def linearised(dataset: xr.Dataset, method: str) -> Linearised:
    """The contributions to first order in the noise of the rates, allowing for any dispersion."""
    before, after = (_values(dataset[f"m{side}"]) for side in _SIDES)
    variances = _variances(dataset, _SIDES[0]), _variances(dataset, _SIDES[1])
    return Linearised((before, after), variances, dataset["age"].values, dataset["width"].values, method)


def _variances(dataset: xr.Dataset, side: str) -> Floats:
    """The variance of one side's rate of each cause, and last that of all causes."""
    by_cause = dataset[f"m{side}_variance"]
    total = by_cause.sum("cause", skipna=False)
    if "dispersion" in dataset:
        own = side if f"dispersion{side}" in dataset else ""
        by_cause = by_cause * variance_factor(dataset[f"dispersion{own}"])
        total = total * variance_factor(dataset[f"total_dispersion{own}"])
    return np.concatenate([_values(by_cause), _values(total.expand_dims("cause"))])


def _values(array: xr.DataArray) -> Floats:
    array = array.transpose("cause", ..., "age")
    return array.values if "year" in array.dims else array.values[..., None, :]


def _counts(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    """The deaths and exposures of each side. Those of a change over time are one series, from its start."""
    sides = {}
    for side in _SIDES:
        exposure = dataset[f"exposure{side}"]
        sides[side] = xr.Dataset({"deaths": dataset[f"m{side}"] * exposure, "exposure": exposure})
    if "year_step" not in dataset.attrs:
        return sides
    first = sides["_before"].isel(year=[0])
    first = first.assign_coords(year=first["year"] - dataset.attrs["year_step"])
    return {"": xr.concat([first, sides[""]], "year", coords="minimal")}
