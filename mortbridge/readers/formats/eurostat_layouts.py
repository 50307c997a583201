"""Eurostat's three layouts (TSV, SDMX-CSV and the older CSV of labels) as one long table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import read_year, relabel, unified
from mortbridge.readers.cells.numbers import WHOLE, Numbers, read_numbers
from mortbridge.readers.cells.vocabulary import key
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import lengthen

_NOT_DIMENSIONS = re.compile(
    r"structure.*|dataflow|last_update|obs_.*|conf_status|time(_period)?|value|flag_and_footnotes|unnamed_.*"
)
_FLAGGED = re.compile(r"(:|[-\d][\d.,\s]*?)\s*((?:@?[a-zA-Z]){1,4})")


class Observations(NamedTuple):
    """Rows of codes or labels, with each one's value and flags."""

    labels: dict[str, pd.Series]
    numbers: Numbers
    flags: pd.Series
    #: For a dimension whose codes come with labels, the label of each code.
    names: dict[str, dict[str, str]]


def is_packed(sheet: Sheet) -> bool:
    """Whether the first column packs the dimensions, as in the TSV."""
    return any(re.search(r"\\time(_period)?$", name, re.IGNORECASE) for name in sheet.cells.columns[:1])


def year_columns(sheet: Sheet) -> list[str]:
    """The columns that are years."""
    return [name for name in sheet.cells.columns if re.fullmatch(r"\d{4}", name)]


def observations(sheet: Sheet, request: Request) -> Observations:
    """The long form of any of the layouts."""
    years = year_columns(sheet)
    labels, names = _dimensions(sheet, years)
    cells = [sheet.cells[year] for year in years] or [
        sheet["obs_value" if "obs_value" in sheet.keys else "value"]
    ]
    stacked = relabel(pd.concat(cells)).rename("value")
    values = relabel(stacked, lambda cell: found[1] if (found := _FLAGGED.fullmatch(cell)) else cell)
    flags = relabel(stacked, lambda cell: found[2] if (found := _FLAGGED.fullmatch(cell)) else "").astype(str)
    if years:
        labels = lengthen(labels, "year", years, len(sheet.cells))
    else:
        time = sheet["time_period" if "time_period" in sheet.keys else "time"]
        labels["year"] = relabel(time, read_year, sheet.name)
        for name in ("obs_flag", "conf_status", "flag_and_footnotes"):
            if name in sheet.keys:
                flags = flags + relabel(sheet[name], lambda flag: flag.split(":")[0]).astype(str).to_numpy()
    flags = relabel(flags, lambda flag: flag.lower().replace("@", ""))
    numbers = read_numbers(sheet, [values], request, WHOLE)
    confidential = flags.str.contains("c").to_numpy(bool) & np.isnan(numbers.values)
    return Observations(labels, Numbers(numbers.values, confidential), flags, names)


def _dimensions(sheet: Sheet, years: list[str]) -> tuple[dict[str, pd.Series], dict[str, dict[str, str]]]:
    header = [name for name in sheet.cells.columns if name not in years]
    labels: dict[str, pd.Series] = {}
    names: dict[str, dict[str, str]] = {}
    if is_packed(sheet) and "," in header[0]:
        dims = header[0].split("\\")[0].split(",")
        packed = relabel(sheet.cells[header[0]])
        if odd := next((text for text in packed.cat.categories if text.count(",") != len(dims) - 1), None):
            raise DataError(f"{sheet.name} has {odd[:80]!r} for {', '.join(dims)}. Download it again.")
        parts = packed.cat.categories.str.split(",", expand=True)
        for j, dim in enumerate(dims):
            texts = pd.Categorical(parts.get_level_values(j)).take(packed.cat.codes.to_numpy())
            labels[key(dim)] = relabel(pd.Series(texts, packed.index, name=dim))
        return labels, names
    # With labels, SDMX-CSV 2.0 follows each column of codes by one of names.
    paired = "structure_name" in sheet.keys
    start = header.index(sheet.keys["structure_name"]) + 1 if paired else 0
    for j in range(start, len(header), 2 if paired else 1):
        dim = key(re.split(r"[\\:]", header[j])[0])
        if _NOT_DIMENSIONS.fullmatch(dim):
            continue
        column = unified(sheet.cells[header[j]])
        both = {
            text: found
            for text in column.cat.categories
            if (found := re.match(r"([A-Z0-9_-]+): ?(.+)", text))
        }
        labels[dim] = relabel(column, lambda text: text.partition(":")[0]) if both else column
        names[dim] = {found[1]: found[2] for found in both.values()}
        if paired and j + 1 < len(header):
            pairs = pd.DataFrame({0: column.array, 1: relabel(sheet.cells[header[j + 1]]).array})
            names[dim] = dict(pairs.drop_duplicates().to_numpy().tolist())
    return labels, names
