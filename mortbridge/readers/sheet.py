"""A table as it stands in a file: its header, its cells, and the text above and below."""

import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortbridge.arrays import Bools, Ints
from mortbridge.readers.cells.labels import clean
from mortbridge.readers.cells.vocabulary import HEADER_WORDS, key, stem
from mortbridge.readers.request import NotDeathsError, Request

#: The header is looked for in this many rows.
HEAD_ROWS = 100


class Heading(NamedTuple):
    """One of the headings over a column, where the header has several rows."""

    row: int
    text: str
    #: What stands at the left of its row, and may name the row's dimension.
    caption: str = ""


@dataclass(frozen=True)
class Sheet:
    """Cells under their column names. The index holds the row numbers that the user sees."""

    name: str
    cells: pd.DataFrame
    above: list[str] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    separator: str | None = None
    #: The name of its tab in a workbook.
    tab: str = ""
    #: The format to report, where the cells were taken out of another kind of object.
    origin: str = ""
    #: The names of all the tabs of its workbook.
    tabs: tuple[str, ...] = ()
    #: The rows down to the header, by their numbers and in the same columns as `cells`.
    top: Mapping[int, Sequence[Any]] = field(default_factory=dict)
    #: Where the header has several rows, the headings over each column of values, from the top down.
    headings: Mapping[str, list[Heading]] = field(default_factory=dict)

    @property
    def keys(self) -> dict[str, str]:
        """Each column's `key` and its name; the first, where two differ only in letter case."""
        return {key(name): name for name in reversed(self.cells.columns)}

    def __getitem__(self, column_key: str) -> pd.Series:
        if column_key not in self.keys:
            raise NotDeathsError(
                f"{self.name} lacks the column {column_key!r} of its format. Read the download as it came, "
                'or read it as a table of your own with format="table".'
            )
        return self.cells[self.keys[column_key]]

    def where(self, keep: Any) -> "Sheet":
        """The same sheet with some of its rows."""
        return replace(self, cells=self.cells[np.asarray(keep, dtype=bool)])


def find_header(rows: Sequence[Sequence[Any]], request: Request) -> tuple[int, int]:
    """The position of the header among the first rows, and how many usual names it has."""
    filled = [[text for cell in row if (text := clean(cell))] for row in rows[:HEAD_ROWS]]
    widths = [len(row) for row in filled if len(row) > 1]
    least = 0.6 * statistics.median_high(widths[len(widths) // 2 :]) if widths else 1
    named = HEADER_WORDS | {key(name) for pair in request.columns.items() for name in pair}
    scores = [
        len({stem(cell) for cell in row[:200]} & named) if len(row) >= least else -1 for row in filled
    ] or [-1]
    return int(np.argmax(scores)), max(scores)


def from_rows(name: str, rows: Sequence[Sequence[Any]], numbers: Sequence[int], header: int) -> Sheet:
    """A sheet from rows of any length, whose row numbers are `numbers`."""
    body = rows[header + 1 :]
    grid = np.full((len(body), max(map(len, rows[header:]))), None, dtype=object)
    for j, row in enumerate(body):
        grid[j, : len(row)] = row
    cells = pd.DataFrame(grid, np.array(numbers[header + 1 :], dtype=int), dtype=object, copy=False)
    return from_cells(name, cells, rows[header], rows[:header], numbers[: header + 1])


def unique_names(texts: Sequence[str]) -> list[str]:
    """A name for each column: its text, with its position where that is empty or came before."""
    names: dict[str, None] = {}
    for position, text in enumerate(texts, 1):
        name = text or f"unnamed {position}"
        names[f"{name} ({position})" if name in names else name] = None
    return list(names)


def from_cells(
    name: str,
    cells: pd.DataFrame,
    header: Sequence[Any],
    above: Sequence[Sequence[Any]] = (),
    numbers: Sequence[int] = (),
) -> Sheet:
    """A sheet without its empty rows and nameless empty columns, and with its closing remarks set apart.

    `numbers` are those of the rows `above` and of the header, in a file that has such rows.
    """
    names = [clean(cell) for cell in header] + [""] * (cells.shape[1] - len(header))
    everything = np.arange(len(cells))
    kept = [j for j, text in enumerate(names) if text or _blank(cells, [j], everything).size < len(cells)]
    columns = unique_names(names)
    cells = cells.iloc[:, kept].set_axis([columns[j] for j in kept], axis=1)
    top = {
        number: [row[j] if j < len(row) else None for j in kept]
        for number, row in zip(numbers, (*above, header), strict=False)
    }
    below: list[str] = []
    if len(kept) > 1:
        sparse = _blank(cells, range(1, len(kept)), everything)
        is_data = np.ones(len(cells), dtype=bool)
        is_data[sparse] = False
        end = len(cells) - int(is_data[::-1].argmax()) if is_data.any() else 0
        below = [text for cell in cells.iloc[end:, 0] if (text := clean(cell))]
        is_data[:end] = True
        is_data[_blank(cells, [0], sparse)] = False
        cells = cells if is_data.all() else cells[is_data]
    titles = [re.sub(r"\s+", " ", " ".join(map(clean, row))).strip() for row in above]
    return Sheet(name, cells, [title for title in titles if title], below, top=top)


def _blank(cells: pd.DataFrame, columns: Sequence[int], rows: Ints) -> Ints:
    """Those of `rows` that are empty in all of `columns`."""
    for j in columns:
        if not rows.size:
            break
        column = cells.iloc[:, j] if rows.size == len(cells) else cells.iloc[rows, j]
        rows = rows[is_empty(column)]
    return rows


def is_empty(column: pd.Series) -> Bools:
    """Which cells have nothing but spaces."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.append(is_empty(pd.Series(column.cat.categories)), True)[column.cat.codes.to_numpy()]
    if isinstance(column.dtype, pd.StringDtype):
        return (column.str.strip() == "").to_numpy(bool, na_value=True) | column.isna().to_numpy()
    spaces = (
        [isinstance(cell, str) and not cell.strip() for cell in column] if column.dtype == object else False
    )
    return column.isna().to_numpy() | np.array(spaces, dtype=bool)
