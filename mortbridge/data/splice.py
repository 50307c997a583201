"""Extending one source with another through a year that both cover (Boumezoued et al., 2019, appendix 3)."""

import xarray as xr

from mortbridge.cautions import warn
from mortbridge.data.grid import on_unlike_periods, regular_years
from mortbridge.errors import ArgumentError, DataError
from mortbridge.results.labels import age_label, defined, note_on, population_dims, selected_populations

#: The variable that keeps the second source's deaths in the overlap year, before they were scaled.
OTHER_DEATHS = "other_deaths"


def splice(first: xr.Dataset, second: xr.Dataset, year: int) -> tuple[xr.Dataset, list[str]]:
    """`first` up to `year` and `second` after it, scaled so that the two agree in that year.

    If `second` has no later years, it extends `first` backwards instead.
    """
    second = _like(first, second)
    for name, dataset in (("These", first), ("The other", second)):
        years = dataset["year"].values
        if year not in years:
            raise ArgumentError(
                f"{name} data cover {years[0]}-{years[-1]} and lack {year}. Splice at a year that both have."
            )
    year = int(year)
    ours = first["year"].values
    theirs = second["year"].values
    forwards = theirs[-1] > year and (theirs[-1] > ours[-1] or theirs[0] >= ours[0])
    kept = first.isel(year=ours <= year if forwards else ours >= year)
    added = second.isel(year=theirs > year if forwards else theirs < year)
    if not added.sizes["year"]:
        raise ArgumentError(f"The other data have no year but {year}, so there is nothing to add.")
    new = added["year"].values
    notes = [
        f"{new[0]}-{new[-1]} come from {second.attrs.get('source', 'other data')}, "
        "scaled by cause and age so "
        f"that its deaths and exposure in {year} match."
    ]
    notes += warn(on_unlike_periods(first, second, "these and the other data"))
    if kept.sizes["year"] < ours.size:
        notes.append(f"The first source's years {'after' if forwards else 'before'} {year} are replaced.")
    parts = {}
    for name in [name for name in ("deaths", "exposure") if name in first]:
        if name not in second:
            notes.append("The other data have no exposure, so their years have only what the first have.")
            parts[name] = first[name].reindex(year=new)
            continue
        parts[name] = added[name] * _ratio(
            name, first[name].sel(year=year), second[name].sel(year=year), notes
        )
    joined = {name: xr.concat([kept[name], part], "year").sortby("year") for name, part in parts.items()}
    overlap = second["deaths"].sel(year=year, drop=True)
    joined[OTHER_DEATHS] = defined(
        overlap, f"deaths in the second source in {year}, before scaling", "deaths"
    )
    attrs = {"splice_year": year, "other_source": str(second.attrs.get("source", "other data"))}
    return regular_years(xr.Dataset(joined, attrs=first.attrs | attrs), notes), notes


def _ratio(name: str, ours: xr.DataArray, theirs: xr.DataArray, notes: list[str]) -> xr.DataArray:
    """Ours over theirs. A cell that is 0 in either says nothing of the scale, and takes that of all ages."""
    ours = ours.drop_vars("year")
    theirs = theirs.drop_vars("year")
    known = ours.notnull() & theirs.notnull()
    sound = (ours > 0) & (theirs > 0)
    overall = [part.where(known).sum("age") if "age" in part.dims else part for part in (ours, theirs)]
    pooled = (overall[0].where(overall[0] > 0) / overall[1].where(overall[1] > 0)).fillna(1.0)
    notes += note_on(
        ~sound & known & (ours != theirs),
        f"One source has no {name} in the overlap year, "
        "so the ratio over all ages is used (1 if there is none)",
        most=3,
    )
    notes += note_on(~known, f"The overlap year lacks {name}, so the added years do too", most=3)
    return (ours / theirs.where(sound)).where(sound, pooled).where(known)


def _like(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """`second` with the populations, causes and ages of `first`, in its order."""
    for dim, label in selected_populations(first).items():
        if dim in second.dims and label in second[dim].values.tolist():
            second = second.sel({dim: label})
        elif dim == "sex" and selected_populations(second).get(dim, label) != label:
            raise DataError(
                f"These data are for sex={label} and the other data are not. Select the same sex."
            )
    second = second.drop_vars(list(selected_populations(second)))
    if set(first["deaths"].dims) != set(second["deaths"].dims):
        raise DataError(
            f"These data are by {', '.join(map(str, first['deaths'].dims))} and the other by "
            f"{', '.join(map(str, second['deaths'].dims))}. Use select() to make them alike."
        )
    for dim in (*population_dims(first), "cause"):
        ours = first[dim].values.tolist()
        theirs = second[dim].values.tolist()
        if lacking := [label for label in ours if label not in theirs]:
            way = "group_causes()" if dim == "cause" else "select()"
            raise DataError(f"The other data lack {dim} {lacking[:10]}. Use {way} to make the two alike.")
        if dim == "cause" and (extra := [label for label in theirs if label not in ours]):
            raise DataError(f"Only the other data have {extra[:10]}. Use group_causes() or select() on them.")
        second = second.sel({dim: ours})
    if "age" in first.dims:
        ours, theirs = (list(map(age_label, d["age"].values, d["width"].values)) for d in (first, second))
        if lacking := [label for label in ours if label not in theirs]:
            raise DataError(
                f"The other data lack the age groups {', '.join(lacking[:10])}. "
                "Use group_ages() to give both "
                "the same groups."
            )
        second = second.sel(age=first["age"].values)
    return second
