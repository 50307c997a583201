"""The weight of each cell in the likelihood: the user's own, clipped cohorts and shock years."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.backends.structure import on_cells
from mortbridge.errors import ArgumentError, require_count
from mortbridge.models.definition.specification import require_cohorts
from mortbridge.models.shock_years import shock_weights
from mortbridge.results.labels import name_span


@dataclass(frozen=True)
class CellWeights:
    """The weights, and what they leave out.

    Attributes:
        weight: Over as few dimensions as it needs, or `None` if all are 1.
        on_cells: Notes on the user's own weights and on clipped cohorts.
        on_shocks: Notes on the shock years.
    """

    weight: xr.Variable | None
    on_cells: list[str]
    on_shocks: list[str]


def cell_weights(deaths: xr.DataArray, weights: Any, clip: int, shock_years: Any) -> CellWeights:
    """The product of the user's `weights`, of those that clip cohorts and of those of the shock years."""
    factors, notes, on_shocks = [], [], []
    ages, years = deaths["age"].values, deaths["year"].values
    if weights is not None:
        factors.append(_users(deaths, weights))
        if zeros := int((factors[0] == 0).sum()) * deaths.size // factors[0].size:
            notes.append(
                f"The weights leave out {zeros:,} cells. An age, year or cohort with no others is NaN."
            )
    if require_count("clip", clip, least=0):
        require_cohorts("clip", ages, deaths["width"].values, years)
        cohorts = ages.size + years.size - 1
        if 2 * clip >= cohorts:
            raise ArgumentError(f"clip={clip} leaves none of the {cohorts} cohorts. Use a smaller clip.")
        kept = np.pad(np.ones(cohorts - 2 * clip), clip)
        factors.append(xr.Variable(("age", "year"), on_cells(kept, ages.size).copy()))
        notes.append(
            f"The {clip} oldest and {clip} youngest cohorts have weight zero, and any gamma of theirs is NaN."
        )
    lowered = {year: weight for year, weight in shock_weights(shock_years, years).items() if weight < 1}
    if lowered:
        factors.append(xr.Variable("year", [lowered.get(year, 1.0) for year in years.tolist()]))
        on_shocks.append(_note_on_shocks(lowered))
    if not factors:
        return CellWeights(None, notes, on_shocks)
    weight = factors[0]
    for factor in factors[1:]:
        weight = weight * factor
    return CellWeights(weight.transpose(*deaths.dims, missing_dims="ignore"), notes, on_shocks)


def _note_on_shocks(weights: dict[int, float]) -> str:
    sentences = []
    if left_out := [year for year, weight in weights.items() if weight == 0]:
        sentences.append(
            f"Shock years have weight zero, and any kappa of theirs is NaN: {name_span(left_out)}."
        )
    if partial := [f"{year} ({weight:g})" for year, weight in weights.items() if weight > 0]:
        sentences.append(
            "These shock years have a lower weight in the likelihood, though any kappa of theirs still "
            f"follows the shock: {', '.join(partial)}."
        )
    return " ".join(sentences)


def _users(deaths: xr.DataArray, weights: Any) -> xr.Variable:
    if isinstance(weights, pd.DataFrame | pd.Series):
        weights = _labelled(deaths, weights)
    if isinstance(weights, xr.DataArray):
        for dim in weights.dims:
            if dim not in deaths.dims or not set(deaths[dim].values.tolist()) <= set(
                weights[dim].values.tolist()
            ):
                raise ArgumentError(
                    f"The weights' {dim} labels do not cover the data's. Give a weight for each."
                )
        given = weights.sel({dim: deaths[dim].values for dim in weights.dims}).variable
    elif np.asarray(weights, dtype=object).shape in (deaths.shape, deaths.shape[-2:]):
        given = xr.Variable(deaths.dims[-np.ndim(weights) :], np.asarray(weights))
    else:
        raise ArgumentError(
            f"weights must be a labelled DataArray, such as data['year'] != 2020, or an array of "
            f"{deaths.shape[-2]} ages by {deaths.shape[-1]} years."
        )
    if given.dtype.kind not in "biuf" or not (np.isfinite(given.values) & (given.values >= 0)).all():
        raise ArgumentError("Each weight must be a finite number, zero or more. Use 0 to leave a cell out.")
    return xr.Variable(given.dims, given.values.astype(float))


def _labelled(deaths: xr.DataArray, table: pd.DataFrame | pd.Series) -> xr.DataArray | np.ndarray:
    """A table by its labels, if each of its axes holds the ages or the years; otherwise by position."""
    dims = [
        dim
        for axis in table.axes
        for dim in ("age", "year")
        if axis.is_unique and set(deaths[dim].values.tolist()) <= set(axis.tolist())
    ]
    if len(set(dims)) == len(dims) == table.ndim:
        return xr.DataArray(table.to_numpy(), dict(zip(dims, map(np.asarray, table.axes), strict=True)), dims)
    return table.to_numpy()
