"""Results as long pandas tables and CSV files."""

import re
from collections.abc import Mapping

import pandas as pd
import xarray as xr

from mortbridge.results.files import PathLike, replacing_by_name

#: The column that marks every exported row of simulated data.
SIMULATED = "simulated"

# A spreadsheet runs text that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def long_table(array: xr.DataArray) -> pd.DataFrame:
    """One row per cell: a column for each label, then the values under the variable's name."""
    if array.ndim == 0:
        return pd.DataFrame({**{k: [v.item()] for k, v in array.coords.items()}, array.name: [array.item()]})
    if array.name in array.dims:
        return pd.DataFrame({array.name: array.values})
    return array.to_dataframe().reset_index()


def marked(table: pd.DataFrame, dataset: xr.Dataset) -> pd.DataFrame:
    """`table`, with a column that says so if it comes from simulated data."""
    return table.assign(**{SIMULATED: True}) if dataset.attrs.get("simulated") else table


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Long tables one under another, by `variable` and `value`. A label is empty where it does not apply."""
    parts = []
    for name, table in tables.items():
        # As objects, whole numbers stay whole beside the empty cells of other variables.
        whole = {column: object for column, kind in table.dtypes.items() if kind.kind in "iu"}
        values = table[name].astype(int) if table[name].dtype == bool else table[name]
        parts.append(table.astype(whole).drop(columns=name).assign(variable=name, value=values))
    table = pd.concat(parts, ignore_index=True)
    last = [column for column in ("variable", "value", SIMULATED) if column in table]
    return table[[column for column in table if column not in last] + last]


def guard(cell: object) -> object:
    """Text that a spreadsheet would run as a formula, behind an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    """The text as it was before `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write UTF-8 with every digit, safe to open in a spreadsheet. A name ending in .gz or .zip packs it."""
    table = table.rename(columns=guard)
    texts = [str(column) for column in table]
    for column in [column for column in table if table[column].dtype.kind not in "biuf"]:
        labels = [label for label in table[column].unique() if isinstance(label, str)]
        texts += labels
        if any(map(_FORMULA.match, labels)):
            table[column] = table[column].astype(object).map(guard)
    with replacing_by_name(path) as scratch:
        # Excel needs the byte-order mark to read accents, and older R is better off without it.
        table.to_csv(scratch, index=False, encoding="utf-8" if "".join(texts).isascii() else "utf-8-sig")
