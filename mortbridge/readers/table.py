"""What every format is read into: one measure, with labels in the readers' own spelling."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.readers.cells.labels import distinct
from mortbridge.readers.cells.numbers import Numbers


class Nesting(NamedTuple):
    """How the causes of a file lie inside each other."""

    #: Each cause's smallest container among the others.
    parents: dict[str, str]
    #: Causes that overlap others without lying inside them.
    overlapping: list[str]
    #: Causes that the file's total shows to be repeated by others, though not by which.
    left_out: tuple[str, ...] = ()
    #: What was assumed in finding the nesting.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """Rows of one measure.

    Attributes:
        name: The file or sheet, for messages.
        measure: `deaths`, `exposure`, `rate` (per person-year), or `population` at mid-year, which stands
            in where there is no exposure.
        labels: A column of categories per dimension, with a file's own totals as `TOTAL`.
        numbers: The value of each row.
        zeros: From the cells that have a row, the cells whose absence means no deaths.
        nesting: Finds the causes that contain others.
        remainder: Whether deaths in the all-cause total and in no listed cause become a cause.
        fixed: Dimensions that are dropped, as by `select`, when they have one label.
        published: Whether it is in a publisher's format, whose totals and nested causes are known.
        scaled: Whether its counts were printed in thousands or the like, and so are rounded.
        counted_on: For people counted on one day, `start of year`, `mid-year` or `end of year`.
        crossed: Whether it is laid out as offices print: under several headings, or with a unit by row.
        indented: Each cause whose label is indented, and the cause under which it stands.
    """

    name: str
    measure: str
    labels: Mapping[str, pd.Series]
    numbers: Numbers
    _: KW_ONLY
    zeros: Callable[[xr.DataArray], Any] | None = None
    nesting: Callable[[list[str]], Nesting] | None = None
    remainder: bool = False
    fixed: tuple[str, ...] = ()
    simulated: bool = False
    published: bool = True
    scaled: bool = False
    counted_on: str = ""
    crossed: bool = False
    indented: Mapping[str, str] = field(default_factory=dict)


def constant(label: str, like: pd.Series | pd.DataFrame) -> pd.Series:
    """One label on every row."""
    return pd.Series(pd.Categorical.from_codes(np.zeros(len(like), dtype=np.int8), [label]), like.index)


def lengthen(labels: Mapping[str, pd.Series], dim: str, across: Sequence[str], rows: int) -> dict[str, Any]:
    """The labels of a wide table whose columns, labelled `across` in `dim`, are put one after another."""
    return lengthen_by(labels, [{dim: label} for label in across], rows)


def lengthen_by(
    labels: Mapping[str, pd.Series], across: Sequence[Mapping[str, str]], rows: int
) -> dict[str, Any]:
    """The same, where each column has a label in any number of dimensions."""
    take = np.tile(np.arange(rows), len(across))
    long = {name: column.iloc[take] for name, column in labels.items()}
    index = next(iter(long.values())).index if long else None
    for dim in across[0] if across else ():
        codes, found = pd.factorize(np.array([column[dim] for column in across], dtype=object))
        long[dim] = pd.Series(pd.Categorical.from_codes(np.repeat(codes, rows), found), index, name=dim)
    return long


def subset(labels: Mapping[str, pd.Series], numbers: Numbers, keep: Any) -> tuple[dict[str, Any], Numbers]:
    """The labels and numbers of some rows."""
    keep = np.asarray(keep, dtype=bool)
    kept = {name: column[keep] for name, column in labels.items()}
    return kept, Numbers(numbers.values[keep], numbers.suppressed[keep])


def mid_year(labels: Mapping[str, pd.Series], opening: Numbers, closing: Numbers) -> Numbers:
    """The mean of each row's population on 1 January and that which closes the same year.

    A row's `closing` value is the population that ends the year before it.
    """
    rows = pd.DataFrame({name: column.to_numpy(object) for name, column in labels.items()})
    year = pd.to_numeric(rows["year"], errors="coerce")
    ends = rows.assign(year=year - 1, end=closing.values).dropna().drop_duplicates(list(labels))
    end = rows.assign(year=year).merge(ends, how="left", on=list(labels))["end"].to_numpy(float)
    return Numbers((opening.values + end) / 2, opening.suppressed)


def cell_numbers(columns: list[pd.Series], rows: int) -> tuple[np.ndarray, int]:
    """A number for each row that is equal where all the columns are, and how many numbers there are."""
    cells = np.zeros(rows, dtype=np.int64)
    size = 1
    for column in columns:
        labels = len(column.cat.categories)
        if math.log2(size * max(labels, 1)) > 62:
            cells = pd.factorize(cells)[0]
            size = rows
        cells = cells * labels + column.cat.codes.to_numpy()
        size = size * max(labels, 1)
    cells, found = pd.factorize(cells)
    return cells, len(found)


def drop_implied(labels: dict[str, pd.Series], dims: list[str], notes: list[str]) -> None:
    """Remove each population that follows from another, as a region does from a county."""
    for dim in dims:
        size = len(distinct(labels[dim]))
        for finer in dims:
            if finer == dim or finer not in labels or size == 1:
                continue
            pair = [labels[finer], labels[dim]]
            if cell_numbers(pair, len(pair[0]))[1] == len(distinct(pair[0])):
                notes.append(f"The column {dim} follows from {finer}, and is left out.")
                del labels[dim]
                break
