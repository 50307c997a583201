"""Tables with typed cells: Excel workbooks, Parquet files and data frames."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from mortbridge.errors import DataError, MortbridgeError
from mortbridge.readers.cells.labels import clean
from mortbridge.readers.cells.vocabulary import POPULATIONS, key, role_of
from mortbridge.readers.opening import limits
from mortbridge.readers.opening.unpack import File
from mortbridge.readers.request import NotDeathsError, Request, match
from mortbridge.readers.sheet import Heading, Sheet, find_header, from_cells, from_rows, unique_names
from mortbridge.results.workbook import ABOUT, ABOUT_HEADER


def read_workbook(file: File, request: Request) -> list[Sheet]:
    """The sheets of an .xlsx workbook that hold anything, with formulas at their stored values."""
    import openpyxl

    sheets = []
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise NotDeathsError(f"{file.name} is not an .xlsx workbook. Save it as one, or as CSV.")
            size = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(file.name, size, len(file.content))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            tabs = {tab.title: tab for tab in book.worksheets}
            chosen = request.take("sheet")
            for title in tabs if chosen is None else match("sheet", chosen, tabs):
                name = f"{file.name}, sheet {title}" if len(tabs) > 1 else file.name
                numbered = dict(_filled_rows(name, tabs[title]))
                rows = list(numbered.values())
                if rows and not (title == ABOUT and ABOUT_HEADER in rows):
                    sheet = from_rows(name, rows, list(numbered), find_header(rows, request)[0])
                    sheets.append(replace(sheet, tab=title, tabs=tuple(tabs)))
    except MortbridgeError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip parsers raise
        raise DataError(f"{file.name} is a damaged workbook ({error}). Open it and save it again.") from error
    if not sheets:
        raise NotDeathsError(f"{file.name} is empty. Check that it is the right file.")
    return sheets


def _filled_rows(name: str, tab: Any) -> Iterator[tuple[int, list[Any]]]:
    from openpyxl.utils.escape import unescape

    tab.reset_dimensions()
    count = width = 0
    for number, row in enumerate(tab.iter_rows(values_only=True), 1):
        cells = [unescape(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            count += 1
        width = max(width, len(cells))
        limits.check_fields(name, count, width, limits.MOST_LOOSE_FIELDS)
        limits.check_fields(name, number, 1, 2**20)
        if cells:
            yield number, cells


def read_parquet(file: File) -> Sheet:
    """The table in a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet

    try:
        parquet = pa.parquet.ParquetFile(pa.BufferReader(file.content))
        about = parquet.metadata
        limits.check_fields(file.name, about.num_rows, about.num_columns, limits.MOST_FIELDS)
        size = sum(about.row_group(j).total_byte_size for j in range(about.num_row_groups))
        limits.check_unpacked(file.name, size, len(file.content))
        # Text stays in its dictionary, so a long label on many rows is held once.
        text = [
            field.name for field in parquet.schema_arrow if field.type in (pa.string(), pa.large_string())
        ]
        frame = pa.parquet.ParquetFile(pa.BufferReader(file.content), read_dictionary=text).read().to_pandas()
    except MortbridgeError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f"{file.name} is a damaged Parquet file ({error}). Write it again.") from error
    return frame_sheet(file.name, frame)


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A data frame as a sheet. Named levels of its index count as columns, and so do levels of labels."""
    index = frame.index
    levels = [level for level in index.names if level is not None and level not in frame.columns]
    if isinstance(frame.columns, pd.MultiIndex):
        return _stacked_frame(name, frame)
    if levels:
        frame = frame.reset_index(levels)
    elif index.names == [None] * index.nlevels and index.dtype.kind == "O" and not _has_labels(frame):
        frame = frame.reset_index(names=[f"unnamed index {j + 1}" for j in range(index.nlevels)])
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(drop=True)
    return from_cells(name, frame, list(frame.columns))


def _has_labels(frame: pd.DataFrame) -> bool:
    return any(role_of(name) in ("age", "year", "cause", "sex") for name in frame.columns)


def _stacked_frame(name: str, frame: pd.DataFrame) -> Sheet:
    """A frame whose columns have several levels, which count as the rows 1, 2, ... of a header."""
    captions = [clean(level) for level in frame.columns.names]
    stacks = [[re.sub(r"^Unnamed: .*", "", clean(label)) for label in column] for column in frame.columns]
    labels = pd.DataFrame(index=range(len(frame)))
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        labels = frame.index.to_frame(index=False)
    named = [clean(level) for level in frame.index.names][: labels.shape[1]]
    names = unique_names(named + [" / ".join(filter(None, stack)) for stack in stacks])
    cells = pd.concat([labels, frame.reset_index(drop=True).set_axis(range(len(stacks)), axis=1)], axis=1)
    headings = {
        column: [Heading(row, *pair) for row, pair in enumerate(zip(stack, captions, strict=True), 1)]
        for column, stack in zip(names[len(named) :], stacks, strict=True)
        if role_of(column) not in ("age", "year", "cause", "sex") and key(column) not in POPULATIONS
    }
    return replace(from_cells(name, cells, names), headings=headings)
