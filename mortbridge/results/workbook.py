"""A result as an Excel workbook."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from mortbridge.errors import DataError
from mortbridge.results.files import PathLike, replacing

#: The sheet of definitions and notes.
ABOUT = "about"
ABOUT_HEADER = ["variable", "definition", "units"]
# Excel's own limits.
MOST_ROWS = 1_048_575
LONGEST_TEXT = 32_767
LONGEST_TITLE = 31


def write_workbook(
    variables: Mapping[str, xr.DataArray],
    sheet_of: Callable[[str], pd.DataFrame],
    title: str,
    notes: Sequence[str],
    path: PathLike,
) -> None:
    """One sheet per variable, in which text is never a formula; then the sheet `about`."""
    from openpyxl import Workbook

    for name, array in variables.items():
        if array.size > MOST_ROWS:
            raise DataError(
                f"{name} has {array.size:,} values, and a sheet holds {MOST_ROWS:,}. Use to_csv(), or select "
                "fewer ages, years or causes."
            )
    about: list[Sequence[Any]] = [[title], [], ABOUT_HEADER]
    about += [[name, a.attrs.get("definition"), a.attrs.get("units")] for name, a in variables.items()]
    about += [[], ["notes"], *([note] for note in notes)] if notes else []
    with replacing(path) as scratch:
        book = Workbook(write_only=True)
        for name in variables:
            table = sheet_of(name)
            sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", "_", str(name))[:LONGEST_TITLE])
            sheet.freeze_panes = "A2"
            _append(sheet, [list(table.columns)])
            _append(sheet, zip(*(table[column].tolist() for column in table), strict=True))
        _append(book.create_sheet(ABOUT), about)
        book.save(scratch)


def _append(sheet: Any, rows: Iterable[Sequence[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        # XML has no control characters, so the format spells them out.
        text = re.sub(r"[\x00-\x08\x0b-\x1f]", lambda found: f"_x{ord(found[0]):04X}_", value)[:LONGEST_TEXT]
        if not text.startswith(("=", "+", "-", "@", "#")):
            return text
        typed = WriteOnlyCell(sheet, text)
        typed.data_type = "s"
        typed.quotePrefix = True
        return typed

    for row in rows:
        sheet.append([cell(value) for value in row])
