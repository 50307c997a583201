"""From whatever the user gave to tables: each file opened by its kind and read by its format."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.mortality_data import SplicedData, tidy_table
from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import clean
from mortbridge.readers.formats import FORMATS, detect
from mortbridge.readers.opening.delimited import read_text
from mortbridge.readers.opening.r_objects import R_MARKS, read_r
from mortbridge.readers.opening.unpack import File, open_path
from mortbridge.readers.opening.workbook import frame_sheet, read_parquet, read_workbook
from mortbridge.readers.request import NotDeathsError, Request, UnknownLayoutError
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table
from mortbridge.results import load
from mortbridge.results.storage import saved_kind

_NETCDF = b"\x89HDF"
#: GBD puts this file beside its data.
_CITATION = "citation.txt"


def saved_data(path: Any) -> MortalityData | None:
    """The data in a file that `save` wrote; None for anything else."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(os.path.expanduser(path)):
        return None
    try:
        with Path(path).expanduser().open("rb") as file:
            if file.read(len(_NETCDF)) != _NETCDF:
                return None
    except OSError:
        return None
    # Only data are opened here: the classes of other results may not have been imported yet.
    kind = saved_kind(path)
    if kind is None:
        raise NotDeathsError(
            f"{Path(path).name} is a netCDF or HDF5 file that mortbridge did not save, or is damaged. Open "
            "it with xarray, and give its .to_dataframe() to mb.from_frame."
        )
    if kind not in (MortalityData.kind, SplicedData.kind):
        raise DataError(f"{Path(path).name} is a saved {kind}, not data. Open it with mb.load.")
    saved = load(path)
    saved.dataset.attrs["format"] = "netcdf"
    return saved


def gather(source: Any, request: Request) -> tuple[list[Table], str]:
    """Every table in `source`, and the name of their format."""
    passed_over: list[NotDeathsError] = []
    by_layout: dict[tuple[Any, ...], list[tuple[Sheet, bool]]] = {}
    for number, (sheet, optional) in enumerate(_sheets(source, request, passed_over)):
        format = request.format or detect(sheet)
        # The parts of a large download only make sense together.
        layout = tuple(sheet.cells.columns) if FORMATS[format].comes_in_parts else number
        by_layout.setdefault((format, layout), []).append((sheet, optional))
    tables: list[Table] = []
    formats = []
    unread: list[tuple[Sheet, NotDeathsError]] = []
    said_of_sheets: set[str] = set()
    published = any(format != "table" for format, _ in by_layout)
    for (format, _), parts in by_layout.items():
        sheet, optional = parts[0]
        if optional and published and format == "table":
            passed_over.append(NotDeathsError(f"{sheet.name} is not in the format of the files beside it."))
            continue
        if len(parts) > 1:
            name = f"{sheet.name} (with {len(parts) - 1} more)"
            sheet = replace(sheet, name=name, cells=pd.concat([part.cells for part, _ in parts]))
        # The notes on a sheet count only if it is read.
        attempt = replace(request, notes=[])
        try:
            if sheet.cells.empty:
                raise NotDeathsError(f"{sheet.name} has no rows of data under a header.")
            tables += FORMATS[format].read(sheet, attempt)
            formats.append(sheet.origin or format)
        except NotDeathsError as error:
            if not optional:
                raise
            passed_over.append(error)
            unread.append((sheet, error))
        else:
            _add_notes(attempt.notes, sheet, request, said_of_sheets)
    if not tables:
        raise DataError(" ".join(map(str, passed_over[:5])) or "There is nothing to read. Give a file.")
    for sheet, reason in unread:
        if _may_hold_deaths(sheet, reason):
            request.notes += warn(
                [f"{sheet.name} has many numbers and is not read, so deaths may be missing."]
            )
    request.notes += [
        f"Passed over: {error}" for error in passed_over if not str(error).startswith(_CITATION)
    ]
    return tables, ", ".join(dict.fromkeys(formats))


def _add_notes(notes: list[str], sheet: Sheet, request: Request, said_of_sheets: set[str]) -> None:
    """Add the notes on a sheet. What holds for an earlier sheet too is said once of all the others."""
    workbook = sheet.name.removesuffix(f", sheet {sheet.tab}")
    for note in notes:
        general = note.replace(sheet.name, f"other sheets of {workbook}") if sheet.tab else note
        request.notes.append(general if general in said_of_sheets else note)
        said_of_sheets.add(general)


def _may_hold_deaths(sheet: Sheet, reason: NotDeathsError) -> bool:
    """Whether a sheet that was passed over is a table of numbers whose layout was not understood."""
    if not isinstance(reason, UnknownLayoutError):
        return False
    texts = [clean(cell) for cell in sheet.cells.iloc[:50].to_numpy(object).flat]
    return 3 * sum(text.isdigit() for text in texts) > sum(map(bool, texts))


def _sheets(source: Any, request: Request, passed_over: list[NotDeathsError]) -> Iterator[tuple[Sheet, bool]]:
    """Each sheet, and whether it may be passed over because it came among others."""
    for item in source if isinstance(source, list | tuple) else [source]:
        data = item if isinstance(item, MortalityData) else saved_data(item)
        if data is not None:
            request.notes += [] if request.for_exposure else data.notes
            yield (
                frame_sheet(str(data.dataset.attrs.get("source", "the data")), tidy_table(data.dataset)),
                False,
            )
        elif isinstance(item, pd.DataFrame):
            yield frame_sheet("the exposure table" if request.for_exposure else "the table", item), False
        else:
            member = request.take("member")
            for file in open_path(item, None if member is None else str(member)):
                try:
                    sheets = _open(file, request)
                except NotDeathsError as error:
                    if not file.bundled:
                        raise
                    passed_over.append(error)
                    continue
                yield from ((sheet, file.bundled or len(sheets) > 1) for sheet in sheets)


def _open(file: File, request: Request) -> list[Sheet]:
    if file.content.startswith(b"PK\x03\x04"):
        return read_workbook(file, request)
    if file.content.startswith(b"PAR1"):
        return [read_parquet(file)]
    if file.content.startswith(R_MARKS):
        return read_r(file, request)
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotDeathsError(
            f"{file.name} is a workbook in the old .xls format, or has a password. Save it as .xlsx or CSV."
        )
    if file.content.startswith(_NETCDF):
        raise NotDeathsError(
            f"{file.name} is a netCDF file, such as .save() writes. Unpack it and give its own name: to "
            "mb.read if it holds data, and to mb.load for any other result."
        )
    if file.content.startswith((b"CDF\x01", b"CDF\x02", b"<stata_dta>", b"$FL2", b"ARROW1")):
        raise NotDeathsError(
            f"{file.name} is a file of netCDF, Stata, SPSS or Arrow. Open it with pandas or xarray, and give "
            "the table to mb.from_frame."
        )
    return [read_text(file, request)]
