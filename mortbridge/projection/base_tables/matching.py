"""Matching a base table with the populations, ages and years of a scale or a forecast."""

import numpy as np
import xarray as xr

from mortbridge.arrays import Ints
from mortbridge.cautions import warn
from mortbridge.demography.kannisto import LAST_AGE
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results.labels import name_span, population_dims, selected_populations


def ended(q: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """`q` up to the age at which everybody dies, which becomes an open group; and notes."""
    ages = q["age"].values
    certain = (q == 1).all(population_dims(q)).values
    notes = []
    if certain.any():
        end = int(certain.argmax())
    elif ages[-1] >= LAST_AGE:
        end = ages.size - 1
        notes = [f"The table's last age, {ages[-1]}, is given a q of 1, so that everybody dies by then."]
    else:
        return q, []
    kept = q.isel(age=slice(end + 1))
    kept = kept.where(kept["age"] < ages[end], 1.0)
    return kept.assign_coords(width=("age", np.append(np.ones(end), np.inf))), notes


def matched(q: xr.DataArray, other: xr.DataArray, what: str) -> tuple[xr.DataArray, xr.DataArray, list[str]]:
    """`q` and `other` for the same populations, each with its population dimensions first; and notes."""
    notes = []
    if "sex" in other.dims and "sex" not in q.coords:
        text = f"The table names no sex, so it serves each sex of the {what}. Pass read_table(sex=)."
        notes += warn([text])
    if "sex" in q.coords and "sex" not in other.coords:
        notes.append(f"The {what} names no sex, and is taken to suit the table's.")
    for dim in [*population_dims(q), *selected_populations(q)]:
        if dim not in other.coords:
            continue
        wanted = q[dim].values.ravel().tolist()
        present = other[dim].values.ravel().tolist()
        if dim in q.dims and dim not in other.dims and present[0] in wanted:
            q = q.sel({dim: present[0]})
            notes.append(f"The {what} is for {dim}={present[0]}, so only that part of the table is used.")
        elif absent := [label for label in wanted if label not in present]:
            raise ArgumentError(
                f"The table is for {dim}={absent[0]}, and the {what} for {', '.join(map(str, present))}. "
                f"Give both for the same {dim}; read_table(sex=) overrules the sex in a table's title."
            )
        elif dim in other.dims:
            other = other.sel({dim: q[dim].values})
    labels = [
        array.isel(dict.fromkeys({"age", "year"} & set(array.dims), 0), drop=True) for array in (other, q)
    ]
    like = xr.broadcast(*labels)[0].assign_coords(selected_populations(other) | selected_populations(q))

    def spread(array: xr.DataArray) -> xr.DataArray:
        return array.broadcast_like(like).assign_coords(like.coords).transpose(*like.dims, ...)

    return spread(q), spread(other), notes


def on_ages(q: xr.DataArray, other: xr.DataArray, what: str) -> list[str]:
    """Say which of the table's ages take the improvement of another age or of a group."""
    ages = q["age"].values[np.isfinite(q["width"].values)]
    bounds = other["age"].values
    widths = other["width"].values
    below = ages[ages < bounds[0]]
    above = ages[ages >= bounds[-1] + widths[-1]]
    if below.size + above.size == ages.size:
        raise DataError(
            f"The table and the {what} have no age in common. Give a {what} for the table's ages."
        )
    notes = []
    for lacking, nearest in ((below, 0), (above, -1)):
        if lacking.size:
            text = f"The {what} lacks ages {name_span(lacking)}, which improve as age {bounds[nearest]} does."
            is_harmless = nearest == -1 and not other.isel(age=-1).any()
            notes += [text] if is_harmless else warn([text])
    if np.isinf(widths[-1]) and (ages > bounds[-1]).any():
        notes.append(
            f"Every age from {bounds[-1]} improves as the {what}'s open group does. Published scales let "
            "improvement die away at the oldest ages, which gives lower annuities."
        )
    if (widths[np.isfinite(widths)] > 1).any():
        notes.append(f"Each age of the table improves as its age group does in the {what}.")
    return notes


def in_years(improvement: xr.DataArray, years: Ints) -> xr.DataArray:
    """A scale in these years. Its last year holds for later ones, and one with no years for all."""
    if "year" not in improvement.dims:
        return improvement.expand_dims(year=years, axis=-1)
    own = improvement["year"].values
    if years[0] < own[0]:
        raise DataError(
            f"The table is for {years[0] - 1}, and the scale starts in {own[0]}, so nothing improves it in "
            f"{name_span(range(years[0], own[0]))}. Give a scale with those years, or a later table."
        )
    return improvement.sel(year=np.minimum(years, own[-1])).assign_coords(year=years)
