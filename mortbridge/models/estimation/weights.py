"""The weight of each cell in the likelihood: the user's own, clipped cohorts and shock years."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.backends.structure import on_cells
from mortbridge.errors import ArgumentError, require_count
from mortbridge.models.definition.specification import require_cohorts
from mortbridge.models.estimation.cell_values import values_by_cell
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
    given = values_by_cell(deaths, weights, "weights", "data['year'] != 2020")
    if given.dtype.kind not in "biuf" or not (np.isfinite(given.values) & (given.values >= 0)).all():
        raise ArgumentError("Each weight must be a finite number, zero or more. Use 0 to leave a cell out.")
    return xr.Variable(given.dims, given.values.astype(float))
