"""`read_table`: the user's own base table or improvement scale."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from mortbridge.actuarial import spreadsheets, xtbml
from mortbridge.actuarial.stated import UNITS, Stated, as_array, check_improvement, check_q, kind_of
from mortbridge.actuarial.tables import DEFINITIONS, BaseTable, Scale
from mortbridge.cautions import warn
from mortbridge.data.selection import require_label, sex_of
from mortbridge.errors import ArgumentError, DataError, require_choice, require_type
from mortbridge.readers.opening.delimited import read_text
from mortbridge.readers.opening.unpack import open_path
from mortbridge.readers.opening.workbook import frame_sheet, read_workbook
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.results.labels import defined


def read_table(
    source: Any,
    *,
    kind: str | None = None,
    units: str | None = None,
    sex: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    part: int | None = None,
    encoding: str | None = None,
) -> BaseTable | Scale:
    """Read a base table of q by single age, or a scale of improvement by age and year.

    Select, generational, abridged, lapse and other tables are refused by name.

    Args:
        source: A file in the Society of Actuaries' XTbML, a CSV file or a workbook; a Series or dictionary
            by age; a DataFrame or a DataArray. A list of one for each sex gives a table by sex.
        kind: `"q"` or `"improvement"`, where the headings do not say.
        units: `"fraction"`, `"percent"`, `"per mille"` or `"per 100,000"`. By default as the headings or
            percent signs say, and otherwise fractions.
        sex: The sex to take from a table of both, or that of a table that does not say.
        column: The column of rates, among several.
        sheet: The sheet of a workbook, among several.
        part: The number of a table, from 1, in an XTbML file of several.
        encoding: That of a text file, if it is neither Unicode nor Western.

    Returns:
        A `BaseTable` with `q` by age, or a `Scale` with `improvement` by age and year. Both are fractions.

    Examples:
        >>> table = mb.read_table({65: 10.8, 66: 11.7, 67: 12.8}, units="per mille", sex="male")
        >>> table["q"].values.round(4).tolist()
        [0.0108, 0.0117, 0.0128]
    """
    require_choice("kind", kind, (None, *DEFINITIONS))
    require_choice("units", units, (None, *UNITS))
    request = Request(encoding=encoding, choices={} if sheet is None else {"sheet": sheet})
    parts = []
    for one in source if isinstance(source, list | tuple) else [source]:
        parts += _stated(one, request, column, part, has_units=units is not None)
    stated = _joined(parts)
    place = stated.place
    as_stated = as_array(stated)
    values = _of_sex(as_stated, sex)
    units = units or stated.units or "fraction"
    values = values / UNITS[units]
    notes = [*request.notes, *stated.notes]
    if "sex" in as_stated.coords and "sex" not in as_stated.dims and values["sex"] != as_stated["sex"].item():
        text = f"{place} is for sex={as_stated['sex'].item()}, and is used for sex={values['sex'].item()}."
        notes += warn([text])
    if units != "fraction":
        notes.append(f"The numbers of {place} are read as {units}, and divided by {UNITS[units]:,.0f}.")
    kind = kind or stated.kind or kind_of(place, values)
    if kind == "improvement":
        notes += check_improvement(place, values)
    elif "year" in values.dims:
        raise DataError(f"{place} is a generational table, of q by age and year. Give one year's q.")
    else:
        notes += check_q(place, values)
    attrs: dict[str, Any] = {"name": stated.name} if stated.name else {}
    if stated.simulated:
        attrs["simulated"] = 1
    dataset = xr.Dataset({kind: defined(values, *DEFINITIONS[kind])}, attrs=attrs)
    if kind == "q":
        return BaseTable.derive(None, dataset, notes, options={"units": units})
    return Scale.derive(None, dataset, notes, options={"units": units})


def _stated(
    source: Any, request: Request, column: str | None, part: int | None, has_units: bool
) -> list[Stated]:
    if not isinstance(source, str | os.PathLike):
        return [spreadsheets.read(_object_sheet(source), request, column)]
    parts = []
    for file in open_path(source):
        if xtbml.is_xml(file):
            parts.append(xtbml.read(file, part, has_units))
            continue
        sheets = (
            read_workbook(file, request) if file.content.startswith(b"PK") else [read_text(file, request)]
        )
        if len(sheets) > 2:
            raise DataError(f"{file.name} has the sheets {', '.join(sheets[0].tabs)}. Name one with sheet=.")
        parts += [spreadsheets.read(sheet, request, column) for sheet in sheets]
    return parts


def _object_sheet(source: Any) -> Sheet:
    kinds = (pd.Series, pd.DataFrame, xr.DataArray, Mapping)
    require_type("read_table", source, kinds, "the name of a file, a Series by age or a DataFrame")
    place = f"The {type(source).__name__}"
    if isinstance(source, xr.DataArray):
        source = source.to_dataframe(source.name or "value").filter([source.name or "value", "sex"])
    if isinstance(source, Mapping):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        # A Series that is named for its year is still one column of rates.
        source = source.to_frame(source.name if isinstance(source.name, str) else "value")
        if source.index.names == [None]:
            source = source.rename_axis("age")
    elif source.index.names == [None] and not source.index.equals(pd.RangeIndex(len(source))):
        has_ages = any(str(name).casefold() in ("age", "x") for name in source.columns)
        source = source if has_ages else source.rename_axis("age")
    return frame_sheet(place, source)


def _joined(parts: list[Stated]) -> Stated:
    """Several tables as one by sex."""
    if not parts:
        raise ArgumentError("read_table was given an empty list. Give a file, or one for each sex.")
    if len(parts) == 1:
        return parts[0]
    place = " and ".join(part.place for part in parts)
    forms = {(part.kind, part.units, frozenset(part.cells.columns)) for part in parts}
    if len(forms) > 1 or "sex" not in parts[0].cells:
        raise DataError(
            f"{place} are not the same kind of table for each sex. Read each alone; sheet= names a sheet."
        )
    return replace(
        parts[0],
        place=place,
        cells=pd.concat([part.cells for part in parts]),
        name=" and ".join(part.name for part in parts if part.name),
        notes=[note for part in parts for note in part.notes],
    )


def _of_sex(values: xr.DataArray, sex: str | None) -> xr.DataArray:
    if sex is None:
        return values
    if "sex" in values.dims:
        return values.sel(sex=require_label(values, "sex", sex))
    # The user's word stands over that of a title, as when wives are valued on a table for males.
    return values.assign_coords(sex=sex_of(sex) or require_choice("sex", sex, ("female", "male")))
