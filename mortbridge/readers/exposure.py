"""Bringing exposure, which may come from another source, onto the grid of the deaths."""

import math

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.age_groups import AgeLayout
from mortbridge.readers.age_labels import Span
from mortbridge.readers.cube import ABSENT, Cube
from mortbridge.readers.labels import TOTAL


def match_labels(exposure: Cube, deaths: Cube, strict: bool, notes: list[str]) -> Cube:
    """The exposure of the deaths' own populations and years, still in its own age groups.

    Unless `strict`, two sources may name their one country differently.
    """
    for dim in [dim for dim in exposure.dims if dim not in deaths.dims]:
        exposure = _collapse(exposure, dim, notes)
    for dim in deaths.dims:
        wanted, have = deaths.labels(dim), exposure.labels(dim)
        if dim == "cause" or have == wanted or (dim == "age" and have):
            continue
        alone = len(wanted) == 1 and len(have) <= 1
        if not have and not (alone and dim not in ("age", "year")):
            raise DataError(f"The deaths are by {dim} and the exposure is not. Give exposure by {dim}.")
        shared = set(wanted) & set(have) - {TOTAL}
        if not shared and alone and (not have or (dim == "country" and not strict)):
            theirs = f"is for {have[0]}" if have else f"names no {dim}"
            notes.append(f"The exposure {theirs}, and is taken to be that of {dim}={wanted[0]}.")
            exposure = exposure.at(dim, have[0]) if have else exposure
            label = {dim: np.array(wanted, dtype=object)}
            exposure = Cube(exposure.values.expand_dims(label), exposure.state.expand_dims(label))
        elif not shared:
            raise DataError(
                f"The deaths have {dim} {_some(wanted)}, but the exposure has {_some(have)}. "
                "Give the exposure of the same population and years."
            )
        else:
            label = {dim: np.array(wanted, dtype=object)}
            exposure = Cube(exposure.values.reindex(label), exposure.state.reindex(label, fill_value=ABSENT))
    order = [dim for dim in deaths.dims if dim != "cause"]
    return Cube(exposure.values.transpose(*order), exposure.state.transpose(*order))


def _collapse(exposure: Cube, dim: str, notes: list[str]) -> Cube:
    """The exposure of the whole population, where the deaths are not split by `dim`."""
    labels = exposure.labels(dim)
    if TOTAL in labels:
        return exposure.at(dim, TOTAL)
    if dim == "age":
        values = AgeLayout(exposure).onto(exposure.values, [Span(0, math.inf)]).isel(age=0, drop=True)
    elif dim == "sex" and {"female", "male"} <= set(labels):
        values = exposure.values.sel(sex=["female", "male"]).sum(dim, skipna=False)
    elif len(labels) == 1:
        notes.append(f"The exposure is for {dim}={labels[0]}, and the deaths are taken to be so too.")
        return exposure.at(dim, labels[0])
    else:
        raise ArgumentError(
            f"The exposure is by {dim} and the deaths are not. Choose one, as in {dim}={labels[0]!r}, "
            f"from {_some(labels)}."
        )
    notes.append(f"The deaths are not by {dim}, so the exposure is summed over it.")
    return Cube(values, exposure.state.max(dim))


def deaths_from_rates(rates: Cube, exposure: Cube, notes: list[str]) -> Cube:
    """Rates times exposure, in the age groups of the rates."""
    at_risk = exposure.values
    if "age" in rates.dims:
        at_risk = AgeLayout(exposure).onto(at_risk, list(AgeLayout(rates).column))
        at_risk = at_risk.reindex(age=rates.values["age"].values)
    notes.append("Deaths are rates times exposure, and are only as precise as the rates were printed.")
    return Cube(xr.where(at_risk == 0, 0.0, rates.values * at_risk).transpose(*rates.dims), rates.state)


def _some(labels: list[str]) -> str:
    return ", ".join(labels) if len(labels) <= 12 else f"{', '.join(labels[:10])}, ..., {labels[-1]}"
