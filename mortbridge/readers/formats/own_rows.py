"""The rows of a user's own table that are not data: units below the header, and sums."""

import re

import numpy as np
import pandas as pd

from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import (
    clean,
    distinct,
    is_total,
    relabel,
)
from mortbridge.readers.cells.numbers import Numbers
from mortbridge.readers.crosstab.units import COUNT, Unit, read_unit
from mortbridge.readers.formats.own_columns import SCALED, Layout
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import cell_numbers


def without_units(sheet: Sheet, layout: Layout, values: list[str], request: Request) -> Sheet:
    """The sheet without a first row that has no number and no year or age, such as a row of units."""
    first = sheet.cells.iloc[0]
    placed = [layout.roles[role] for role in ("year", "age") if role in layout.roles]
    texts = [clean(first[name]) for name in (*placed, *values)]
    numeric = any(re.match(r"[<>+-]?[\d.,]*\d(?![\d,']*s)", text) for text in texts)
    if not placed or len(sheet.cells) < 2 or numeric or re.search(r"\d", " ".join(texts[: len(placed)])):
        return sheet
    if any(map(is_total, texts)):
        return sheet
    units = {text: read_unit(text) or Unit(COUNT) for text in texts}
    if scaled := next((text for text in texts if SCALED.search(text) or units[text].factor != 1), None):
        raise DataError(f"{sheet.name} gives its units as {scaled!r}. Convert them to plain counts.")
    request.notes.append(f"Row {sheet.cells.index[0]} of {sheet.name} has no numbers, and is left out.")
    return sheet.where(np.arange(len(sheet.cells)) > 0)


def sum_rows(texts: dict[str, pd.Series], rows: int, has_units: bool) -> np.ndarray:
    """The rows that a spreadsheet added up: a word for a total, beside labels that are empty."""
    total = np.zeros(rows, dtype=bool)
    blank = np.zeros(rows, dtype=bool)
    for dim, column in texts.items():
        labels = column.cat.categories
        codes = column.cat.codes.to_numpy()
        if len(labels) > 1 and (words := np.array([is_total(label) for label in labels])).any():
            total |= words[codes]
        if "" in labels and dim != "width" and not (dim == "cause" and has_units):
            blank |= codes == labels.get_loc("")
    if total[-1:].any():
        # A spreadsheet may have added up the ages or years as well, into a number seen nowhere else.
        lone = [dim for dim, column in texts.items() if (column == column.iloc[-1]).sum() == 1]
        blank[-1] |= any(texts[dim].iloc[-1].isdigit() for dim in lone) and total.sum() == 1 < len(lone)
    return total & blank


def as_totals(texts: dict[str, pd.Series], is_sum: np.ndarray) -> dict[str, pd.Series] | None:
    """The labels with `Total` in the gaps of the rows of sums; None if those rows cannot be told apart."""
    marked = {}
    for dim, column in texts.items():
        known = distinct(column[~is_sum])
        labels = column.to_numpy(object)
        labels = np.where(
            is_sum & ~column.isin(known).to_numpy(), known[0] if len(known) == 1 else "Total", labels
        )
        marked[dim] = relabel(pd.Series(labels, column.index, name=column.name))
    placed = [column for dim, column in marked.items() if dim != "width"]
    return marked if "width" not in texts and cell_numbers(placed, len(is_sum))[1] == len(is_sum) else None


def note_on_sums(sheet: Sheet, is_sum: np.ndarray, deaths: Numbers | None) -> str:
    rows = sheet.cells.index[is_sum]
    listed = ", ".join(map(str, rows if len(rows) <= 10 else [*rows[:10], "..."]))
    note = f"Total rows of {sheet.name} are left out: {listed}."
    if deaths is None or np.isnan(deaths.values[is_sum]).all():
        return note
    totals = deaths.values[is_sum]
    parts = np.nansum(deaths.values[~is_sum])
    # They are subtotals, a grand total, or both.
    readings = (np.nansum(totals), np.nanmax(totals))
    total = min(readings, key=lambda reading: abs(reading - parts))
    gap = f"a gap of {total - parts:,.2f}"
    return f"{note} They give {total:,.10g} deaths and the other rows {parts:,.10g}, {gap}."
