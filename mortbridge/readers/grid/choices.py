"""The part of a grid that the user chose while reading, by keywords such as `sex=` and `year=`."""

import re
from collections import Counter
from itertools import compress, pairwise
from typing import Any

import xarray as xr

from mortbridge.data.ages import pool_ages
from mortbridge.data.recognition import earlier_labels
from mortbridge.data.selection import as_labels, sex_of, within
from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.cells.labels import TOTAL, UNKNOWN, clean, is_total
from mortbridge.readers.grid.cube import SUPPRESSED, Cube
from mortbridge.readers.request import EVERY, Request, match


def chosen_part(cube: Cube, request: Request, lenient: bool = False) -> Cube:
    """The chosen labels, without any dimension that has only a total.

    Exposure is `lenient`: it need not have what was chosen for the deaths.
    """
    if request.years is not None and (years := [year for year in cube.labels("year") if year != TOTAL]):
        years = sorted(years, key=_first_year)
        inside = within(xr.DataArray([_first_year(year) for year in years]), request.years, "years")
        cube = cube.keep("year", list(compress(years, inside)))
    for dim in cube.dims:
        request.offered.add(dim)
        chosen = request.choices.get(dim)
        labels = cube.labels(dim)
        if chosen is None or dim in request.settled:
            continue
        if (
            isinstance(chosen, str)
            and is_total(chosen)
            and chosen != EVERY
            and chosen not in set(labels) - {TOTAL}
        ):
            if TOTAL in labels:
                cube = cube.keep(dim, [TOTAL])
            elif not lenient:
                raise ArgumentError(f"The file has no total over {dim}. Read it without {dim}=.")
        elif dim == "year":
            cube = cube.keep(dim, _years(labels, chosen))
        elif dim != "age":
            aliases = {label: earlier for earlier, label in earlier_labels(labels).items()}
            if dim == "sex" and not (isinstance(chosen, str) and chosen == EVERY):
                chosen = [sex_of(label) or label for label in as_labels(chosen, "sex")]
            kept = match(dim, chosen, labels, aliases)
            # Several causes are still held against the total, in case they overlap.
            checked = dim == "cause" and len(kept) > 1 and TOTAL in labels and TOTAL not in kept
            cube = cube.keep(dim, [*kept, TOTAL] if checked else kept)
    return _without_bare_totals(cube)


def without_omitted(cube: Cube, request: Request) -> Cube:
    """The cube without the labels in `omit=`, of whichever dimension. `total` stands for every total."""
    omitted = request.take("omit")
    if omitted is None:
        return cube
    names = [TOTAL if is_total(str(name)) and name != "ALL" else name for name in as_labels(omitted, "omit")]
    labels = list(dict.fromkeys(label for dim in cube.dims for label in cube.labels(dim)))
    left_out = match("omit", names, labels)
    for dim in cube.dims:
        kept = [label for label in cube.labels(dim) if label not in left_out]
        if not kept and left_out != [TOTAL]:
            raise ArgumentError(f"omit= leaves no {dim} to read. Keep at least one.")
        cube = cube.keep(dim, kept) if kept else cube
    request.notes.append(f"Left out, as omit= says: {'; '.join(left_out)}.")
    return cube


def _first_year(label: str) -> int:
    return int(label.split("-")[0])


def _years(labels: list[str], chosen: Any) -> list[str]:
    (low, high), _ = _bounds("year", chosen)
    years = sorted(_first_year(year) for year in labels if year != TOTAL)
    within(xr.DataArray(years or [0]), (low, high), "year")
    return [year for year in labels if year != TOTAL and low <= _first_year(year) <= high]


def _bounds(keyword: str, chosen: Any) -> tuple[tuple[int, int], bool]:
    """The range in `2000-2019` or `(2000, 2019)`, and whether it ends in a plus."""
    if isinstance(chosen, range) and chosen.step == 1 and chosen:
        chosen = (chosen[0], chosen[-1])
    text = "-".join(map(clean, chosen)) if isinstance(chosen, tuple | list) else clean(chosen)
    found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?(\+?)", text.replace(" ", ""))
    if not found:
        example = '"20-89", "0-100+" to pool the oldest, or "total"' if keyword == "age" else '"1999-2018"'
        raise ArgumentError(f"{keyword} cannot be {chosen!r}. Give a range such as {example}.")
    return (int(found[1]), int(found[2] or found[1])), bool(found[3])


def _without_bare_totals(cube: Cube) -> Cube:
    for dim in cube.dims:
        labels = cube.used(dim, SUPPRESSED) or cube.used(dim) or cube.labels(dim)
        if TOTAL in labels and not set(labels) - {TOTAL, UNKNOWN if dim == "age" else TOTAL}:
            cube = cube.at(dim, TOTAL)
    return cube


def period_lengths(cube: Cube) -> dict[str, int]:
    """The number of years in each label of a year or a period."""
    spans = {year: year.split("-") for year in cube.labels("year") if year != TOTAL}
    return {year: int(span[-1]) - int(span[0]) + 1 for year, span in spans.items()}


def one_period_length(cube: Cube, notes: list[str]) -> Cube:
    """Only the years, or periods of years, of the commonest length."""
    lengths = period_lengths(cube)
    if set(lengths.values()) <= {1}:
        return cube
    usual = max(Counter(sorted(lengths.values())).items(), key=lambda item: item[1])[0]
    if odd := [year for year, length in lengths.items() if length != usual]:
        notes.append(f"Periods of another length than the rest are left out: {', '.join(odd)}.")
    starts = sorted(int(year.split("-")[0]) for year in lengths if year not in odd)
    if any(after - start < usual for start, after in pairwise(starts)):
        raise DataError(
            f"The periods of {usual} years overlap, so deaths would count twice. Give single years."
        )
    if usual > 1:
        notes.append(f"Each year stands for the {usual} years that start with it.")
    return cube.keep("year", [year for year in cube.labels("year") if year not in odd])


def chosen_ages(dataset: xr.Dataset, chosen: Any, notes: list[str]) -> xr.Dataset:
    """The ages in a range such as `20-89`; with `20-100+`, the oldest are pooled."""
    (low, high), pooled = _bounds("age", chosen)
    inside = within(dataset["age"], (low, high), "age")
    if not pooled:
        return dataset.isel(age=inside)
    bounds = dataset["age"].values[inside].tolist()
    dataset, more = pool_ages(dataset, bounds if high in bounds else [*bounds, high])
    notes.extend(more)
    return dataset
